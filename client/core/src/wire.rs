//! Every message that the client sends.

use std::io;

use serde::{Serialize, Serializer};
use server_methods_protocol::wire::{CANCEL, CREDIT, HELLO, PING};

use crate::ids::CallId;

/// No call has this id, so the answer to a ping is ignored.
const PING_ID: CallId = CallId(0);

/// A value that is written as JSON already, and goes into a message as it is.
#[derive(Clone, Debug, PartialEq)]
pub struct Json(Vec<u8>);

impl Json {
    /// Takes the output of a JSON writer, such as `JSON.stringify`.
    pub fn from_text(text: String) -> Self {
        Self(text.into_bytes())
    }

    /// The text to send.
    pub fn into_text(self) -> String {
        String::from_utf8(self.0).unwrap_or_default()
    }

    pub(crate) fn byte_count(&self) -> usize {
        self.0.len()
    }

    fn write(value: &impl Serialize, capacity: usize) -> Self {
        let mut bytes = Vec::with_capacity(capacity);
        let written = value.serialize(&mut serde_json::Serializer::with_formatter(&mut bytes, Verbatim));
        debug_assert!(written.is_ok(), "writing to memory cannot fail");
        Self(bytes)
    }
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

/// Copies a [`Json`] to the output. serde_json's `RawValue` would parse it first, and put a parser in the download.
struct Verbatim;

impl serde_json::ser::Formatter for Verbatim {
    fn write_byte_array<W: io::Write + ?Sized>(&mut self, writer: &mut W, json: &[u8]) -> io::Result<()> {
        writer.write_all(json)
    }
}

/// A JSON-RPC request or, without an id, a notification.
#[derive(Serialize)]
struct Message<'a> {
    jsonrpc: &'static str,
    method: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    meta: Option<Meta<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<CallId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    params: Option<Params<'a>>,
}

#[derive(Serialize)]
pub(crate) struct Meta<'a> {
    pub(crate) signature: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) key: Option<&'a str>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Params<'a> {
    Arguments(&'a Json),
    Hello { token: Option<&'a str> },
    Credit { id: CallId, count: u32 },
    Cancel { id: CallId },
}

impl<'a> Message<'a> {
    /// Enough for most messages, apart from their arguments.
    const USUAL_BYTES: usize = 160;

    fn new(method: &'a str) -> Self {
        Self { jsonrpc: "2.0", method, meta: None, id: None, params: None }
    }

    fn into_text(self) -> String {
        Json::write(&self, Self::USUAL_BYTES).into_text()
    }
}

pub(crate) fn call(id: CallId, method: &str, meta: Meta<'_>, arguments: &Json) -> Json {
    let params = Some(Params::Arguments(arguments));
    let message = Message { meta: Some(meta), id: Some(id), params, ..Message::new(method) };
    Json::write(&message, Message::USUAL_BYTES + arguments.byte_count())
}

/// A single request travels alone, and several as an array.
pub(crate) fn batch(requests: &[&Json]) -> String {
    if let [only] = requests {
        return (*only).clone().into_text();
    }
    let bytes: usize = requests.iter().map(|request| request.byte_count() + 1).sum();
    Json::write(&requests, bytes + 1).into_text()
}

pub(crate) fn hello(token: Option<&str>) -> String {
    Message { params: Some(Params::Hello { token }), ..Message::new(HELLO) }.into_text()
}

pub(crate) fn ping() -> String {
    Message { id: Some(PING_ID), ..Message::new(PING) }.into_text()
}

pub(crate) fn credit(id: CallId, count: u32) -> String {
    Message { params: Some(Params::Credit { id, count }), ..Message::new(CREDIT) }.into_text()
}

pub(crate) fn cancel(id: CallId) -> String {
    Message { params: Some(Params::Cancel { id }), ..Message::new(CANCEL) }.into_text()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn json(text: &str) -> Json {
        Json::from_text(text.to_owned())
    }

    #[test]
    fn call_holds_its_arguments_as_they_were_written() {
        let meta = Meta { signature: "s", key: Some("k") };
        assert_eq!(
            call(CallId(12), "add", meta, &json(r#"[1e21,"€"]"#)).into_text(),
            r#"{"jsonrpc":"2.0","method":"add","meta":{"signature":"s","key":"k"},"id":12,"params":[1e21,"€"]}"#
        );
    }

    #[test]
    fn only_several_requests_make_an_array() {
        assert_eq!(batch(&[&json("{}")]), "{}");
        assert_eq!(batch(&[&json("{}"), &json(r#"{"id":2}"#)]), r#"[{},{"id":2}]"#);
    }

    #[test]
    fn hello_escapes_its_token() {
        assert_eq!(hello(Some("a\"\n")), r#"{"jsonrpc":"2.0","method":"rpc.hello","params":{"token":"a\"\n"}}"#);
        assert_eq!(hello(None), r#"{"jsonrpc":"2.0","method":"rpc.hello","params":{"token":null}}"#);
    }

    #[test]
    fn ping_asks_for_an_answer_and_notifications_do_not() {
        assert_eq!(ping(), r#"{"jsonrpc":"2.0","method":"rpc.ping","id":0}"#);
        assert_eq!(credit(CallId(3), 8), r#"{"jsonrpc":"2.0","method":"rpc.credit","params":{"id":3,"count":8}}"#);
        assert_eq!(cancel(CallId(3)), r#"{"jsonrpc":"2.0","method":"rpc.cancel","params":{"id":3}}"#);
    }
}
