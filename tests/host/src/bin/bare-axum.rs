//! The benchmarks' baseline: a handler that parses a request, adds, and answers, with nothing around it.

use axum::body::Bytes;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::serve::ListenerExt;

#[derive(serde::Deserialize)]
struct Request {
    id: u64,
    params: (i64, i64),
}

async fn add(body: Bytes) -> Result<impl IntoResponse, StatusCode> {
    let request: Request = serde_json::from_slice(&body).map_err(|_| StatusCode::BAD_REQUEST)?;
    let (a, b) = request.params;
    // Formatted and not serialized, so that the baseline does the least that a handler can.
    let reply = format!(r#"{{"jsonrpc":"2.0","id":{},"result":{}}}"#, request.id, a + b);
    Ok(([(header::CONTENT_TYPE, "application/json")], reply))
}

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("listening on http://{}", listener.local_addr()?);
    let listener = listener.tap_io(|stream| {
        let _ = stream.set_nodelay(true);
    });
    // `with_state` turns the handler into a route once, and not for each request.
    let app = axum::Router::new().route("/rpc", axum::routing::post(add)).with_state::<()>(());
    axum::serve(listener, app).await
}
