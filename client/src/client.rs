//! The calls that are under way: batching, deadlines, replies and retries.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use js_sys::{Array, Uint8Array};
use server_methods_protocol::ErrorKind;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::spawn_local;

use crate::call::{Call, Carrier};
use crate::exception::Failure;
use crate::js::{self, Message};
use crate::manifest::Stubs;
use crate::socket::Sockets;

pub(crate) const MAX_RETRIES: u32 = 5;
const DEFAULT_TIMEOUT: f64 = 60_000.0;
/// More calls than this wait here, rather than be refused by the server.
const MAX_SENT: usize = 4000;
const MAX_OPEN: usize = 200_000;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Transport {
    Auto,
    Http,
    Socket,
}

pub(crate) struct Client {
    /// The `ServerMethods` object.
    pub(crate) surface: JsValue,
    pub(crate) built_in_handlers: Array,
    /// The wasm-bindgen object that holds this client, for stubs to call.
    pub(crate) core: OnceCell<JsValue>,
    pub(crate) url: String,
    pub(crate) token: RefCell<Option<String>>,
    pub(crate) headers: JsValue,
    pub(crate) on_call: JsValue,
    /// Tells the other tabs that the cookie has changed.
    on_sign_in: JsValue,
    pub(crate) timeout: f64,
    pub(crate) transport: Transport,
    pub(crate) key_prefix: String,
    pub(crate) stubs: Stubs,
    pub(crate) sockets: Sockets,
    pub(crate) last_id: Cell<u32>,
    /// Counts refreshes, so that an older one cannot overwrite a newer.
    pub(crate) last_refresh: Cell<u32>,
    pub(crate) is_closed: Cell<bool>,
    /// Counts changes of sign-in.
    identity: Cell<u32>,
    /// Every call that has not ended, by id.
    open: RefCell<VecDeque<Rc<Call>>>,
    /// Those that are ready to be sent.
    queue: RefCell<VecDeque<Rc<Call>>>,
    flush_is_due: Cell<bool>,
    turn_started: Cell<Option<f64>>,
    next_sweep: Cell<f64>,
    abort_listener: OnceCell<JsValue>,
}

impl Client {
    pub(crate) fn new(
        surface: JsValue,
        built_in_handlers: Array,
        options: &JsValue,
        url: &str,
    ) -> Result<Self, Failure> {
        let option = |key| Some(js::get(options, key)).filter(|value| !value.is_undefined() && !value.is_null());
        let wrong = |message| Failure::new(ErrorKind::Validation, message);
        if !url.starts_with("http://") && !url.starts_with("https://") {
            return Err(wrong("the option url must start with http:// or https://"));
        }
        let transport = match option("transport").map(|name| js::spell(&name)).as_deref() {
            Some("websocket") if js::has_global("WebSocket") => Transport::Socket,
            Some("websocket") => {
                return Err(Failure::new(
                    ErrorKind::Transport,
                    "there is no global WebSocket here; use the transport \"auto\"",
                ));
            }
            // Outside a browser, an idle socket would keep the process from ending.
            None | Some("auto")
                if js::has_global("WebSocket") && js::get(&js_sys::global(), "location").is_object() =>
            {
                Transport::Auto
            }
            None | Some("auto" | "http") => Transport::Http,
            Some(_) => return Err(wrong("the option transport must be \"auto\", \"http\" or \"websocket\"")),
        };
        let timeout =
            option("timeout").map_or(Some(DEFAULT_TIMEOUT), |timeout| timeout.as_f64().filter(|&it| it > 0.0));
        Ok(Self {
            surface,
            built_in_handlers,
            core: OnceCell::new(),
            url: url.strip_suffix("/").unwrap_or(url).into(),
            token: RefCell::new(option("token").map(|token| js::spell(&token))),
            headers: option("headers").unwrap_or_default(),
            on_call: option("onCall").unwrap_or_default(),
            on_sign_in: option("onSignIn").unwrap_or_default(),
            timeout: timeout.ok_or_else(|| wrong("the option timeout must be a number of milliseconds"))?,
            transport,
            key_prefix: js::spell(&js::to_base64(&js::fill_random(Uint8Array::new_with_length(15)))),
            stubs: Stubs::default(),
            sockets: Sockets::default(),
            last_id: Cell::new(0),
            last_refresh: Cell::new(0),
            is_closed: Cell::new(false),
            identity: Cell::new(0),
            open: RefCell::default(),
            queue: RefCell::default(),
            flush_is_due: Cell::new(false),
            turn_started: Cell::new(None),
            next_sweep: Cell::new(f64::INFINITY),
            abort_listener: OnceCell::new(),
        })
    }

    /// Why a valid call cannot start, if it cannot.
    pub(crate) fn obstacle(&self, call: &Call) -> Option<Failure> {
        if self.is_closed.get() {
            Some(Failure::new(ErrorKind::Cancelled, "the client is closed"))
        } else if call.is_aborted() {
            Some(Failure::new(ErrorKind::Cancelled, "the call was aborted"))
        } else {
            (self.open.borrow().len() >= MAX_OPEN)
                .then(|| Failure::new(ErrorKind::Limit, "200000 calls are waiting already"))
        }
    }

    pub(crate) fn start(self: &Rc<Self>, call: Rc<Call>) {
        if let Some(failure) = self.obstacle(&call) {
            return self.deliver(&call, Err(failure));
        }
        if let Some(signal) = &call.signal {
            // One listener for all calls, so that a long-lived signal gathers none.
            let client = self.clone();
            let listener = self
                .abort_listener
                .get_or_init(|| Closure::<dyn Fn(JsValue)>::new(move |_| client.sweep()).into_js_value());
            let _ = signal.add_event_listener_with_callback("abort", listener.unchecked_ref());
        }
        self.turn_started.set(Some(call.started));
        self.sweep_by(call.deadline.get());
        // `onCall` may have started a call of its own since this one got its id.
        let position = self.position(call.id).unwrap_or_else(|position| position);
        self.open.borrow_mut().insert(position, call.clone());
        self.enqueue(call);
    }

    fn position(&self, id: u32) -> Result<usize, usize> {
        self.open.borrow().binary_search_by_key(&id, |call| call.id)
    }

    pub(crate) fn find(&self, id: &JsValue) -> Option<Rc<Call>> {
        let position = self.position(id.as_f64()? as u32).ok()?;
        self.open.borrow().get(position).cloned()
    }

    pub(crate) fn is_open(&self, call: &Call) -> bool {
        self.position(call.id).is_ok()
    }

    pub(crate) fn open_calls(&self) -> Vec<Rc<Call>> {
        self.open.borrow().iter().cloned().collect()
    }

    fn enqueue(self: &Rc<Self>, call: Rc<Call>) {
        self.queue.borrow_mut().push_back(call);
        self.flush_soon();
    }

    pub(crate) fn flush_soon(self: &Rc<Self>) {
        if !self.queue.borrow().is_empty() && !self.flush_is_due.replace(true) {
            let client = self.clone();
            spawn_local(async move {
                js::next_turn().await;
                client.end_turn();
            });
        }
    }

    /// Promises that `end_turn` will follow, so that calls need not arrange for it.
    pub(crate) fn begin_turn(&self) {
        self.flush_is_due.set(true);
    }

    pub(crate) fn end_turn(self: &Rc<Self>) {
        self.flush_is_due.set(false);
        self.turn_started.set(None);
        if !self.queue.borrow().is_empty() {
            self.flush();
        }
    }

    /// When the first call of this turn was made, if it is still waiting to be sent.
    pub(crate) fn turn_started(&self) -> Option<f64> {
        self.turn_started.get()
    }

    /// Sends what is queued, in as few requests as the server's limits allow.
    fn flush(self: &Rc<Self>) {
        let mut queued = self.queue.take();
        queued.retain(|call| self.is_open(call));
        let mut room = MAX_SENT.saturating_sub(self.open.borrow().len() - queued.len());
        let (socket, is_connecting) = self.socket_for_calls();
        let (mut by_http, mut by_socket, mut orphaned) = (Vec::new(), Vec::new(), Vec::new());
        for call in queued {
            let (streams, needs_http) = (call.items().is_some(), call.method.changes_sign_in());
            // Over HTTP a stream would hold one of the browser's six connections, so it gives the socket a moment.
            let awaits_socket =
                socket.is_none() && !needs_http && (self.transport == Transport::Socket || streams && is_connecting);
            if room == 0 || awaits_socket {
                self.queue.borrow_mut().push_back(call);
                continue;
            }
            room -= 1;
            // Keys are kept per caller, so for another one the server would run the call again.
            if call.sent_as.replace(Some(self.identity.get())).is_some_and(|it| it != self.identity.get())
                && !call.overload().read_only
            {
                orphaned.push(call);
                continue;
            }
            match &socket {
                Some(_) if !needs_http && (streams || self.sockets.may_carry_calls(self)) => by_socket.push(call),
                _ if streams => self.post(vec![call]),
                _ => by_http.push(call),
            }
        }
        self.in_batches(by_http, &|batch| self.post(batch));
        self.in_batches(by_socket, &|batch| socket.iter().for_each(|socket| socket.send_calls(&batch)));
        for call in orphaned {
            self.finish(
                &call,
                Err(call.unanswered(Failure::new(ErrorKind::Transport, "the sign-in changed before a retry"))),
            );
        }
    }

    fn in_batches(&self, calls: Vec<Rc<Call>>, send: &dyn Fn(Vec<Rc<Call>>)) {
        let (limits, mut batch, mut bytes) = (self.stubs.limits.get(), Vec::new(), 1);
        for call in calls {
            if !batch.is_empty() && (batch.len() == limits.batch || bytes + call.request.len() >= limits.body_bytes) {
                send(std::mem::take(&mut batch));
                bytes = 1;
            }
            bytes += call.request.len() + 1;
            batch.push(call);
        }
        if !batch.is_empty() {
            send(batch);
        }
    }

    /// The calls that were waiting for a socket, when it has failed to open.
    pub(crate) fn take_queue(&self) -> VecDeque<Rc<Call>> {
        self.queue.take()
    }

    fn sweep_by(self: &Rc<Self>, deadline: f64) {
        if deadline < self.next_sweep.get() {
            self.next_sweep.set(deadline);
            let client = self.clone();
            spawn_local(async move {
                js::sleep(deadline - js::now() + 1.0, false).await;
                if client.next_sweep.get() == deadline {
                    client.next_sweep.set(f64::INFINITY);
                    client.sweep();
                }
            });
        }
    }

    /// Ends the calls that are aborted or overdue. One timer serves them all.
    fn sweep(self: &Rc<Self>) {
        let (now, mut earliest) = (js::now(), f64::INFINITY);
        for call in self.open_calls() {
            if call.is_aborted() {
                call.items().iter().for_each(|items| items.discard_buffer());
                self.finish(&call, Err(Failure::new(ErrorKind::Cancelled, "the call was aborted")));
            } else if call.deadline.get() <= now {
                self.finish(
                    &call,
                    Err(call.unanswered(Failure::new(ErrorKind::Timeout, "no answer came within the timeout"))),
                );
            } else {
                earliest = earliest.min(call.deadline.get());
            }
        }
        self.sweep_by(earliest);
    }

    /// Takes a call off the list, and off its carrier. Returns false if it had ended already.
    pub(crate) fn release(self: &Rc<Self>, call: &Call) -> bool {
        let Ok(position) = self.position(call.id) else { return false };
        self.open.borrow_mut().remove(position);
        if let Carrier::Socket(socket) = call.carrier.take() {
            socket.release(call);
        }
        self.flush_soon();
        true
    }

    pub(crate) fn finish(self: &Rc<Self>, call: &Rc<Call>, outcome: Result<JsValue, Failure>) {
        if !self.release(call) {
            return;
        }
        if outcome.is_err() || !call.method.changes_sign_in() {
            return self.deliver(call, outcome);
        }
        let (client, call) = (self.clone(), call.clone());
        spawn_local(async move {
            client.follow_own_sign_in();
            // The call has succeeded, whatever becomes of this.
            let _ = client.refresh().await;
            client.deliver(&call, outcome);
        });
    }

    pub(crate) fn follow_own_sign_in(self: &Rc<Self>) {
        self.change_identity(None);
        js::call_page(&self.on_sign_in, &JsValue::UNDEFINED, &[]);
    }

    pub(crate) fn change_identity(self: &Rc<Self>, token: Option<String>) {
        self.token.replace(token);
        self.identity.set(self.identity.get() + 1);
        self.sockets.retire();
        // A watch starts anew, so that it shows what the new caller may read.
        for call in self
            .open_calls()
            .iter()
            .filter(|call| call.method.is_watch() && !matches!(*call.carrier.borrow(), Carrier::None))
        {
            call.items().iter().for_each(|items| items.discard_buffer());
            self.fail(call, Failure::new(ErrorKind::Transport, "the sign-in changed"));
        }
    }

    /// Handles a response, a notification, or an array of them. Returns an error that names no call.
    pub(crate) fn receive(self: &Rc<Self>, parsed: JsValue, is_from: &dyn Fn(&Carrier) -> bool) -> Option<JsValue> {
        let messages = parsed.dyn_into::<Array>().unwrap_or_else(|only| Array::of1(&only));
        let mut general = None;
        for message in messages.iter().filter(JsValue::is_object) {
            let message: &Message = message.unchecked_ref();
            let (id, error) = (message.id(), message.error());
            match self.find(&id) {
                None if id.is_null() && error.is_object() => general = Some(error),
                None if id.is_undefined() => self.receive_notice(message, is_from),
                None => {}
                // A late word from a connection that the call has left.
                Some(call) if !is_from(&call.carrier.borrow()) => {}
                Some(call) if error.is_object() => self.fail(&call, Failure::of_error(&error, None)),
                Some(call) => {
                    call.items().iter().for_each(|items| items.note_server_ended());
                    self.finish(&call, Ok(message.result()));
                }
            }
        }
        general
    }

    /// Ends a call with a failure, or sends it again if that is safe and may help.
    pub(crate) fn fail(self: &Rc<Self>, call: &Rc<Call>, failure: Failure) {
        if failure.kind == ErrorKind::Unauthenticated
            && self.token.borrow().is_none()
            && matches!(*call.carrier.borrow(), Carrier::Socket(_))
        {
            // A socket keeps the cookie that it opened with, and another tab may have signed in since.
            self.sockets.retire();
        }
        // These are decided before the server looks for the key, so they say nothing of an earlier attempt.
        let hides_outcome = call.may_have_run.get()
            && matches!(
                failure.kind,
                ErrorKind::Limit
                    | ErrorKind::Outdated
                    | ErrorKind::Unauthenticated
                    | ErrorKind::Forbidden
                    | ErrorKind::Timeout
            );
        if failure.kind != ErrorKind::Transport && !(hides_outcome && failure.kind == ErrorKind::Limit) {
            return self.finish(call, Err(if hides_outcome { call.unanswered(failure) } else { failure }));
        }
        call.may_have_run.set(call.sent_as.get().is_some() && !call.overload().read_only);
        let (attempts, has_opened) = (call.attempts.get(), call.items().is_some_and(|items| items.has_opened()));
        let may_help = failure.status.is_none_or(|status| status == 200 || status >= 500);
        let is_safe = call.sent_as.get().is_none()
            || call.is_safe_to_repeat() && (call.items().is_none() || call.overload().read_only);
        let repeats = if has_opened { call.method.is_watch() } else { is_safe && may_help && attempts < MAX_RETRIES };
        if !repeats {
            return self.finish(call, Err(call.unanswered(failure)));
        }
        call.attempts.set(attempts + 1);
        if let Carrier::Socket(socket) = call.carrier.take() {
            socket.release(call);
        }
        let (client, call) = (self.clone(), call.clone());
        spawn_local(async move {
            js::sleep(js::back_off(attempts, 100.0, 5000.0), true).await;
            client.enqueue(call);
        });
    }

    pub(crate) fn close(self: &Rc<Self>) {
        self.is_closed.set(true);
        for call in self.open_calls() {
            self.finish(&call, Err(Failure::new(ErrorKind::Cancelled, "the client is closed")));
        }
        self.sockets.retire();
    }
}

impl Call {
    /// Adds what the page can assume of a call that got no answer.
    pub(crate) fn unanswered(&self, failure: Failure) -> Failure {
        failure.noting(match (self.sent_as.get().is_some(), self.overload().read_only) {
            (false, _) => "; nothing was sent",
            (true, false) => "; the call's outcome is unknown",
            (true, true) => "",
        })
    }
}

/// One request, or a batch.
pub(crate) fn body_of(calls: &[Rc<Call>]) -> String {
    let requests: Vec<&str> = calls.iter().map(|call| call.request.as_str()).collect();
    if let [only] = requests[..] { only.into() } else { ["[", &requests.join(","), "]"].concat() }
}
