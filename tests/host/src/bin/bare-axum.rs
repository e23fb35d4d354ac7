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
    let Request { id, params: (a, b) } = serde_json::from_slice(&body).map_err(|_| StatusCode::BAD_REQUEST)?;
    Ok(([(header::CONTENT_TYPE, "application/json")], format!(r#"{{"jsonrpc":"2.0","id":{id},"result":{}}}"#, a + b)))
}

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("listening on http://{}", listener.local_addr()?);
    let app = axum::Router::new().route("/rpc", axum::routing::post(add)).with_state::<()>(());
    axum::serve(listener.tap_io(|stream| drop(stream.set_nodelay(true))), app).await
}
