//! Failures, from what the server or the browser has said to a `ServerMethodException`.

use js_sys::{Array, Object};
use serde::Serialize;
use server_methods_client_core::Cause;
use server_methods_protocol::{ErrorKind, Issue};
use wasm_bindgen::prelude::*;

use crate::js::{self, ServerMethodException};

pub(crate) type Failure = server_methods_client_core::Failure<JsValue>;

#[derive(Serialize)]
struct ExceptionFields<'a> {
    kind: &'a str,
    code: i32,
    method: Option<&'a str>,
    status: Option<u16>,
}

#[derive(Serialize)]
struct IssueFields<'a> {
    path: &'a str,
    expected: &'a str,
    got: &'a str,
    message: &'a str,
}

pub(crate) fn issue_list(issues: &[Issue]) -> JsValue {
    let list = Array::new();
    for Issue { path, expected, got, message, .. } in issues {
        list.push(&js::object(&IssueFields { path, expected, got, message }));
    }
    list.into()
}

/// The failure in a response's `error`.
pub(crate) fn server_failure(error: JsValue) -> Failure {
    let kind = js::get(&js::get(&error, "data"), "kind").as_string();
    let kind = kind.and_then(|name| ErrorKind::from_name(&name)).unwrap_or(ErrorKind::Internal);
    let message = js::spell(&js::get(&error, "message"));
    Failure { kind, message, status: None, cause: Cause::Server(error) }
}

/// A failure of the connection, with the message of what the browser threw.
pub(crate) fn transport_failure(message: &str, thrown: &JsValue) -> Failure {
    match js::get(thrown, "message").as_string() {
        Some(cause) => Failure::transport(&format!("{message} ({cause})")),
        None => Failure::transport(message),
    }
}

pub(crate) fn exception(failure: Failure, method: Option<&str>) -> JsValue {
    let Failure { kind, message, status, cause } = failure;
    let fields = js::object(&ExceptionFields { kind: kind.name(), code: kind.code(), method, status });
    match cause {
        Cause::Client => {}
        Cause::Arguments(issues) => js::set(&fields, "issues", &issue_list(&issues)),
        Cause::Server(error) => {
            js::set(&fields, "code", &js::get(&error, "code"));
            Object::assign(fields.unchecked_ref::<Object>(), js::get(&error, "data").unchecked_ref());
        }
    }
    ServerMethodException::new(&message.into(), &fields).into()
}
