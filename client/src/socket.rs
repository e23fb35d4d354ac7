//! The WebSocket: opening, heartbeats, and reconnecting.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use server_methods_protocol::ErrorKind;
use server_methods_protocol::wire::{CANCEL, HELLO, PING, RPC_PATH};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::spawn_local;
use web_sys::WebSocket;

use crate::batching::body_of;
use crate::call::{Call, Carrier, digits};
use crate::client::{Client, Transport};
use crate::exception::Failure;
use crate::js;

const HEARTBEAT: f64 = 15_000.0;
/// Someone who is simply not signed in must not cause a new socket for each refused call.
const DOUBT_INTERVAL: f64 = 10_000.0;
const OPENING_TIME: f64 = 5000.0;

pub(crate) struct Socket {
    inner: WebSocket,
    has_opened: Cell<bool>,
    /// Whether anything has arrived since the last heartbeat.
    heard: Cell<bool>,
    carried: Cell<usize>,
    /// It takes no more calls, and closes when those that it has are done.
    is_retired: Cell<bool>,
    is_lost: Cell<bool>,
}

#[derive(Default)]
pub(crate) struct Sockets {
    current: RefCell<Option<Rc<Socket>>>,
    failures: Cell<u32>,
    is_backing_off: Cell<bool>,
    next_doubt: Cell<f64>,
}

impl Socket {
    fn is(&self, carrier: &Carrier) -> bool {
        matches!(carrier, Carrier::Socket(socket) if std::ptr::eq(&**socket, self))
    }

    fn send(&self, text: &str) {
        // A failure shows as the socket closing.
        let _ = self.inner.send_with_str(text);
    }

    /// `params` is the inside of a JSON object.
    pub(crate) fn notify(&self, method: &str, params: &str) {
        self.send(&["{\"jsonrpc\":\"2.0\",\"method\":\"", method, "\",\"params\":{", params, "}}"].concat());
    }

    pub(crate) fn send_calls(self: &Rc<Self>, calls: &[Rc<Call>]) {
        for call in calls {
            call.carrier.replace(Carrier::Socket(self.clone()));
        }
        self.carried.set(self.carried.get() + calls.len());
        self.send(&body_of(calls));
    }

    pub(crate) fn release(&self, call: &Call) {
        if call.items().is_some_and(|items| !items.has_server_ended()) && !self.is_lost.get() {
            self.notify(CANCEL, &["\"id\":", &digits(call.id)].concat());
        }
        self.carried.set(self.carried.get() - 1);
        self.close_if_done();
    }

    fn close_if_done(&self) {
        if self.is_retired.get() && self.carried.get() == 0 {
            let _ = self.inner.close();
        }
    }
}

impl Sockets {
    fn open(&self) -> Option<Rc<Socket>> {
        self.current
            .borrow()
            .clone()
            .filter(|socket| socket.inner.ready_state() == WebSocket::OPEN && socket.has_opened.get())
    }

    /// With `auto`, calls go by HTTP while the socket has a backlog.
    pub(crate) fn may_carry_calls(&self, client: &Client) -> bool {
        let has_room =
            |socket: Rc<Socket>| socket.inner.buffered_amount() as usize <= client.stubs.limits.get().body_bytes;
        client.transport == Transport::Socket || self.open().is_some_and(has_room)
    }

    /// A socket keeps the cookie that it opened with, and there may be a newer one by now.
    pub(crate) fn doubt_cookie(&self) {
        let now = js::now();
        if now >= self.next_doubt.get() {
            self.next_doubt.set(now + DOUBT_INTERVAL);
            self.retire();
        }
    }

    /// After a change of sign-in, calls must not go where the old one still counts.
    pub(crate) fn retire(&self) {
        if let Some(socket) = self.current.take() {
            socket.is_retired.set(true);
            socket.close_if_done();
        }
    }
}

impl Client {
    /// The socket if it is open, and otherwise whether it is on its way.
    pub(crate) fn socket_for_calls(self: &Rc<Self>) -> (Option<Rc<Socket>>, bool) {
        if self.transport == Transport::Socket || !self.sockets.is_backing_off.get() {
            self.connect();
        }
        (self.sockets.open(), self.sockets.current.borrow().is_some())
    }

    pub(crate) fn connect(self: &Rc<Self>) {
        // A socket cannot carry the page's headers.
        let is_wanted =
            self.transport == Transport::Socket || self.transport == Transport::Auto && self.headers.is_undefined();
        if !is_wanted || self.is_closed.get() || self.sockets.current.borrow().is_some() {
            return;
        }
        let inner = match WebSocket::new(&["ws", self.url.get(4..).unwrap_or_default(), RPC_PATH].concat()) {
            Ok(inner) => inner,
            Err(error) => return self.fail_waiting(Failure::transport("the socket cannot be opened", &error)),
        };
        let (has_opened, heard, carried, is_retired, is_lost) = Default::default();
        let socket = Rc::new(Socket { inner, has_opened, heard, carried, is_retired, is_lost });
        // Weak, so that the listener and the socket do not keep each other alive.
        let (client, weak) = (self.clone(), Rc::downgrade(&socket));
        let listener = Closure::<dyn Fn(JsValue)>::new(move |event: JsValue| {
            weak.upgrade().iter().for_each(|socket| client.on_event(socket, event.unchecked_ref()))
        });
        let listener = listener.into_js_value();
        for event in ["open", "message", "error", "close"] {
            let _ = socket.inner.add_event_listener_with_callback(event, listener.unchecked_ref());
        }
        // A browser runs all promise jobs between two listeners, so this one sees the end of the turn that replies began.
        let client = self.clone();
        let end_turn = Closure::<dyn Fn(JsValue)>::new(move |_| client.end_turn()).into_js_value();
        let _ = socket.inner.add_event_listener_with_callback("message", end_turn.unchecked_ref());
        self.sockets.current.replace(Some(socket.clone()));
        spawn_local(self.clone().keep_alive(socket));
    }

    fn on_event(self: &Rc<Self>, socket: &Rc<Socket>, event: &js::Event) {
        socket.heard.set(true);
        match event.kind().as_string().as_deref() {
            _ if socket.is_lost.get() => {}
            Some("open") => {
                let token = js::stringify(&self.token.borrow().as_deref().map_or(JsValue::NULL, JsValue::from));
                socket.notify(HELLO, &["\"token\":", &token.unwrap_or_default()].concat());
                socket.has_opened.set(true);
                self.flush_soon();
            }
            Some("message") => {
                self.sockets.failures.set(0);
                self.begin_turn();
                // The server has refused a whole frame, and there is no telling which.
                if let Some(error) =
                    js::parse(&event.data()).ok().and_then(|parsed| self.receive(parsed, &|carrier| socket.is(carrier)))
                {
                    self.lose(socket, &js::spell(&js::get(&error, "message")));
                }
            }
            _ => self.lose(socket, "the socket closed"),
        }
    }

    async fn keep_alive(self: Rc<Self>, socket: Rc<Socket>) {
        js::sleep(OPENING_TIME, false).await;
        let mut is_alive = socket.has_opened.get();
        while is_alive && !socket.is_lost.get() {
            socket.heard.set(false);
            js::sleep(HEARTBEAT, false).await;
            if !socket.heard.get() && !socket.is_lost.get() {
                socket.send(&["{\"jsonrpc\":\"2.0\",\"id\":0,\"method\":\"", PING, "\"}"].concat());
                js::sleep(HEARTBEAT, false).await;
                is_alive = socket.heard.get();
            }
        }
        self.lose(&socket, "the socket went silent");
    }

    fn lose(self: &Rc<Self>, socket: &Rc<Socket>, why: &str) {
        if socket.is_lost.replace(true) {
            return;
        }
        let _ = socket.inner.close();
        let failure = Failure::new(ErrorKind::Transport, why);
        if !socket.is_retired.get() {
            self.sockets.current.take();
            self.reconnect_later();
            if !socket.has_opened.get() {
                self.fail_waiting(failure.clone());
            }
        }
        let was_carried = |call: &&Rc<Call>| socket.is(&call.carrier.borrow());
        self.open_calls().iter().filter(was_carried).for_each(|call| self.fail(call, failure.clone()));
        self.flush_soon();
    }

    /// With `auto`, they go by HTTP instead.
    fn fail_waiting(self: &Rc<Self>, failure: Failure) {
        if self.transport == Transport::Socket {
            self.take_queue().iter().for_each(|call| self.fail(call, failure.clone()));
        }
    }

    fn reconnect_later(self: &Rc<Self>) {
        let (client, failures) = (self.clone(), self.sockets.failures.get());
        self.sockets.failures.set(failures + 1);
        if !self.sockets.is_backing_off.replace(true) {
            spawn_local(async move {
                js::sleep(js::back_off(failures, 250.0, 30_000.0), false).await;
                client.sockets.is_backing_off.set(false);
                client.connect();
            });
        }
    }
}
