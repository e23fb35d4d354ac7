//! What `js/` calls. Every method takes `&self`, so a handler may call back in while one is running.

#![allow(unreachable_pub, reason = "wasm-bindgen exports only what is `pub`")]

use std::rc::Rc;

use js_sys::{Array, Promise};
use server_methods_protocol::{ErrorKind, Inspect, Type};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::spawn_local;

use crate::call::{Call, Form};
use crate::client::Client;
use crate::exception::{Failure, issue_list};
use crate::value::PageValue;
use crate::{js, outcome};

fn thrown(failure: Failure) -> JsValue {
    failure.into_exception(None)
}

#[wasm_bindgen]
pub struct Core(Rc<Client>);

#[wasm_bindgen]
impl Core {
    #[wasm_bindgen(constructor)]
    pub fn new(surface: JsValue, built_in_handlers: Array, options: &JsValue, url: &str) -> Result<Core, JsValue> {
        Client::new(surface, built_in_handlers, options, url).map(|client| Self(Rc::new(client))).map_err(thrown)
    }

    /// Tells it its own JavaScript object.
    pub fn adopt(&self, core: JsValue) {
        self.0.core.get_or_init(|| core);
    }

    pub fn start(&self, manifest: JsValue) -> Result<(), JsValue> {
        self.0.install(manifest, 200).map_err(thrown)
    }

    pub fn call(&self, slot: usize, arguments: Array, options: &JsValue, blocking: bool) -> Result<JsValue, JsValue> {
        let (client, (call, verdict)) = (&self.0, self.0.prepare(slot, arguments, options, blocking));
        let call = Rc::new(call);
        let returned = match &call.form {
            Form::Callback(_) => JsValue::UNDEFINED,
            Form::Promise(promise) => promise.promise().into(),
            Form::Stream(items) => {
                js::make_iterator(Reader(client.clone(), call.clone()).into(), items.ready.promise().into())
            }
            Form::Blocking => {
                verdict.map_err(|failure| client.refuse(&call, failure))?;
                return client
                    .call_blocking(&call)
                    .map(|result| call.result(result))
                    .map_err(|failure| call.exception(failure));
            }
        };
        match verdict {
            Ok(()) => client.start(call),
            Err(failure) => drop(client.refuse(&call, failure)),
        }
        Ok(returned)
    }

    #[wasm_bindgen(unchecked_return_type = "Promise<void>")]
    pub fn refresh(&self) -> Promise {
        let (client, done) = (self.0.clone(), js::deferred());
        let promise = done.promise();
        spawn_local(async move {
            match client.refresh().await {
                Ok(()) => done.resolve(&JsValue::UNDEFINED),
                Err(failure) => done.reject(&thrown(failure)),
            }
        });
        promise
    }

    #[wasm_bindgen(unchecked_return_type = "Promise<void>")]
    pub fn set_token(&self, token: &JsValue) -> Promise {
        self.0.change_identity(token.as_string());
        self.refresh()
    }

    /// Another tab has signed in or out. Gives no promise if this client has a token, and so is not concerned.
    #[wasm_bindgen(unchecked_return_type = "Promise<void> | undefined")]
    pub fn follow_cookie(&self) -> Option<Promise> {
        let uses_cookie = self.0.token.borrow().is_none();
        uses_cookie.then(|| self.set_token(&JsValue::NULL))
    }

    pub fn close(&self) {
        self.0.close();
    }

    pub fn methods(&self) -> JsValue {
        self.0.stubs.descriptions.borrow().clone()
    }

    pub fn check(&self, name: &JsValue, arguments: JsValue) -> Result<JsValue, JsValue> {
        let unknown = || thrown(Failure::new(ErrorKind::NotFound, "there is no method ").noting(&js::spell(name)));
        let method = self.0.stubs.method(self.0.stubs.slot(name).ok_or_else(unknown)?);
        Ok(issue_list(&method.choose(&PageValue(arguments).items(), self.0.stubs.limits.get().nesting).1))
    }

    pub fn uses_socket(&self) -> bool {
        self.0.sockets.may_carry_calls(&self.0)
    }
}

#[wasm_bindgen]
pub struct Reader(Rc<Client>, Rc<Call>);

#[wasm_bindgen]
impl Reader {
    pub fn next(&self) -> Option<Promise> {
        self.1.items().map(|items| self.1.next_item(items))
    }

    /// `break` is no failure, so no handler hears of it.
    pub fn stop(&self) {
        let Self(client, call) = self;
        if client.release(call) {
            call.result(JsValue::NULL);
        }
        if let Some(items) = call.items() {
            items.discard_buffer();
            items.end(None);
        }
    }
}

#[wasm_bindgen]
pub fn validate_type(description: JsValue, value: JsValue) -> bool {
    Type::read(&PageValue(description)).is_some_and(|ty| outcome::first_issue("", &ty, value).is_none())
}

#[wasm_bindgen]
pub fn describe_refusal(method: &JsValue, arguments: &Array) -> String {
    outcome::describe_refusal(method.unchecked_ref(), arguments)
}
