//! What comes back for a call, and whether to send it again when nothing does.

use std::rc::Rc;

use js_sys::Array;
use server_methods_protocol::ErrorKind;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::spawn_local;

use crate::call::{Call, Carrier};
use crate::client::Client;
use crate::exception::Failure;
use crate::js::{self, Message};

pub(crate) const MAX_RETRIES: u32 = 5;

impl Client {
    /// Handles a response, a notification, or an array of them. Returns an error that names no call.
    pub(crate) fn receive(self: &Rc<Self>, parsed: JsValue, is_from: &dyn Fn(&Carrier) -> bool) -> Option<JsValue> {
        let messages = parsed.dyn_into::<Array>().unwrap_or_else(|only| Array::of1(&only));
        let mut general = None;
        for message in messages.iter().filter(JsValue::is_object) {
            let message: &Message = message.unchecked_ref();
            let (id, error) = (message.id(), message.error());
            match self.find(&id) {
                None if id.is_null() && error.is_object() => general = Some(error),
                None if id.is_undefined() => self.receive_notice(message, is_from),
                None => {}
                // A late word from a connection that the call has left.
                Some(call) if !is_from(&call.carrier.borrow()) => {}
                Some(call) if error.is_object() => self.fail(&call, Failure::of_error(&error, None)),
                Some(call) => {
                    call.items().iter().for_each(|items| items.note_server_ended());
                    self.finish(&call, Ok(message.result()));
                }
            }
        }
        general
    }

    /// Ends a call with a failure, or sends it again if that is safe and may help.
    pub(crate) fn fail(self: &Rc<Self>, call: &Rc<Call>, failure: Failure) {
        if failure.kind == ErrorKind::Unauthenticated
            && self.token.borrow().is_none()
            && matches!(*call.carrier.borrow(), Carrier::Socket(_))
        {
            self.sockets.doubt_cookie();
        }
        // These are decided before the server looks for the key, so they say nothing of an earlier attempt.
        let hides_outcome = call.may_have_run.get()
            && matches!(
                failure.kind,
                ErrorKind::Limit
                    | ErrorKind::Outdated
                    | ErrorKind::Unauthenticated
                    | ErrorKind::Forbidden
                    | ErrorKind::Timeout
            );
        if failure.kind != ErrorKind::Transport && !(hides_outcome && failure.kind == ErrorKind::Limit) {
            return self.finish(call, Err(if hides_outcome { call.unanswered(failure) } else { failure }));
        }
        call.may_have_run.set(call.sent_as.get().is_some() && !call.overload().read_only);
        let (attempts, has_opened) = (call.attempts.get(), call.items().is_some_and(|items| items.has_opened()));
        let may_help = failure.status.is_none_or(|status| status == 200 || status >= 500);
        let is_safe = call.sent_as.get().is_none()
            || call.is_safe_to_repeat() && (call.items().is_none() || call.overload().read_only);
        let repeats = if has_opened { call.method.is_watch() } else { is_safe && may_help && attempts < MAX_RETRIES };
        if !repeats {
            return self.finish(call, Err(call.unanswered(failure)));
        }
        call.attempts.set(attempts + 1);
        if let Carrier::Socket(socket) = call.carrier.take() {
            socket.release(call);
        }
        let (client, call) = (self.clone(), call.clone());
        spawn_local(async move {
            js::sleep(js::back_off(attempts, 100.0, 5000.0), true).await;
            client.enqueue(call);
        });
    }
}

impl Call {
    /// Adds what the page can assume of a call that got no answer.
    pub(crate) fn unanswered(&self, failure: Failure) -> Failure {
        failure.noting(match (self.sent_as.get().is_some(), self.overload().read_only) {
            (false, _) => "; nothing was sent",
            (true, false) => "; the call's outcome is unknown",
            (true, true) => "",
        })
    }
}
