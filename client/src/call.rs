//! A call as the page sees it: what it passed, and how it waits for the outcome.

use std::ops::Deref;
use std::rc::Rc;

use js_sys::Array;
use serde::Serialize;
use server_methods_client_core::Overload;
use wasm_bindgen::prelude::*;
use web_sys::AbortSignal;

use crate::exception::{Failure, exception};
use crate::js::{self, Deferred};
use crate::stream::Stream;
use crate::stubs::Stub;
use crate::value::decode;

pub(crate) type Event = server_methods_client_core::Event<Caller>;

/// How a connection reports to the core.
pub(crate) type Dispatch = Rc<dyn Fn(Event)>;

/// Where a call's outcome goes.
pub(crate) enum Form {
    Callback(JsValue),
    Promise(Deferred),
    Blocking,
    Stream(Stream),
}

pub(crate) struct PageCall {
    pub(crate) stub: Rc<Stub>,
    /// The index of the overload that fitted, or came nearest.
    pub(crate) overload: usize,
    /// Without the callback.
    pub(crate) arguments: Array,
    pub(crate) form: Form,
    pub(crate) signal: Option<AbortSignal>,
    pub(crate) started: f64,
    /// The function that `onCall` returned.
    pub(crate) observer: Option<JsValue>,
}

/// What the core holds of a call.
#[derive(Clone)]
pub(crate) struct Caller(pub(crate) Rc<PageCall>);

impl server_methods_client_core::Caller for Caller {
    type Value = JsValue;
}

impl Deref for Caller {
    type Target = PageCall;

    fn deref(&self) -> &PageCall {
        &self.0
    }
}

/// What `onCall` is told.
#[derive(Serialize)]
struct Started<'a> {
    method: &'a str,
    #[serde(with = "serde_wasm_bindgen::preserve")]
    arguments: JsValue,
}

/// What the function that it returns is told.
#[derive(Serialize)]
struct Ended {
    #[serde(with = "serde_wasm_bindgen::preserve")]
    exception: JsValue,
    duration: f64,
}

/// Tells `onCall` of a call, and gives the function that wants to hear of its end.
pub(crate) fn observe(on_call: &JsValue, method: &str, arguments: &Array) -> Option<JsValue> {
    let started = js::object(&Started { method, arguments: arguments.into() });
    Some(js::call_page(on_call, &JsValue::UNDEFINED, &[&started])).filter(JsValue::is_function)
}

impl PageCall {
    pub(crate) fn method_name(&self) -> &str {
        &self.stub.method().name
    }

    pub(crate) fn overload(&self) -> &Overload {
        &self.stub.method().overloads[self.overload]
    }

    pub(crate) fn stream(&self) -> Option<&Stream> {
        if let Form::Stream(stream) = &self.form { Some(stream) } else { None }
    }

    pub(crate) fn is_aborted(&self) -> bool {
        self.signal.as_ref().is_some_and(AbortSignal::aborted)
    }

    /// A result or an item, as the page is to have it.
    pub(crate) fn decode(&self, value: JsValue) -> JsValue {
        match &self.overload().returns {
            Some(returns) => decode(returns, value),
            None => JsValue::UNDEFINED,
        }
    }

    /// Tells the observer that the call has ended well, and gives its result.
    pub(crate) fn conclude(&self, result: JsValue) -> JsValue {
        self.tell_observer(&JsValue::UNDEFINED);
        self.decode(result)
    }

    /// Tells the observer that the call has failed, and gives its exception.
    pub(crate) fn conclude_failure(&self, failure: Failure) -> JsValue {
        let exception = exception(failure, Some(self.method_name()));
        self.tell_observer(&exception);
        exception
    }

    /// Hands the result to the callback or the promise, or ends the stream.
    pub(crate) fn succeed(&self, result: JsValue) {
        let result = self.conclude(result);
        match &self.form {
            Form::Promise(promise) => promise.resolve(&result),
            Form::Callback(callback) => {
                let is_void = self.overload().returns.is_none();
                let value = if is_void { js::EMPTY.with(JsValue::clone) } else { result };
                js::call_page(callback, &JsValue::UNDEFINED, &[&value]);
            }
            Form::Stream(stream) => stream.end(None),
            Form::Blocking => {}
        }
    }

    fn tell_observer(&self, exception: &JsValue) {
        if let Some(observer) = &self.observer {
            let ended = Ended { exception: exception.clone(), duration: js::now() - self.started };
            js::call_page(observer, &JsValue::UNDEFINED, &[&js::object(&ended)]);
        }
    }
}
