//! From a request to its reply.

use std::panic::AssertUnwindSafe;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use serde_json::Value as Json;
use tokio::sync::oneshot;

use super::streams::Items;
use super::ticket::{Failure, Outcome, Ticket};
use super::work::{Done, Repetition, Work};
use super::{Engine, Share};
use crate::call::{Call, Caller, SignIn, Trace};
use crate::exception::{Exception, Result};
use crate::host::{Injector, Value};
use crate::ids::RequestId;
use crate::outcomes;
use crate::registry::{Arguments, Body, Habits, Method};
use crate::site::{Route, Site};
use crate::suggest::suggest;

pub(crate) struct Request {
    pub(crate) params: Json,
    pub(crate) key: Option<String>,
    pub(crate) signature: Option<String>,
    /// Whether the transport can carry a stream for this request.
    pub(crate) may_stream: bool,
    pub(crate) share: Option<Arc<Share>>,
}

/// A method's result.
pub(crate) struct Encoded {
    pub(crate) json: String,
    pub(crate) share: Share,
}

pub(crate) struct Answer<T = Encoded> {
    pub(crate) result: T,
    pub(crate) sign_in: Option<SignIn>,
}

pub(crate) enum Reply {
    Once(Pending),
    Stream(Items),
}

/// The answer to a call. One that runs on a worker goes on even if this is dropped.
pub(crate) enum Pending<T = Encoded> {
    Ready(Option<Outcome<Answer<T>>>),
    Worker(RequestId, oneshot::Receiver<Outcome<Answer<T>>>),
    Inline(BoxFuture<'static, Outcome<Answer<T>>>),
}

impl<T: Unpin> Future for Pending<T> {
    type Output = Outcome<Answer<T>>;

    fn poll(self: Pin<&mut Self>, context: &mut Context) -> Poll<Self::Output> {
        match self.get_mut() {
            Self::Ready(outcome) => outcome.take().map_or(Poll::Pending, Poll::Ready),
            Self::Inline(future) => future.poll_unpin(context),
            Self::Worker(id, receiver) => receiver.poll_unpin(context).map(|received| {
                received.unwrap_or_else(|_| {
                    Err(Failure { id: *id, exception: Exception::internal("the call's worker was lost") })
                })
            }),
        }
    }
}

impl From<Failure> for Reply {
    fn from(failure: Failure) -> Self {
        Self::Once(Pending::Ready(Some(Err(failure))))
    }
}

impl Engine {
    /// Starts a call.
    pub(crate) fn call(self: &Arc<Self>, site: &Arc<Site>, caller: &Caller, name: &str, request: Request) -> Reply {
        self.try_call(site, caller, name, request).unwrap_or_else(Reply::from)
    }

    fn try_call(self: &Arc<Self>, site: &Arc<Site>, caller: &Caller, name: &str, request: Request) -> Outcome<Reply> {
        let Request { params, key, signature, may_stream, share } = request;
        let Some(method) = site.registry.get(name) else {
            let known = || {
                site.registry
                    .methods()
                    .filter(|it| it.visible_to(caller, &site.model).next().is_some())
                    .map(|it| &*it.name)
            };
            let limited = self.rates.take(&self.node.config.limits, caller).err();
            return Err(self.refuse(
                name,
                limited.unwrap_or_else(|| Method::unknown(name, signature.as_deref(), || suggest(name, known()))),
            ));
        };
        let mut ticket = self.admit(caller, &method.name, method.overloads[0].traced, share)?;
        let fail = |ticket: &Ticket, exception| ticket.close::<Reply>(Err(exception), Trace::default());
        let (index, arguments) = match method.bind(caller, &site.model, params, signature.as_deref()) {
            Ok(bound) => bound,
            Err(exception) => return fail(&ticket, exception),
        };
        let overload = &method.overloads[index];
        if overload.streams() && !may_stream {
            let how = "call it alone, with an id and `Accept: application/x-ndjson`, or on a WebSocket";
            return fail(&ticket, Exception::validation(format!("{name} is a stream: {how}")));
        }
        if let Some(Err(exception)) = overload.streams().then(|| ticket.become_stream()) {
            return fail(&ticket, exception);
        }
        let injector = || Injector { caller: caller.clone(), services: site.services.clone() };
        let work = || self.work(&ticket, site, caller, &overload.habits, overload.read_only, overload.never_repeats);
        Ok(match &overload.body {
            Body::Async(start) => Reply::Once(run_inline(ticket, start(&arguments, &injector()))),
            Body::Stream(start) => match start(&self.node, &arguments, &injector()) {
                Ok(items) => Reply::Stream(self.stream_inline(ticket, caller, items)),
                Err(exception) => return fail(&ticket, exception),
            },
            Body::Steps(_) => {
                let work = work();
                Reply::Stream(self.stream_on_worker(ticket, work, method.clone(), index, arguments)?)
            }
            Body::Blocking(_) => {
                let (work, method, confidential) = (work(), method.clone(), overload.confidential);
                let buffers = self.buffers.clone();
                let key = key.filter(|_| !overload.read_only && !confidential);
                Reply::Once(self.run_on_worker(ticket, work, confidential, move |call| {
                    let (json, mut share) =
                        (run_method(call, &method, index, &arguments, key.as_deref())?, Share::default());
                    // Before the commit, so that a reply which has no room changes nothing.
                    buffers.grow(&mut share, json.len()).map(|()| Encoded { json, share })
                }))
            }
        })
    }

    /// Starts a route's handler.
    pub(crate) fn call_route(
        self: &Arc<Self>,
        site: &Site,
        caller: &Caller,
        route: &Arc<Route>,
        arguments: Vec<Value>,
        share: Share,
    ) -> Pending<Json> {
        let ticket = match self.admit(caller, &route.name, true, share.divided()) {
            Ok(ticket) => ticket,
            Err(failure) => return Pending::Ready(Some(Err(failure))),
        };
        let (work, route) = (self.work(&ticket, site, caller, &route.habits, route.read_only, false), route.clone());
        self.run_on_worker(ticket, work, false, move |_| {
            let response = route.function.call(&arguments)?.into_json()?;
            // Checked here, so that a response which cannot be sent commits nothing.
            let headers: Vec<_> = serde::Deserialize::deserialize(&response["headers"])?;
            crate::outbound::header_map(&headers).map_err(Exception::blame_result).map(|_| response)
        })
    }

    fn work(
        &self,
        ticket: &Ticket,
        site: &Site,
        caller: &Caller,
        habits: &Arc<Habits>,
        read_only: bool,
        never_repeats: bool,
    ) -> Work {
        let repetition = if never_repeats { Repetition::Never } else { Repetition::IfContained };
        let (caller, services, habits) = (caller.clone(), site.services.clone(), habits.clone());
        Work { id: ticket.id, caller, services, habits, limit: self.call_limit(), read_only, repetition }
    }

    /// With `thinks_first`, the call spends its time before it writes, so it does not queue among the writers.
    fn run_on_worker<T: Send + 'static>(
        &self,
        ticket: Ticket,
        work: Work,
        thinks_first: bool,
        body: impl FnMut(&Call) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        let ((sender, receiver), id) = (oneshot::channel(), ticket.id);
        let writes = move |work: &Work| !thinks_first && work.habits.takes_write_turn.load(Relaxed);
        let run = move |ticket: Ticket, work: Work| {
            let (engine, waited_too_long) = (ticket.engine.clone(), ticket.started.elapsed() > work.limit.wall);
            let finish = move |Done { outcome, trace, sign_in }| {
                let outcome = ticket.close(outcome, trace);
                // Before the answer, so that a caller's next call never finds this one still counted.
                drop(ticket);
                drop(sender.send(outcome.map(|result| Answer { result, sign_in })));
            };
            if waited_too_long {
                let busy =
                    Exception::limit("the server is too busy: the call waited too long to start, and did not run");
                return finish(Done::failed(busy));
            }
            engine.transact(&work, body, finish);
        };
        if writes(&work) {
            self.pools.writers.submit(move || run(ticket, work));
        } else {
            // While it waits, an earlier call may show that this method writes.
            self.pools.calls.submit(move || match writes(&work) {
                true => ticket.engine.pools.writers.clone().submit(move || run(ticket, work)),
                false => run(ticket, work),
            });
        }
        Pending::Worker(id, receiver)
    }
}

fn run_method(call: &Call, method: &Method, index: usize, arguments: &Arguments, key: Option<&str>) -> Result<String> {
    let Body::Blocking(body) = &method.overloads[index].body else { unreachable!("only blocking bodies come here") };
    let run = || Ok(serde_json::to_string(&body(call, arguments)?)?);
    key.map_or_else(run, |key| outcomes::once(call, key, &method.name, &arguments.0, run))
}

fn run_inline(ticket: Ticket, started: Result<BoxFuture<'static, Result<Json>>>) -> Pending {
    let limit = ticket.engine.node.config.limits.call_seconds;
    let buffers = ticket.engine.buffers.clone();
    let run = async move {
        let mut guarded = AssertUnwindSafe(started?).catch_unwind();
        // Most are done at once, and need no timer.
        let finished = match futures_util::poll!(&mut guarded) {
            Poll::Ready(finished) => finished,
            Poll::Pending => {
                let late = |_| Exception::timeout(format!("the call was stopped at its time limit of {} s", limit.0));
                Box::pin(tokio::time::timeout(limit.duration(), guarded)).await.map_err(late)?
            }
        };
        let (json, mut share) = (serde_json::to_string(&finished.map_err(Exception::from_panic)??)?, Share::default());
        // It has had its effects, so its reply is counted, but never refused.
        let _ = buffers.grow(&mut share, json.len());
        Ok(Encoded { json, share })
    };
    Pending::Inline(
        run.map(move |outcome| ticket.close(outcome, Trace::default()).map(|result| Answer { result, sign_in: None }))
            .boxed(),
    )
}
