//! Calls, streams and the manifest over `fetch`.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use gloo_net::http::{Request, Response};
use js_sys::Uint8Array;
use server_methods_protocol::wire::{MANIFEST_PATH, RPC_PATH, STREAM_CONTENT_TYPE};
use server_methods_protocol::{ErrorKind, Inspect};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::spawn_local;
use web_sys::{AbortController, AbortSignal, ReadableStreamDefaultReader};

use crate::batching::body_of;
use crate::call::{Call, Carrier};
use crate::client::Client;
use crate::exception::Failure;
use crate::js;
use crate::value::PageValue;

pub(crate) const UNREACHABLE: &str = "the server cannot be reached";
const INTERRUPTED: &str = "the connection broke before the answer was complete";

/// One HTTP request, shared by its calls. It is aborted when the last of them has given up.
pub(crate) struct Exchange {
    controller: AbortController,
    is_answered: Cell<bool>,
    reader: OnceCell<ReadableStreamDefaultReader>,
}

impl Drop for Exchange {
    fn drop(&mut self) {
        // In Node, aborting alone leaves a read pending for ever, and all that it holds.
        if let Some(cancelled) = self.reader.get().map(ReadableStreamDefaultReader::cancel) {
            spawn_local(async { drop(js::settled(cancelled).await) });
        } else if !self.is_answered.get() {
            self.controller.abort();
        }
    }
}

fn unreachable(error: gloo_net::Error) -> Failure {
    let cause =
        if let gloo_net::Error::JsError(error) = error { [" (", &error.message, ")"].concat() } else { String::new() };
    Failure::new(ErrorKind::Transport, UNREACHABLE).noting(&cause)
}

async fn read_json(response: Response) -> Result<JsValue, Failure> {
    let status = response.status();
    let broken = |error| Failure::transport(INTERRUPTED, &error);
    let text = js::settled(web_sys::Response::from(response).text().map_err(broken)?).await.map_err(broken)?;
    js::parse(&text).map_err(|_| Failure::of_status(status))
}

/// Why a call has no answer in a response that has been handled.
pub(crate) fn unanswered(general_error: Option<JsValue>, status: u16) -> Failure {
    general_error.map_or_else(
        || Failure::of_status(status),
        |error| Failure::of_error(&error, (status != 200).then_some(status)),
    )
}

impl Client {
    /// Gives `set` the page's headers, the token, and the type of the body if there is one.
    pub(crate) fn each_header(
        &self,
        has_body: bool,
        set: &dyn Fn(&str, &str) -> Result<(), JsValue>,
    ) -> Result<(), Failure> {
        let own = match self.headers.dyn_ref::<js_sys::Function>() {
            Some(function) => function.call0(&JsValue::UNDEFINED),
            None => Ok(self.headers.clone()),
        };
        let mut outcome = own.clone().map(drop);
        let mut add = |name: &str, value: &str| outcome = outcome.clone().and_then(|()| set(name, value));
        if let Some(own) = own.ok().filter(JsValue::is_object) {
            PageValue(own).each_property(&mut |name, value| add(name.unwrap_or_default(), &js::spell(&value.0)));
        }
        self.token.borrow().iter().for_each(|token| add("authorization", &["Bearer ", token].concat()));
        if has_body {
            add("content-type", "application/json");
        }
        outcome.map_err(|error| {
            Failure::new(ErrorKind::Validation, "the headers or the token cannot be sent: ").noting(&js::spell(&error))
        })
    }

    async fn fetch(
        &self,
        path: &str,
        body: Option<&str>,
        streams: bool,
        signal: &AbortSignal,
    ) -> Result<Response, Failure> {
        let headers = web_sys::Headers::new().map_err(|error| Failure::transport(UNREACHABLE, &error))?;
        self.each_header(body.is_some(), &|name, value| headers.set(name, value))?;
        if streams {
            let _ = headers.set("accept", STREAM_CONTENT_TYPE);
        }
        let init = js::object(&[
            ("method", &if body.is_some() { "POST" } else { "GET" }.into()),
            ("body", &body.into()),
            ("headers", &headers),
            ("signal", signal),
        ]);
        // Built here, because gloo's builder brings URL parsing and formatting along.
        let request = web_sys::Request::new_with_str_and_init(&[&self.url, path].concat(), init.unchecked_ref());
        Request::from(request.map_err(|error| Failure::transport(UNREACHABLE, &error))?)
            .send()
            .await
            .map_err(unreachable)
    }

    pub(crate) async fn refresh(self: &Rc<Self>) -> Result<(), Failure> {
        let number = self.last_refresh.get() + 1;
        self.last_refresh.set(number);
        let signal = AbortSignal::timeout_with_f64(self.timeout.min(2e9).ceil());
        let response = self.fetch(MANIFEST_PATH, None, false, &signal).await?;
        let status = response.status();
        let manifest = read_json(response).await?;
        if self.last_refresh.get() == number || self.stubs.descriptions.borrow().is_undefined() {
            self.install(manifest, status)?;
        }
        Ok(())
    }

    pub(crate) fn install(self: &Rc<Self>, manifest: JsValue, status: u16) -> Result<(), Failure> {
        if !self.core.get().is_some_and(|core| self.stubs.install(manifest, &self.surface, core)) {
            return Err(Failure::of_status(status));
        }
        self.connect();
        Ok(())
    }

    pub(crate) fn post(self: &Rc<Self>, calls: Vec<Rc<Call>>) {
        let Ok(controller) = AbortController::new() else { return };
        let (signal, exchange) = (
            controller.signal(),
            Rc::new(Exchange { controller, is_answered: Cell::new(false), reader: OnceCell::new() }),
        );
        for call in &calls {
            call.carrier.replace(Carrier::Http(exchange.clone()));
        }
        let (client, exchange) = (self.clone(), Rc::downgrade(&exchange));
        spawn_local(async move {
            let is_ours =
                |carrier: &Carrier| matches!(carrier, Carrier::Http(its) if Rc::as_ptr(its) == exchange.as_ptr());
            let stream = calls.first().filter(|call| call.items().is_some());
            let exchanged = async {
                let response = client.fetch(RPC_PATH, Some(&body_of(&calls)), stream.is_some(), &signal).await?;
                let status = response.status();
                let is_lines = || response.headers().get("content-type").as_deref() == Some(STREAM_CONTENT_TYPE);
                if let Some((call, body)) =
                    stream.filter(|_| is_lines()).and_then(|call| Some((call, response.body()?)))
                {
                    let reader: ReadableStreamDefaultReader = body.get_reader().unchecked_into();
                    exchange.upgrade().iter().for_each(|exchange| drop(exchange.reader.set(reader.clone())));
                    let ended = client.read_lines(call, reader, &is_ours).await;
                    return Err(Failure::transport(INTERRUPTED, &ended.err().unwrap_or_default()));
                }
                let parsed = read_json(response).await?;
                exchange.upgrade().iter().for_each(|exchange| exchange.is_answered.set(true));
                Ok(unanswered(client.receive(parsed, &is_ours), status))
            };
            let (Ok(failure) | Err(failure)) = exchanged.await;
            let is_waiting = |call: &&Rc<Call>| is_ours(&call.carrier.borrow());
            calls.iter().filter(is_waiting).for_each(|call| client.fail(call, failure.clone()));
        });
    }

    /// While the page has items left it reads no further, and TCP holds the server back.
    async fn read_lines(
        self: &Rc<Self>,
        call: &Call,
        reader: ReadableStreamDefaultReader,
        is_ours: &dyn Fn(&Carrier) -> bool,
    ) -> Result<(), JsValue> {
        let mut line = Vec::new();
        while let Ok(chunk) = js::get(&js::settled(reader.read()).await?, "value").dyn_into::<Uint8Array>() {
            for byte in chunk.to_vec() {
                if byte != b'\n' {
                    line.push(byte);
                } else if !line.is_empty() {
                    self.receive(js::parse(&str::from_utf8(&std::mem::take(&mut line)).ok().into())?, is_ours);
                    if let Some(room) = call.items().and_then(|items| items.wait_for_room()) {
                        js::settled(room).await?;
                    }
                }
            }
        }
        Ok(())
    }
}
