//! The files of `public/`, and nothing else.

use std::path::Path;

use axum::body::Body;
use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::response::Response;
use tower::ServiceExt;
use tower_http::compression::Compression;
use tower_http::services::ServeDir;

use super::response::{not_found, set};

pub(super) async fn serve(public: &Path, request: Request) -> Response {
    let path = percent_encoding::percent_decode_str(request.uri().path()).decode_utf8_lossy();
    let is_hidden = path.split('/').any(|part| part.starts_with('.') && part != ".well-known");
    // A folder's redirect would lead from `//name` to the host of that name.
    if is_hidden
        || path.contains("//")
        || path.contains('\\')
        || !stays_inside(public, path.trim_start_matches('/')).await
    {
        return not_found();
    }
    let Ok(response) = Compression::new(ServeDir::new(public)).oneshot(request).await;
    if response.status() == StatusCode::NOT_FOUND {
        return not_found();
    }
    let mut response = response.map(Body::new);
    // Names carry no version, so a browser must ask whether its copy is still good.
    set(&mut response, header::CACHE_CONTROL, "no-cache");
    let content_type = response.headers().get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    if let Some(text) =
        content_type.filter(|it| it.starts_with("text/") && *it != "text/html" && !it.contains("charset"))
    {
        let with_charset = format!("{text}; charset=utf-8").try_into();
        response.headers_mut().extend(with_charset.map(|value| (header::CONTENT_TYPE, value)));
    }
    response
}

/// A link could lead to the database or the scripts.
async fn stays_inside(public: &Path, path: &str) -> bool {
    let (public, file) = (public.to_owned(), public.join(path));
    let check = move || {
        let index = file.join("index.html");
        let file = if index.exists() { index } else { file };
        Some(file.canonicalize().ok()?.starts_with(public.canonicalize().ok()?))
    };
    matches!(tokio::task::spawn_blocking(check).await, Ok(Some(true)))
}
