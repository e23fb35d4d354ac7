//! The address and the headers of HTTP requests, whether they block or not.

use js_sys::Function;
use server_methods_protocol::wire::{MANIFEST_PATH, RPC_PATH, STREAM_CONTENT_TYPE};
use server_methods_protocol::{ErrorKind, Inspect};
use wasm_bindgen::prelude::*;

use crate::exception::Failure;
use crate::js;
use crate::value::PageValue;

pub(crate) const UNREACHABLE: &str = "the server cannot be reached";

/// What an HTTP request asks for.
#[derive(Clone, Copy)]
pub(crate) enum Query<'a> {
    Manifest,
    Calls(&'a str),
    Stream(&'a str),
}

impl<'a> Query<'a> {
    pub(crate) fn body(self) -> Option<&'a str> {
        match self {
            Self::Manifest => None,
            Self::Calls(body) | Self::Stream(body) => Some(body),
        }
    }

    pub(crate) fn http_method(self) -> &'static str {
        if self.body().is_some() { "POST" } else { "GET" }
    }
}

/// The server, as one caller reaches it.
pub(crate) struct Endpoint {
    pub(crate) url: String,
    /// The option `headers`.
    pub(crate) headers: JsValue,
    pub(crate) token: Option<String>,
}

type SetHeader<'a> = &'a dyn Fn(&str, &str) -> Result<(), JsValue>;

impl Endpoint {
    pub(crate) fn url_for(&self, query: Query<'_>) -> String {
        let path = if query.body().is_some() { RPC_PATH } else { MANIFEST_PATH };
        format!("{}{path}", self.url)
    }

    /// Gives `set` each header of the request. This may run the page's code.
    pub(crate) fn write_headers(&self, query: Query<'_>, set: SetHeader<'_>) -> Result<(), Failure> {
        self.write_page_headers(set).and_then(|()| self.write_own_headers(query, set)).map_err(|thrown| {
            let message = format!("the headers or the token cannot be sent: {}", js::spell(&thrown));
            Failure::new(ErrorKind::Validation, &message)
        })
    }

    fn write_page_headers(&self, set: SetHeader<'_>) -> Result<(), JsValue> {
        let headers = match self.headers.dyn_ref::<Function>() {
            Some(function) => function.call0(&JsValue::UNDEFINED)?,
            None => self.headers.clone(),
        };
        let mut outcome = Ok(());
        if headers.is_object() {
            PageValue(headers).each_property(&mut |name, PageValue(value)| {
                if outcome.is_ok() {
                    outcome = set(name.unwrap_or_default(), &js::spell(&value));
                }
            });
        }
        outcome
    }

    fn write_own_headers(&self, query: Query<'_>, set: SetHeader<'_>) -> Result<(), JsValue> {
        if let Some(token) = &self.token {
            set("authorization", &format!("Bearer {token}"))?;
        }
        if query.body().is_some() {
            set("content-type", "application/json")?;
        }
        if let Query::Stream(_) = query {
            set("accept", STREAM_CONTENT_TYPE)?;
        }
        Ok(())
    }
}

/// A response whose body was JSON.
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) parsed: JsValue,
}

impl Answer {
    pub(crate) fn parse(status: u16, body: &JsValue) -> Result<Self, Failure> {
        let parsed = js::parse(body).map_err(|_| Failure::of_status(status))?;
        Ok(Self { status, parsed })
    }
}
