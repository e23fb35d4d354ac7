//! JSON-RPC on a WebSocket. One task reads, and sends all replies that are ready in one frame.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use axum::extract::FromRequestParts;
use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade, close_code};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, join_all};
use futures_util::stream::{self, AbortHandle, BoxStream, FuturesUnordered, SelectAll, StreamExt};
use serde_json::Value as Json;
use server_methods_protocol::ErrorKind;
use server_methods_protocol::wire::{CANCEL, CREDIT, HELLO, PING, STREAM_WINDOW};
use tokio::sync::Semaphore;

use super::jsonrpc::{self, Incoming};
use super::rpc::stream_messages;
use super::{Head, Transport};
use crate::call::{OnExit, Peer, SignIn};
use crate::engine::{Answer, Items, Outcome, Reply, Share};
use crate::exception::Exception;
use crate::ids;

const HEARTBEAT: Duration = Duration::from_secs(20);
/// How many replies of one frame are gathered, and the longest that a slow one may hold up the others.
const GROUP: usize = 250;
const GATHER: Duration = Duration::from_millis(4);
const MAX_STREAMS: usize = 256;
const MAX_CREDIT: usize = 1024;
/// With this many calls unanswered, the socket is not read, and TCP holds the client back.
const MAX_PENDING: usize = 5000;
/// A frame takes no more replies once it is this large.
const FRAME_BYTES: usize = 256 << 10;

pub(super) async fn upgrade(transport: &Arc<Transport>, mut request: Head) -> Response {
    let limits = &transport.engine.node.config.limits;
    // Browsers apply no CORS to sockets, so this is the only check.
    if !transport.is_same_origin(&request) && transport.listed_origin(&request.headers).is_none() {
        return transport
            .refuse_message((StatusCode::FORBIDDEN, Exception::forbidden("this origin is not in http.cors_origins")));
    }
    let (owner, is_full) = (transport.clone(), transport.sockets.fetch_add(1, Relaxed) >= limits.sockets);
    let counted = OnExit(move || _ = owner.sockets.fetch_sub(1, Relaxed));
    if is_full {
        let full = Exception::limit(format!("the server has {} sockets open", limits.sockets));
        return transport.refuse_message((StatusCode::SERVICE_UNAVAILABLE, full));
    }
    let upgrade = match WebSocketUpgrade::from_request_parts(&mut request.parts, &()).await {
        Ok(upgrade) => {
            upgrade.max_message_size(limits.body_bytes).max_frame_size(limits.body_bytes).read_buffer_size(8192)
        }
        Err(rejection) => return rejection.into_response(),
    };
    let (transport, peer) = (transport.clone(), Arc::new(transport.peer(&request)));
    upgrade.on_upgrade(async move |socket| {
        let (_counted, _tracked) = (counted, transport.engine.tasks.token());
        let (calls, groups, streams, controls, ready) = Default::default();
        Connection { transport: &transport, peer, greeted: false, calls, groups, streams, controls, ready }
            .serve(socket)
            .await;
    })
}

/// A response, unless the call was a notification, and any change of sign-in.
#[derive(Default)]
struct Finished {
    response: Option<String>,
    sign_in: Option<SignIn>,
    /// Keeps the reply counted while it waits for the rest of its batch.
    _share: Share,
}

type Answering<'a> = BoxFuture<'a, Finished>;

struct StreamControl {
    credit: Arc<Semaphore>,
    abort: AbortHandle,
}

struct Connection<'a> {
    transport: &'a Transport,
    peer: Arc<Peer>,
    /// After `rpc.hello`, the replies to a batch may come apart, and with those of other frames.
    greeted: bool,
    calls: FuturesUnordered<Answering<'a>>,
    /// Replies that are expected at about the same time. Each gives its own when that time has come.
    groups: FuturesUnordered<BoxFuture<'a, Vec<Answering<'a>>>>,
    streams: SelectAll<BoxStream<'static, String>>,
    /// By the id of the request, as it was written.
    controls: HashMap<String, StreamControl>,
    ready: Vec<String>,
}

impl<'a> Connection<'a> {
    async fn serve(mut self, mut socket: WebSocket) {
        let engine = &self.transport.engine;
        let patience = engine.node.config.limits.slow_client_seconds.duration();
        let period = HEARTBEAT.min(patience);
        let mut heartbeat = tokio::time::interval_at((Instant::now() + period).into(), period);
        let (mut heard, mut stopping, mut stop) = (Instant::now(), false, std::pin::pin!(engine.stopping.cancelled()));
        let (code, reason) = loop {
            let is_reading = !stopping && self.calls.len() + self.groups.len() * GROUP < MAX_PENDING;
            let mut outgoing = None;
            tokio::select! {
                           Some(finished) = self.calls.next() => self.finish(finished),
                           Some(group) = self.groups.next() => self.collect(group),
            Some(message) = self.streams.next() => self.ready.push(message),
                           received = socket.recv(), if is_reading => {
                               heard = Instant::now();
                               match received {
                                   Some(Ok(Message::Text(text))) => self.receive(text.as_bytes()).await,
                                   Some(Ok(Message::Binary(bytes))) => self.receive(&bytes).await,
                                   Some(Ok(_)) => {}
                                   Some(Err(_)) => break (close_code::SIZE, "the message is malformed, or larger than limits.body_bytes"),
                                   None => return,
                               }
                           }
                           _ = heartbeat.tick() => {
                               if is_reading && heard.elapsed() > period + patience {
                                   break (close_code::POLICY, "no answer to the heartbeat");
                               }
                               outgoing = Some(Message::Ping(Default::default()));
                           }
                           () = &mut stop, if !stopping => stopping = true,
                       }
            for frame in outgoing.into_iter().chain(self.frames()) {
                let mut sending = std::pin::pin!(socket.send(frame));
                let sent = match sending.as_mut().now_or_never() {
                    Some(sent) => Ok(sent),
                    None => tokio::time::timeout(patience, sending).await,
                };
                if !matches!(sent, Ok(Ok(()))) {
                    return;
                }
            }
            if stopping && self.calls.is_empty() && self.groups.is_empty() {
                break (close_code::AWAY, "the server is shutting down");
            }
        };
        let _ = tokio::time::timeout(
            Duration::from_secs(1),
            socket.send(Message::Close(Some(CloseFrame { code, reason: reason.into() }))),
        )
        .await;
    }

    /// Everything that is ready now.
    fn frames(&mut self) -> Vec<Message> {
        let (mut counted, mut bytes) = (0, 0);
        while bytes < FRAME_BYTES {
            if let Some(Some(finished)) = self.calls.next().now_or_never() {
                self.finish(finished);
            } else if let Some(Some(message)) = self.streams.next().now_or_never() {
                self.ready.push(message);
            } else {
                break;
            }
            bytes += self.ready[counted..].iter().map(String::len).sum::<usize>();
            counted = self.ready.len();
        }
        let ready = std::mem::take(&mut self.ready);
        if self.greeted && ready.len() > 1 {
            return vec![Message::text(["[", &ready.join(","), "]"].concat())];
        }
        ready.into_iter().map(Message::text).collect()
    }

    fn finish(&mut self, Finished { response, sign_in, .. }: Finished) {
        self.ready.extend(response);
        match sign_in {
            Some(SignIn::Started(token)) => self.use_token(Some(&token)),
            Some(SignIn::Ended) => self.use_token(None),
            None => {}
        }
    }

    fn collect(&mut self, group: Vec<Answering<'a>>) {
        for mut reply in group {
            match (&mut reply).now_or_never() {
                Some(finished) => self.finish(finished),
                None => self.calls.push(reply),
            }
        }
    }

    fn use_token(&mut self, token: Option<&str>) {
        self.peer =
            Arc::new(Peer { token_hash: token.map(ids::sha256), token_is_cookie: false, ..Peer::clone(&self.peer) });
    }

    fn refuse(&mut self, id: &str, exception: Exception) {
        self.ready.push(jsonrpc::response(id, Err(&self.transport.engine.refuse("", exception))));
    }

    async fn receive(&mut self, frame: &[u8]) {
        let (transport, engine) = (self.transport, &self.transport.engine);
        let message = match jsonrpc::decode(frame, &engine.node.config.limits) {
            Ok(message) => message,
            Err(exception) => return self.refuse("null", exception),
        };
        let (site, mut share, mut replies) = (engine.site.load_full(), Share::default(), Vec::new());
        let (fits, mut caller) = (engine.buffers.grow(&mut share, message.bytes), None);
        let share = share.divided();
        for mut call in message.calls {
            let id = call.id.map(str::to_owned);
            if self.control(&call) {
                let response = id.map(|id| jsonrpc::response(&id, Ok("null")));
                replies.push(std::future::ready(Finished { response, ..Finished::default() }).boxed());
                caller = None;
                continue;
            }
            // Asked for each frame, so that a token which has ended counts no longer.
            let identified = match caller.take() {
                Some(known) => known,
                None => fits.clone().and(engine.identify(self.peer.clone()).await),
            };
            call.request = caller.insert(identified).clone().and(call.request);
            let who = caller.as_ref().and_then(|caller| caller.as_ref().ok()).cloned().unwrap_or_default();
            match transport.start(&site, &who, call, id.is_some(), share.clone()) {
                Reply::Stream(items) => self.open_stream(id.unwrap_or_default(), items),
                Reply::Once(pending) => {
                    let respond = move |outcome: Outcome<Answer>| {
                        let response = id.map(|id| {
                            jsonrpc::response(&id, outcome.as_ref().map(|answer| answer.result.json.as_str()))
                        });
                        let (sign_in, _share) =
                            outcome.map(|answer| (answer.sign_in, answer.result.share)).unwrap_or_default();
                        Finished { response, sign_in, _share }
                    };
                    replies.push(pending.map(respond).boxed());
                }
            }
        }
        if message.is_batch && !self.greeted {
            self.calls.push(join_all(replies).map(as_one_array).boxed());
        } else if replies.len() == 1 {
            self.calls.extend(replies);
        } else {
            let mut replies = replies.into_iter().peekable();
            while replies.peek().is_some() {
                self.groups.push(gather(replies.by_ref().take(GROUP).collect()).boxed());
            }
        }
    }

    /// Acts on a message that concerns the socket itself. Returns whether it was one.
    fn control(&mut self, call: &Incoming) -> bool {
        let Ok(request) = &call.request else { return false };
        let stream_id = || request.params["id"].to_string();
        match &*call.method {
            PING => {}
            HELLO => {
                self.greeted = true;
                if let Json::String(token) = &request.params["token"] {
                    self.use_token(Some(token));
                }
            }
            CREDIT => {
                if let Some(StreamControl { credit, .. }) = self.controls.get(&stream_id()) {
                    let count = request.params["count"].as_u64().unwrap_or_default() as usize;
                    credit.add_permits(count.min(MAX_CREDIT.saturating_sub(credit.available_permits())));
                }
            }
            CANCEL => {
                if let Some(control) = self.controls.remove(&stream_id()).filter(StreamControl::is_open) {
                    control.abort.abort();
                    self.refuse(&stream_id(), Exception::new(ErrorKind::Cancelled, "the stream was cancelled"));
                }
            }
            _ => return false,
        }
        true
    }

    fn open_stream(&mut self, id: String, items: Items) {
        self.controls.retain(|_, control| control.is_open());
        if self.controls.contains_key(&id) {
            return self.refuse(&id, Exception::validation("an open stream already has this id"));
        }
        if self.controls.len() >= MAX_STREAMS {
            return self.refuse(&id, Exception::limit(format!("a socket can have {MAX_STREAMS} streams open")));
        }
        let credit = Arc::new(Semaphore::new(STREAM_WINDOW as usize));
        // The end of a stream needs no credit, so the item is fetched first, and then waits for its turn.
        let paced = stream::unfold((items, credit.clone()), async |(mut items, credit): (Items, Arc<Semaphore>)| {
            let item = items.next().await?;
            if item.is_ok() {
                credit.acquire().await.ok()?.forget();
            }
            Some((item, (items, credit)))
        });
        let (messages, abort) = stream::abortable(stream_messages(&id, paced.boxed()));
        self.streams.push(messages.boxed());
        self.controls.insert(id, StreamControl { credit, abort });
    }
}

impl StreamControl {
    /// The stream holds the other reference.
    fn is_open(&self) -> bool {
        Arc::strong_count(&self.credit) > 1
    }
}

/// Waits for the last of the replies, but not for long. One frame for many is much cheaper for both sides.
async fn gather(mut replies: Vec<Answering<'_>>) -> Vec<Answering<'_>> {
    if let Some(last) = replies.last_mut()
        && let Ok(finished) = tokio::time::timeout(GATHER, &mut *last).await
    {
        *last = std::future::ready(finished).boxed();
    }
    replies
}

fn as_one_array(finished: Vec<Finished>) -> Finished {
    let (responses, sign_ins): (Vec<_>, Vec<_>) = finished.into_iter().map(|it| (it.response, it.sign_in)).unzip();
    let responses: Vec<_> = responses.into_iter().flatten().collect();
    let response = (!responses.is_empty()).then(|| format!("[{}]", responses.join(",")));
    Finished { response, sign_in: sign_ins.into_iter().flatten().last(), ..Finished::default() }
}
