//! The `.sync` form, over a blocking XMLHttpRequest.

use server_methods_client_core::{Reply, Request, repeat_blocking};
use wasm_bindgen::prelude::*;
use web_sys::XmlHttpRequest;

use crate::endpoint::{Answer, Endpoint, Query, UNREACHABLE};
use crate::exception::{Failure, server_failure, transport_failure};
use crate::js;
use crate::replies::{self, Message};

pub(crate) fn check_available() -> Result<(), Failure> {
    if js::global("XMLHttpRequest").is_function() {
        return Ok(());
    }
    Err(Failure::transport(
        ".sync() is not available here: it needs XMLHttpRequest, which only pages and Web Workers have. Use await",
    ))
}

pub(crate) fn call(endpoint: &Endpoint, request: Request, deadline: f64) -> Result<JsValue, Failure> {
    let body = request.json.into_text();
    repeat_blocking(request.conduct, || {
        let Answer { status, parsed } = exchange(endpoint, Query::Calls(&body), deadline - js::now())?;
        if let Some(Message::About(id, Reply::Result(result))) = replies::read(&parsed)
            && id == request.id
        {
            return Ok(result);
        }
        // The request held one call, so any JSON-RPC error is about that one.
        let error = js::get(&parsed, "error");
        let is_json_rpc = js::number(&js::get(&error, "code")).is_some();
        Err(replies::unanswered(is_json_rpc.then(|| server_failure(error)), status))
    })
}

pub(crate) fn exchange(endpoint: &Endpoint, query: Query<'_>, timeout: f64) -> Result<Answer, Failure> {
    let request = XmlHttpRequest::new().map_err(failed)?;
    request.open_with_async(query.http_method(), &endpoint.url_for(query), false).map_err(failed)?;
    // Only a worker may set this. A page throws, which web-sys's setter would not catch.
    js::set(&request, "timeout", &timeout.clamp(1.0, js::LONGEST_WAIT).into());
    endpoint.write_headers(query, &|name, value| request.set_request_header(name, value))?;
    request.send_with_opt_str(query.body()).map_err(failed)?;
    Answer::parse(request.status().map_err(failed)?, &js::get(&request, "responseText"))
}

fn failed(thrown: JsValue) -> Failure {
    match js::get(&thrown, "name").as_string().as_deref() {
        Some("TimeoutError") => Failure::timeout(),
        _ => transport_failure(UNREACHABLE, &thrown),
    }
}
