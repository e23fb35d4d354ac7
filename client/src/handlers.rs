//! Where a failure goes: to one of the page's two handlers, and to the callback, the promise or the loop.

use js_sys::Array;
use wasm_bindgen::prelude::*;

use crate::call::{Form, PageCall};
use crate::exception::Failure;
use crate::js;

pub(crate) struct Handlers {
    /// The `ServerMethods` object, whose properties they are.
    pub(crate) surface: JsValue,
    pub(crate) built_in: Array,
}

impl Handlers {
    /// Ends a call that must not be sent, and gives its exception.
    pub(crate) fn refuse(&self, call: &PageCall, failure: Failure) -> JsValue {
        let exception = call.conclude_failure(failure);
        let server_method = call.stub.server_method(call.overload);
        self.route(call, &exception, "onValidationError", &[&server_method, &call.arguments, &exception]);
        exception
    }

    /// Ends a call that was valid.
    pub(crate) fn fail(&self, call: &PageCall, failure: Failure) {
        let exception = call.conclude_failure(failure);
        let server_method = call.stub.server_method(call.overload);
        self.route(call, &exception, "onCallServerError", &[&exception, &server_method, &call.arguments]);
    }

    fn route(&self, call: &PageCall, exception: &JsValue, handler_name: &str, arguments: &[&JsValue]) {
        // Read now, since the page may have replaced it while the call was under way.
        let handler = js::get(&self.surface, handler_name);
        // The built-in handlers serve only callbacks, which have no other way to fail.
        let is_wanted = matches!(call.form, Form::Callback(_)) || !self.built_in.includes(&handler, 0);
        if handler.is_function() && is_wanted {
            js::call_page(&handler, &self.surface, arguments);
        }
        match &call.form {
            Form::Callback(callback) if !handler.is_function() => {
                js::call_page(callback, &JsValue::UNDEFINED, &[exception]);
            }
            Form::Promise(promise) => promise.reject(exception),
            Form::Stream(stream) => stream.end(Some(exception.clone())),
            Form::Callback(_) | Form::Blocking => {}
        }
    }
}
