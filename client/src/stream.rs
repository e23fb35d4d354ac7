//! The items of a streaming method, between the transport and `for await`.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use js_sys::Promise;
use server_methods_protocol::wire::{CREDIT, ITEM, OPEN, STREAM_WINDOW};
use wasm_bindgen::prelude::*;

use crate::call::{Call, Carrier, digits};
use crate::client::Client;
use crate::js::{self, Deferred};

pub(crate) struct Items {
    pub(crate) ready: Deferred,
    buffer: RefCell<VecDeque<JsValue>>,
    /// Calls of `next()` that have no item yet.
    waiting: RefCell<VecDeque<Deferred>>,
    /// Resolved when a full buffer has room again.
    room: RefCell<Option<Deferred>>,
    /// How many items the page has taken that the server has not been told of.
    taken: Cell<u32>,
    has_opened: Cell<bool>,
    has_server_ended: Cell<bool>,
    has_ended: Cell<bool>,
    /// Thrown once, after the last item.
    exception: RefCell<Option<JsValue>>,
}

impl Items {
    pub(crate) fn new() -> Self {
        let (buffer, waiting, room, taken, has_opened, has_server_ended, has_ended, exception) = Default::default();
        Self { ready: js::deferred(), buffer, waiting, room, taken, has_opened, has_server_ended, has_ended, exception }
    }

    pub(crate) fn has_opened(&self) -> bool {
        self.has_opened.get()
    }

    pub(crate) fn has_server_ended(&self) -> bool {
        self.has_server_ended.get()
    }

    pub(crate) fn note_server_ended(&self) {
        self.has_server_ended.set(true);
    }

    pub(crate) fn wait_for_room(&self) -> Option<Promise> {
        let is_full = self.buffer.borrow().len() >= STREAM_WINDOW as usize && !self.has_ended.get();
        is_full.then(|| self.room.borrow_mut().insert(js::deferred()).promise())
    }

    pub(crate) fn end(&self, exception: Option<JsValue>) {
        match &exception {
            Some(exception) => self.ready.reject(exception),
            None => self.ready.resolve(&JsValue::UNDEFINED),
        }
        self.has_ended.set(true);
        self.exception.replace(exception);
        self.hand_over();
    }

    pub(crate) fn discard_buffer(&self) {
        self.buffer.take();
    }

    /// Answers each waiting `next()` that can be answered.
    fn hand_over(&self) {
        while !self.buffer.borrow().is_empty() || self.has_ended.get() {
            let Some(next) = self.waiting.borrow_mut().pop_front() else { break };
            let item = self.buffer.borrow_mut().pop_front();
            self.taken.set(self.taken.get() + 1);
            match self.exception.borrow_mut().take_if(|_| item.is_none()) {
                Some(exception) => next.reject(&exception),
                None => {
                    next.resolve(&js::object(&[("done", &item.is_none().into()), ("value", &item.unwrap_or_default())]))
                }
            }
        }
        if self.buffer.borrow().len() < STREAM_WINDOW as usize || self.has_ended.get() {
            self.room.take().iter().for_each(|room| room.resolve(&JsValue::UNDEFINED));
        }
    }
}

impl Call {
    pub(crate) fn next_item(&self, items: &Items) -> Promise {
        let next = js::deferred();
        items.waiting.borrow_mut().push_back(next.clone());
        self.pass_on(items);
        next.promise()
    }

    fn pass_on(&self, items: &Items) {
        items.hand_over();
        if let Carrier::Socket(socket) = &*self.carrier.borrow()
            && items.taken.get() >= STREAM_WINDOW / 2
        {
            socket.notify(CREDIT, &["\"id\":", &digits(self.id), ",\"count\":", &digits(items.taken.take())].concat());
        }
    }
}

impl Client {
    pub(crate) fn receive_notice(self: &Rc<Self>, message: &JsValue, is_from: &dyn Fn(&Carrier) -> bool) {
        let params = js::get(message, "params");
        let Some(call) = self.find(&js::get(&params, "id")).filter(|call| is_from(&call.carrier.borrow())) else {
            return;
        };
        let Some(items) = call.items() else { return };
        match js::get(message, "method").as_string().as_deref() {
            Some(ITEM) => items.buffer.borrow_mut().push_back(call.decode(js::get(&params, "value"))),
            Some(OPEN) => {
                call.attempts.set(0);
                if !call.has_own_timeout {
                    call.deadline.set(f64::INFINITY);
                }
                items.ready.resolve(&JsValue::UNDEFINED);
                if items.has_opened.replace(true) {
                    // The page will read everything anew, so older changes would only mislead it.
                    items.discard_buffer();
                    items.taken.set(0);
                    items.buffer.borrow_mut().push_back(js::object(&[("type", &"missed".into())]));
                }
            }
            _ => {}
        }
        call.pass_on(items);
    }
}
