//! `POST /rpc`

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::{Method, StatusCode, header};
use axum::response::Response;
use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt};
use server_methods_protocol::wire::{INVALID_REQUEST, ITEM, OPEN, STREAM_CONTENT_TYPE};

use super::body::Refusal;
use super::jsonrpc::{self, Incoming};
use super::origin::header_text;
use super::response::{JSON, method_not_allowed, respond, set, with_body};
use super::{Head, Transport, socket};
use crate::call::Caller;
use crate::engine::{Items, Pending, Reply, Request, Share};
use crate::exception::Exception;
use crate::site::Site;

/// An empty line this often keeps proxies from closing a silent stream, and finds a client that has gone.
const KEEP_ALIVE: Duration = Duration::from_secs(15);

pub(super) async fn handle(transport: &Arc<Transport>, request: Head, body: Body) -> Response {
    match request.method {
        Method::POST => {
            transport.answer(&request, body).await.unwrap_or_else(|refusal| transport.refuse_message(refusal))
        }
        Method::GET if request.headers.contains_key(header::UPGRADE) => {
            Box::pin(socket::upgrade(transport, request)).await
        }
        _ => method_not_allowed("POST"),
    }
}

impl Transport {
    pub(super) fn refuse_message(&self, (status, exception): Refusal) -> Response {
        respond(status, JSON, jsonrpc::response("null", Err(&self.engine.refuse("", exception))))
    }

    pub(super) fn start(
        &self,
        site: &Arc<Site>,
        caller: &Caller,
        call: Incoming,
        may_stream: bool,
        share: Option<Arc<Share>>,
    ) -> Reply {
        match call.request {
            Ok(request) => self.engine.call(site, caller, &call.method, Request { may_stream, share, ..request }),
            Err(exception) => self.engine.refuse(&call.method, exception).into(),
        }
    }

    async fn answer(&self, request: &Head, body: Body) -> Result<Response, Refusal> {
        // No form can send this type, so another site cannot post here without asking first.
        let content_type =
            header_text(&request.headers, header::CONTENT_TYPE).and_then(|value| value.split(';').next());
        if !content_type.is_some_and(|it| it.trim().eq_ignore_ascii_case(JSON)) {
            let wrong = Exception::validation(format!("the content type must be {JSON}")).with_code(INVALID_REQUEST);
            return Err((StatusCode::UNSUPPORTED_MEDIA_TYPE, wrong));
        }
        let (body, mut share) = self.read_body(body).await?;
        let message =
            jsonrpc::decode(&body, &self.engine.node.config.limits).map_err(|error| (StatusCode::OK, error))?;
        self.engine.buffers.grow(&mut share, message.bytes).map_err(|busy| (StatusCode::SERVICE_UNAVAILABLE, busy))?;
        let share = share.divided();
        let caller = self
            .engine
            .identify(Arc::new(self.peer(request)))
            .await
            .map_err(|error| (StatusCode::SERVICE_UNAVAILABLE, error))?;
        let wants_stream = !message.is_batch
            && header_text(&request.headers, header::ACCEPT).is_some_and(|it| it.contains(STREAM_CONTENT_TYPE));

        let (site, mut started) = (self.engine.site.load_full(), Vec::with_capacity(message.calls.len()));
        for call in message.calls {
            let id = call.id;
            match self.start(&site, &caller, call, wants_stream && id.is_some(), share.clone()) {
                Reply::Once(pending) => started.push((id, pending)),
                Reply::Stream(items) => return Ok(stream_response(id.unwrap_or_default(), items)),
            }
        }
        if message.is_batch {
            started.iter_mut().for_each(|(_, pending)| run_alongside(pending));
            // Calls end roughly in order. Waiting for the last spares the workers waking this task for each.
            if let Some((_, last)) = started.last_mut() {
                *last = Pending::Ready(Some((&mut *last).await));
            }
        }

        let (mut output, mut response) = (
            Output { text: String::with_capacity(64 * started.len()), shares: Vec::new() },
            respond(StatusCode::OK, JSON, ()),
        );
        for (id, pending) in started {
            let outcome = pending.await;
            let sign_in = outcome.as_ref().ok().and_then(|answer| answer.sign_in.as_ref());
            response
                .headers_mut()
                .extend(sign_in.and_then(|it| self.cookie(request, it)).map(|it| (header::SET_COOKIE, it)));
            let Some(id) = id else { continue };
            if message.is_batch {
                output.text.push(if output.text.is_empty() { '[' } else { ',' });
            }
            jsonrpc::write_response(&mut output.text, id, outcome.as_ref().map(|answer| answer.result.json.as_str()));
            output.shares.extend(outcome.ok().map(|answer| answer.result.share).filter(Share::counts));
        }
        if output.text.is_empty() {
            *response.status_mut() = StatusCode::NO_CONTENT;
        } else if message.is_batch {
            output.text.push(']');
        }
        Ok(with_body(response, &request.headers, output.into_bytes()).await)
    }
}

/// A response's text. It counts as buffered until a slow client has read the last of it.
struct Output {
    text: String,
    shares: Vec<Share>,
}

impl AsRef<[u8]> for Output {
    fn as_ref(&self) -> &[u8] {
        self.text.as_bytes()
    }
}

impl Output {
    fn into_bytes(self) -> Bytes {
        if self.shares.is_empty() { self.text.into() } else { Bytes::from_owner(self) }
    }
}

/// Calls on workers are running already. An async one that has to wait gets a task, so that a batch's waits overlap.
fn run_alongside(pending: &mut Pending) {
    use futures_util::FutureExt;
    if let Pending::Inline(future) = pending {
        *pending = match future.now_or_never() {
            Some(outcome) => Pending::Ready(Some(outcome)),
            None => {
                let task = tokio::spawn(std::mem::replace(future, std::future::pending().boxed()));
                Pending::Inline(task.map(|joined| joined.expect("a call catches its own panics")).boxed())
            }
        };
    }
}

/// A stream's messages: that it is open, each item, and then the response.
pub(super) fn stream_messages(id: &str, items: Items) -> BoxStream<'static, String> {
    let opened = stream::iter([jsonrpc::stream_notice(OPEN, id, None)]);
    let next = async |state: Option<(String, Items)>| {
        let (id, mut items) = state?;
        Some(match items.next().await {
            Some(Ok(item)) => (jsonrpc::stream_notice(ITEM, &id, Some(&item)), Some((id, items))),
            Some(Err(failure)) => (jsonrpc::response(&id, Err(&failure)), None),
            None => (jsonrpc::response(&id, Ok("null")), None),
        })
    };
    opened.chain(stream::unfold(Some((id.to_owned(), items)), next)).boxed()
}

fn stream_response(id: &str, items: Items) -> Response {
    let next_line = async |mut messages: BoxStream<'static, String>| {
        let line = tokio::time::timeout(KEEP_ALIVE, messages.next()).await.unwrap_or(Some(String::new()))?;
        Some((Ok::<_, Infallible>(line + "\n"), messages))
    };
    let lines = stream::unfold(stream_messages(id, items), next_line);
    let mut response = respond(StatusCode::OK, STREAM_CONTENT_TYPE, Body::from_stream(lines));
    set(&mut response, header::HeaderName::from_static("x-accel-buffering"), "no");
    response
}
