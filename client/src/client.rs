//! The calls that are under way, from their start to their end or their deadline.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use js_sys::{Array, Uint8Array};
use server_methods_protocol::ErrorKind;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::spawn_local;

use crate::call::{Call, Carrier};
use crate::exception::Failure;
use crate::js;
use crate::manifest::Stubs;
use crate::socket::Sockets;

const DEFAULT_TIMEOUT: f64 = 60_000.0;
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
    pub(crate) identity: Cell<u32>,
    /// Every call that has not ended, by id.
    pub(crate) open: RefCell<VecDeque<Rc<Call>>>,
    /// Those that are ready to be sent.
    pub(crate) queue: RefCell<VecDeque<Rc<Call>>>,
    pub(crate) flush_is_due: Cell<bool>,
    pub(crate) turn_started: Cell<Option<f64>>,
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

    pub(crate) fn close(self: &Rc<Self>) {
        self.is_closed.set(true);
        for call in self.open_calls() {
            self.finish(&call, Err(Failure::new(ErrorKind::Cancelled, "the client is closed")));
        }
        self.sockets.retire();
    }
}
