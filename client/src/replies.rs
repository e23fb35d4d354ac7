//! Reads the envelopes of the server's messages. Results and items stay JavaScript values, and never enter wasm.

use js_sys::Array;
use server_methods_client_core::{CallId, Carrier, Reply};
use server_methods_protocol::wire::{ITEM, OPEN};
use wasm_bindgen::prelude::*;

use crate::call::{Dispatch, Event};
use crate::exception::{Failure, server_failure};
use crate::js;

#[wasm_bindgen]
extern "C" {
    /// A response or a notification.
    type Envelope;
    #[wasm_bindgen(method, getter)]
    fn id(this: &Envelope) -> JsValue;
    #[wasm_bindgen(method, getter)]
    fn result(this: &Envelope) -> JsValue;
    #[wasm_bindgen(method, getter)]
    fn error(this: &Envelope) -> JsValue;
    #[wasm_bindgen(method, getter)]
    fn method(this: &Envelope) -> JsValue;
    #[wasm_bindgen(method, getter)]
    fn params(this: &Envelope) -> StreamParams;

    type StreamParams;
    #[wasm_bindgen(method, getter)]
    fn id(this: &StreamParams) -> JsValue;
    #[wasm_bindgen(method, getter)]
    fn value(this: &StreamParams) -> JsValue;
}

pub(crate) enum Message {
    About(CallId, Reply<JsValue>),
    /// An error that names no call: the server has refused a whole request or frame.
    Refusal(Failure),
}

fn call_id(id: &JsValue) -> Option<CallId> {
    js::number(id).map(|number| CallId(number as u32))
}

/// Gives `None` for what is no message of the server's.
pub(crate) fn read(parsed: &JsValue) -> Option<Message> {
    if !parsed.is_object() {
        return None;
    }
    let envelope: &Envelope = parsed.unchecked_ref();
    let id = envelope.id();
    let error = envelope.error();
    match call_id(&id) {
        Some(id) if error.is_object() => Some(Message::About(id, Reply::Error(server_failure(error)))),
        Some(id) => Some(Message::About(id, Reply::Result(envelope.result()))),
        None if id.is_null() && error.is_object() => Some(Message::Refusal(server_failure(error))),
        None if id.is_undefined() => read_notification(envelope),
        None => None,
    }
}

fn read_notification(envelope: &Envelope) -> Option<Message> {
    let params = envelope.params();
    if !params.is_object() {
        return None;
    }
    let reply = match envelope.method().as_string()?.as_str() {
        OPEN => Reply::Opened,
        ITEM => Reply::Item(params.value()),
        _ => return None,
    };
    Some(Message::About(call_id(&params.id())?, reply))
}

/// Gives the core a message, or an array of them. Returns the refusal among them, if there is one.
pub(crate) fn pass_on(parsed: JsValue, carrier: Carrier, dispatch: &Dispatch) -> Option<Failure> {
    let mut refusal = None;
    let mut take = |parsed| match read(&parsed) {
        Some(Message::About(id, reply)) => dispatch(Event::Reply { carrier, id, reply }),
        Some(Message::Refusal(failure)) => refusal = Some(failure),
        None => {}
    };
    match parsed.dyn_into::<Array>() {
        Ok(messages) => {
            for message in messages {
                take(message);
            }
        }
        Err(only) => take(only),
    }
    refusal
}

/// Why a call has no answer in an HTTP response that has been read.
pub(crate) fn unanswered(refusal: Option<Failure>, status: u16) -> Failure {
    match refusal {
        Some(refusal) => Failure { status: (status != 200).then_some(status), ..refusal },
        None => Failure::of_status(status),
    }
}
