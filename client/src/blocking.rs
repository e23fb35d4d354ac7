//! The `.sync` form, over a blocking XMLHttpRequest.

use std::rc::Rc;

use server_methods_protocol::ErrorKind;
use server_methods_protocol::wire::{MANIFEST_PATH, RPC_PATH};
use wasm_bindgen::prelude::*;
use web_sys::XmlHttpRequest;

use crate::call::Call;
use crate::client::Client;
use crate::exception::Failure;
use crate::http::{UNREACHABLE, unanswered};
use crate::js::{self, Message};
use crate::replies::MAX_RETRIES;

const UNAVAILABLE: &str =
    ".sync() is not available here: it needs XMLHttpRequest, which only pages and Web Workers have. Use await";

impl Client {
    pub(crate) fn call_blocking(self: &Rc<Self>, call: &Call) -> Result<JsValue, Failure> {
        if !js::has_global("XMLHttpRequest") {
            return Err(Failure::new(ErrorKind::Transport, UNAVAILABLE));
        }
        self.obstacle(call).map_or(Ok(()), Err)?;
        call.sent_as.set(Some(0));
        let mut retries = if call.is_safe_to_repeat() { MAX_RETRIES } else { 0 };
        let result = loop {
            match self.attempt(call) {
                Err(failure) if failure.kind == ErrorKind::Transport && retries > 0 => retries -= 1,
                Err(failure) if failure.kind == ErrorKind::Transport => return Err(call.unanswered(failure)),
                outcome => break outcome?,
            }
        };
        if call.method.changes_sign_in() {
            self.follow_own_sign_in();
            let _ = self
                .exchange(MANIFEST_PATH, None, self.timeout)
                .and_then(|(manifest, status)| self.install(manifest, status));
        }
        Ok(result)
    }

    fn attempt(&self, call: &Call) -> Result<JsValue, Failure> {
        let (parsed, status) = self.exchange(RPC_PATH, Some(&call.request), call.deadline.get() - js::now())?;
        let error = js::get(&parsed, "error");
        if js::get(&parsed, "id").as_f64() == Some(call.id.into()) && !error.is_object() {
            return Ok(parsed.unchecked_ref::<Message>().result());
        }
        Err(unanswered(Some(error).filter(|error| js::get(error, "code").as_f64().is_some()), status))
    }

    fn exchange(&self, path: &str, body: Option<&str>, timeout: f64) -> Result<(JsValue, u16), Failure> {
        let failed = |error: JsValue| match js::get(&error, "name").as_string().as_deref() {
            Some("TimeoutError") => Failure::new(ErrorKind::Timeout, "no answer came within the timeout"),
            _ => Failure::transport(UNREACHABLE, &error),
        };
        let request = XmlHttpRequest::new().map_err(failed)?;
        request
            .open_with_async(if body.is_some() { "POST" } else { "GET" }, &[&self.url, path].concat(), false)
            .map_err(failed)?;
        // Only a worker may set this; a page throws.
        let _ = js_sys::Reflect::set(&request, &"timeout".into(), &timeout.clamp(1.0, 2e9).into());
        self.each_header(body.is_some(), &|name, value| request.set_request_header(name, value))?;
        request.send_with_opt_str(body).map_err(failed)?;
        let status = request.status().map_err(failed)?;
        Ok((js::parse(&js::get(&request, "responseText")).map_err(|_| Failure::of_status(status))?, status))
    }
}
