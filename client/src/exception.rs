//! Making `ServerMethodException`s.

use js_sys::Object;
use serde::Serialize;
use server_methods_protocol::{ErrorKind, Issue, summarize};
use wasm_bindgen::prelude::*;

use crate::js::{self, ServerMethodException};

#[derive(Serialize)]
struct IssueFields<'a> {
    path: &'a str,
    expected: &'a str,
    got: &'a str,
    message: &'a str,
}

pub(crate) fn issue_list(issues: &[Issue]) -> JsValue {
    let convert = |Issue { path, expected, got, message, .. }: &Issue| {
        serde_wasm_bindgen::to_value(&IssueFields { path, expected, got, message }).unwrap_or_default()
    };
    issues.iter().map(convert).collect::<js_sys::Array>().into()
}

/// What went wrong, before it is known which call it concerns.
#[derive(Clone)]
pub(crate) struct Failure {
    pub(crate) kind: ErrorKind,
    message: String,
    /// The exception's other fields.
    fields: JsValue,
    pub(crate) status: Option<u16>,
}

impl Failure {
    pub(crate) fn new(kind: ErrorKind, message: &str) -> Self {
        Self { kind, message: message.into(), fields: JsValue::UNDEFINED, status: None }
    }

    pub(crate) fn transport(message: &str, cause: &JsValue) -> Self {
        let cause = js::get(cause, "message").as_string().map(|cause| [" (", &cause, ")"].concat()).unwrap_or_default();
        Self::new(ErrorKind::Transport, &[message, &cause].concat())
    }

    /// An HTTP response that holds no answer.
    pub(crate) fn of_status(status: u16) -> Self {
        let message =
            ["the server answered with HTTP status ", &js::spell(&status.into()), ", and not in JSON-RPC"].concat();
        Self { status: Some(status), ..Self::new(ErrorKind::Transport, &message) }
    }

    pub(crate) fn invalid(method: &str, issues: &[Issue]) -> Self {
        Self {
            fields: js::object(&[("issues", &issue_list(issues))]),
            ..Self::new(ErrorKind::Validation, &summarize(method, issues))
        }
    }

    /// The `error` of a response.
    pub(crate) fn of_error(error: &JsValue, status: Option<u16>) -> Self {
        let data = js::get(error, "data");
        let kind = js::get(&data, "kind")
            .as_string()
            .and_then(|name| ErrorKind::from_name(&name))
            .unwrap_or(ErrorKind::Internal);
        let fields = Object::assign(
            js::object(&[("code", &js::get(error, "code"))]).unchecked_ref::<Object>(),
            data.unchecked_ref(),
        );
        Self { kind, message: js::spell(&js::get(error, "message")), fields: fields.into(), status }
    }

    pub(crate) fn noting(mut self, note: &str) -> Self {
        self.message.push_str(note);
        self
    }

    pub(crate) fn into_exception(self, method: Option<&str>) -> JsValue {
        let (kind, code) = (self.kind.name().into(), self.kind.code().into());
        let fields = js::object(&[
            ("kind", &kind),
            ("code", &code),
            ("method", &method.into()),
            ("status", &self.status.into()),
        ]);
        Object::assign(fields.unchecked_ref::<Object>(), self.fields.unchecked_ref());
        ServerMethodException::new(&self.message.into(), &fields).into()
    }
}
