//! Where each outcome goes: the callback, the promise, or one of the page's two handlers.

use js_sys::Array;
use server_methods_protocol::{Inspect, Kind, Type, Validator};
use wasm_bindgen::prelude::*;

use crate::call::{Call, Form};
use crate::client::Client;
use crate::exception::Failure;
use crate::js::{self, Untyped};
use crate::value::{PageValue, decode};

impl Client {
    pub(crate) fn observe(&self, method: &str, arguments: &Array) -> JsValue {
        if !self.on_call.is_function() {
            return JsValue::UNDEFINED;
        }
        js::call_page(
            &self.on_call,
            &JsValue::UNDEFINED,
            &[&js::object(&[("method", &method.into()), ("arguments", arguments)])],
        )
    }

    /// Ends a call whose arguments are wrong, and gives its exception.
    pub(crate) fn refuse(&self, call: &Call, failure: Failure) -> JsValue {
        let exception = call.exception(failure);
        self.route(call, &exception, "onValidationError", [&call.overload().described, &call.arguments, &exception]);
        exception
    }

    pub(crate) fn deliver(&self, call: &Call, outcome: Result<JsValue, Failure>) {
        match (outcome.map(|result| call.result(result)), &call.form) {
            (Ok(_), Form::Stream(items)) => items.end(None),
            (Ok(result), Form::Promise(promise)) => promise.resolve(&result),
            (Ok(result), Form::Callback(callback)) => {
                let is_void = call.overload().returns.is_none();
                js::call_page(
                    callback,
                    &JsValue::UNDEFINED,
                    &[&if is_void { js::EMPTY.with(JsValue::clone) } else { result }],
                );
            }
            (Ok(_), Form::Blocking) => {}
            (Err(failure), _) => {
                let exception = call.exception(failure);
                self.route(
                    call,
                    &exception,
                    "onCallServerError",
                    [&exception, &call.overload().described, &call.arguments],
                );
            }
        }
    }

    fn route(&self, call: &Call, exception: &JsValue, handler_name: &str, arguments: [&JsValue; 3]) {
        // Read now, since the page may have replaced it while the call was under way.
        let handler = js::get(&self.surface, handler_name);
        // The built-in handlers serve only callbacks, which have no other way to fail.
        let is_wanted = matches!(call.form, Form::Callback(_)) || !self.built_in_handlers.includes(&handler, 0);
        if handler.is_function() && is_wanted {
            js::call_page(&handler, &self.surface, &arguments);
        }
        match &call.form {
            Form::Callback(callback) if !handler.is_function() => {
                drop(js::call_page(callback, &JsValue::UNDEFINED, &[exception]))
            }
            Form::Promise(promise) => promise.reject(exception),
            Form::Stream(items) => items.end(Some(exception.clone())),
            Form::Callback(_) | Form::Blocking => {}
        }
    }
}

impl Call {
    pub(crate) fn decode(&self, value: JsValue) -> JsValue {
        self.overload().returns.as_ref().map_or(JsValue::UNDEFINED, |returns| decode(returns, value))
    }

    pub(crate) fn result(&self, value: JsValue) -> JsValue {
        self.tell_observer(&JsValue::UNDEFINED);
        self.decode(value)
    }

    pub(crate) fn exception(&self, failure: Failure) -> JsValue {
        let exception = failure.into_exception(Some(&self.method.name));
        self.tell_observer(&exception);
        exception
    }

    fn tell_observer(&self, exception: &JsValue) {
        if self.observer.is_function() {
            let outcome = js::object(&[("exception", exception), ("duration", &(js::now() - self.started).into())]);
            js::call_page(&self.observer, &JsValue::UNDEFINED, &[&outcome]);
        }
    }
}

/// What is wrong with one value of a parameter. For `rest`, that is one of its items.
pub(crate) fn first_issue(name: &str, ty: &Type, value: JsValue) -> Option<String> {
    let mut validator = Validator::new(64);
    validator.check(name, if let Kind::Rest(item) = &ty.kind { item } else { ty }, &PageValue(value));
    validator.take_issues().into_iter().next().map(|issue| issue.message)
}

/// The text of the built-in `onValidationError`.
pub(crate) fn describe_refusal(method: &Untyped, arguments: &Array) -> String {
    let read = |param: JsValue| {
        let param: Untyped = param.unchecked_into();
        Some((param.get_name(), Type::read(&PageValue(param.get_type()))?))
    };
    let (name, params): (_, Vec<_>) =
        (method.get_name(), method.get_parameters().into_iter().filter_map(read).collect());
    let (count, is_rest) = (arguments.length() as usize, |ty: &Type| matches!(ty.kind, Kind::Rest(_)));
    let rest = params.last().filter(|(_, ty)| is_rest(ty));
    if params.iter().skip(count).any(|(_, ty)| !ty.optional && !is_rest(ty)) || count > params.len() && rest.is_none() {
        return ["Server method ", &name, " received an invalid number of arguments"].concat();
    }
    let mut text = ["Type mismatch(es) in server method ", &name, ":"].concat();
    for (index, PageValue(value)) in PageValue(arguments.clone().into()).items().into_iter().enumerate() {
        let Some((name, ty)) = params.get(index).or(rest) else { continue };
        let actual = js::spell(&value.js_typeof());
        if let Some(issue) = first_issue(name, ty, value) {
            text += &["\n - Parameter '", name, "' expected type '", &ty.name(), "' not type '", &actual, "'"].concat();
            // The line above would leave the reader guessing at a bound, or at a part of an object.
            if issue != [name, ": expected ", &ty.name(), ", got ", &actual].concat() {
                text += &[" (", &issue, ")"].concat();
            }
        }
    }
    text
}
