//! JSON-RPC 2.0 as text: reading requests and writing responses. No I/O.

use std::borrow::Cow;
use std::fmt::{self, Write};

use serde::de::{IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use serde_json::{Value as Json, json};
use server_methods_protocol::wire::{INVALID_REQUEST, PARSE_ERROR};

use crate::config::Limits;
use crate::engine::{Failure, Request};
use crate::exception::{Exception, Result};

const MAX_KEY_LENGTH: usize = 200;
/// In memory a value takes some 70 bytes, where `0,` takes two.
const MAX_VALUES: usize = 2_000_000;

pub(super) struct Message<'a> {
    pub(super) calls: Vec<Incoming<'a>>,
    pub(super) is_batch: bool,
    /// About how much memory it takes, once read.
    pub(super) bytes: usize,
}

pub(super) struct Incoming<'a> {
    /// As it was written. `None` for a notification, which gets no response.
    pub(super) id: Option<&'a str>,
    pub(super) method: Cow<'a, str>,
    pub(super) request: Result<Request>,
}

/// Every member is raw, so that a wrong one gets its own message and the id can still be echoed.
#[derive(Deserialize)]
struct Envelope<'a> {
    #[serde(borrow)]
    jsonrpc: Option<&'a RawValue>,
    #[serde(borrow, default, deserialize_with = "present")]
    id: Option<&'a RawValue>,
    #[serde(borrow)]
    method: Option<&'a RawValue>,
    #[serde(borrow, default, deserialize_with = "present")]
    params: Option<&'a RawValue>,
    #[serde(borrow)]
    meta: Option<&'a RawValue>,
}

#[derive(Default, Deserialize)]
struct Meta {
    key: Option<String>,
    signature: Option<String>,
}

/// Tells a member that is null from one that is absent.
fn present<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<&'de RawValue>, D::Error> {
    <&RawValue>::deserialize(deserializer).map(Some)
}

/// Keeps at most one item more than the limit, however many there are.
struct Items(usize);

impl<'de> Visitor<'de> for Items {
    type Value = Vec<&'de RawValue>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a batch")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Self::Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = sequence.next_element()? {
            if items.len() <= self.0 {
                items.push(item);
            }
        }
        Ok(items)
    }
}

fn invalid(why: &str) -> Exception {
    Exception::validation(format!("invalid request: {why}")).with_code(INVALID_REQUEST)
}

fn unparsable(error: impl fmt::Display) -> Exception {
    Exception::validation(format!("the body is not JSON: {error}")).with_code(PARSE_ERROR)
}

/// An error here is the answer to the whole message.
pub(super) fn decode<'a>(body: &'a [u8], limits: &Limits) -> Result<Message<'a>> {
    let text = str::from_utf8(body).map_err(unparsable)?.trim_start_matches(['\u{feff}', ' ', '\t', '\r', '\n']);
    let mut values_left = MAX_VALUES;
    // A message within the other limits must fit when it is alone.
    let bytes = |values_left: usize| {
        ((MAX_VALUES - values_left) * size_of::<Json>()).min(limits.buffered_bytes / 2).max(body.len())
    };
    if !text.starts_with('[') {
        let envelope = read_envelope(text);
        if envelope.is_err() {
            serde_json::from_str::<IgnoredAny>(text).map_err(unparsable)?;
        }
        let calls = vec![read_call(envelope, limits, &mut values_left)];
        return Ok(Message { calls, is_batch: false, bytes: bytes(values_left) });
    }
    let mut reader = serde_json::Deserializer::from_str(text);
    let items = reader
        .deserialize_seq(Items(limits.batch))
        .and_then(|items| reader.end().map(|()| items))
        .map_err(unparsable)?;
    if items.is_empty() {
        return Err(invalid("the batch is empty"));
    }
    if items.len() > limits.batch {
        return Err(Exception::limit(format!("a batch can hold at most {} calls", limits.batch)));
    }
    let calls = items.into_iter().map(|item| read_call(read_envelope(item.get()), limits, &mut values_left)).collect();
    Ok(Message { calls, is_batch: true, bytes: bytes(values_left) })
}

fn read_envelope(text: &str) -> Result<Envelope<'_>> {
    if !text.starts_with('{') {
        return Err(invalid("a request is an object"));
    }
    serde_json::from_str(text).map_err(|error| invalid(&error.to_string()))
}

fn read_text(raw: &RawValue) -> Option<Cow<'_, str>> {
    serde_json::from_str(raw.get()).map(Cow::Borrowed).or_else(|_| serde_json::from_str(raw.get()).map(Cow::Owned)).ok()
}

fn read_call<'a>(envelope: Result<Envelope<'a>>, limits: &Limits, values_left: &mut usize) -> Incoming<'a> {
    // What is not a request is no notification either, so it is answered.
    let refuse = |id: Option<&'a str>, exception| Incoming {
        id: id.or(Some("null")),
        method: "".into(),
        request: Err(exception),
    };
    let envelope = match envelope {
        Ok(envelope) => envelope,
        Err(exception) => return refuse(None, exception),
    };
    let (id, params) = (envelope.id.map(RawValue::get), envelope.params.map(RawValue::get));
    if id.is_some_and(|id| id.starts_with(['{', '[', 't', 'f'])) {
        return refuse(None, invalid("id must be a string, a number or null"));
    }
    if envelope.jsonrpc.and_then(read_text).as_deref() != Some("2.0") {
        return refuse(id, invalid("jsonrpc must be \"2.0\""));
    }
    let Some(method) = envelope.method.and_then(read_text) else {
        return refuse(id, invalid("method must be a string"));
    };
    if params.is_some_and(|params| !params.starts_with(['[', '{'])) {
        return refuse(id, invalid("params must be an array or an object"));
    }
    let read_meta = |meta: &RawValue| serde_json::from_str(meta.get()).ok().filter(|_| meta.get().starts_with('{'));
    let is_sound =
        |meta: &Meta| meta.key.as_ref().is_none_or(|key| (1..=MAX_KEY_LENGTH).contains(&key.chars().count()));
    let Some(Meta { key, signature }) = envelope.meta.map_or(Some(Meta::default()), read_meta).filter(is_sound) else {
        return refuse(id, invalid("meta must be an object, and meta.key a string of 1 to 200 characters"));
    };
    let params = params.map_or(Ok(Json::Null), |params| read_params(params, limits.nesting, values_left));
    Incoming {
        id,
        method,
        request: params.map(|params| Request { params, key, signature, may_stream: false, share: None }),
    }
}

/// `text` is known to be JSON. It is measured before any of it is built.
fn read_params(text: &str, nesting: usize, values_left: &mut usize) -> Result<Json> {
    let (mut bytes, mut depth) = (text.bytes(), 0);
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => {
                while bytes.find(|byte| matches!(byte, b'"' | b'\\')) == Some(b'\\') {
                    bytes.next();
                }
            }
            // The list of arguments is not itself a level.
            b'[' | b'{' if depth > nesting => {
                return Err(Exception::limit(format!("an argument nests more than {nesting} deep")));
            }
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth -= 1,
            _ => {}
        }
        if matches!(byte, b',' | b'[' | b'{') {
            let too_many = || Exception::limit(format!("a request can hold at most {MAX_VALUES} values"));
            *values_left = values_left.checked_sub(1).ok_or_else(too_many)?;
        }
    }
    serde_json::from_str(text).map_err(|error| {
        Exception::validation(format!("an argument holds a lone surrogate, or a number out of range: {error}"))
    })
}

/// `result` is JSON text.
pub(super) fn write_response(output: &mut String, id: &str, outcome: Result<&str, &Failure>) {
    output.push_str("{\"jsonrpc\":\"2.0\",\"id\":");
    output.push_str(id);
    match outcome {
        Ok(result) => {
            output.reserve(result.len() + 12);
            output.push_str(",\"result\":");
            output.push_str(result);
        }
        Err(failure) => {
            let error = json!({ "code": failure.exception.0.code, "message": failure.exception.message(), "data": failure.data() });
            let _ = write!(output, ",\"error\":{error}");
        }
    }
    output.push('}');
}

pub(super) fn response(id: &str, outcome: Result<&str, &Failure>) -> String {
    let mut output = String::with_capacity(64);
    write_response(&mut output, id, outcome);
    output
}

/// A notification about the stream that the request `id` opened.
pub(super) fn stream_notice(method: &str, id: &str, value: Option<&Json>) -> String {
    let value = value.map(|value| format!(",\"value\":{value}")).unwrap_or_default();
    format!("{{\"jsonrpc\":\"2.0\",\"method\":\"{method}\",\"params\":{{\"id\":{id}{value}}}}}")
}

#[cfg(test)]
#[path = "jsonrpc_fuzz.rs"]
mod fuzz;
