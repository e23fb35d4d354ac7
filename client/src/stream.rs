//! The promises of a stream's iterator.

use std::cell::RefCell;

use js_sys::Promise;
use serde::Serialize;
use server_methods_client_core::{Buffer, Next};
use wasm_bindgen::prelude::*;

use crate::js::{self, Deferred};

#[derive(Serialize)]
struct IteratorResult {
    done: bool,
    #[serde(with = "serde_wasm_bindgen::preserve")]
    value: JsValue,
}

/// What a watch yields once it has started again.
#[derive(Serialize)]
#[serde(tag = "type", rename = "missed")]
pub(crate) struct Missed {}

pub(crate) struct Stream {
    ready: Deferred,
    buffer: RefCell<Buffer<JsValue, Deferred>>,
}

impl Stream {
    pub(crate) fn new() -> Self {
        Self { ready: js::deferred(), buffer: RefCell::default() }
    }

    pub(crate) fn ready(&self) -> Promise {
        self.ready.promise()
    }

    pub(crate) fn open(&self) {
        self.ready.resolve(&JsValue::UNDEFINED);
    }

    /// The promise of one `next()`. It is settled by `hand_over`.
    pub(crate) fn ask(&self) -> Promise {
        let reader = js::deferred();
        let promise = reader.promise();
        self.buffer.borrow_mut().wait(reader);
        promise
    }

    pub(crate) fn push(&self, item: JsValue) {
        self.buffer.borrow_mut().push(item);
    }

    pub(crate) fn discard(&self) {
        self.buffer.borrow_mut().discard();
    }

    pub(crate) fn end(&self, exception: Option<JsValue>) {
        match &exception {
            Some(exception) => self.ready.reject(exception),
            None => self.open(),
        }
        self.buffer.borrow_mut().end(exception);
        self.hand_over();
    }

    /// Answers each `next()` that can be answered, and gives the number of items that they took.
    pub(crate) fn hand_over(&self) -> u32 {
        let mut taken = 0;
        loop {
            let Some((reader, next)) = self.buffer.borrow_mut().serve() else { return taken };
            match next {
                Next::Item(value) => {
                    taken += 1;
                    reader.resolve(&js::object(&IteratorResult { done: false, value }));
                }
                Next::Throw(exception) => reader.reject(&exception),
                Next::Done => reader.resolve(&js::object(&IteratorResult { done: true, value: JsValue::UNDEFINED })),
            }
        }
    }
}
