//! HTTP and WebSockets: the routes of the server.

mod assets;
mod body;
mod files;
mod jsonrpc;
mod listener;
mod origin;
mod probes;
mod response;
mod routes;
mod rpc;
mod socket;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use axum::Router;
use axum::extract::{Request, State};
use axum::response::Response;
use axum::routing::any;
pub(crate) use listener::serve;
use server_methods_protocol::wire::RPC_PATH;

use crate::engine::Engine;

/// What the handlers share.
pub(crate) struct Transport {
    engine: Arc<Engine>,
    trusted_proxies: Vec<ipnet::IpNet>,

    sockets: AtomicUsize,
    manifests: parking_lot::Mutex<assets::Manifests>,
}

pub(crate) fn router(engine: Arc<Engine>) -> Router {
    let trusted_proxies =
        engine.node.config.http.trusted_proxies.iter().filter_map(|it| crate::config::network(it)).collect();
    let (sockets, manifests) = Default::default();
    let transport = Arc::new(Transport { engine, trusted_proxies, sockets, manifests });
    // No middleware: each layer would box a future for every call, and `finish` does their work in a few lines.
    macro_rules! finished {
        ($handler:path) => {
            async |State(transport): State<Arc<Transport>>, request: Request| -> Response {
                let origin = transport.listed_origin(request.headers());
                let response = match origin::preflight(&request, origin.is_some()) {
                    Some(response) => response,
                    None => $handler(&transport, request).await,
                };
                transport.finish(response, origin)
            }
        };
    }
    Router::new()
        .route(RPC_PATH, any(finished!(rpc::handle)))
        .route("/server-methods/{*name}", any(finished!(assets::handle)))
        .fallback(finished!(routes::handle))
        .with_state(transport)
}
