//! One call, from its arguments to its request.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use js_sys::{Array, Object, Reflect};
use server_methods_protocol::ErrorKind;
use wasm_bindgen::prelude::*;
use web_sys::AbortSignal;

use crate::client::Client;
use crate::exception::Failure;
use crate::http::Exchange;
use crate::js::{self, Deferred};
use crate::manifest::{Method, Overload};
use crate::socket::Socket;
use crate::stream::Items;
use crate::value::{PageValue, encode};

/// Where a call's outcome goes.
pub(crate) enum Form {
    Callback(JsValue),
    Promise(Deferred),
    Blocking,
    Stream(Items),
}

/// What a call is waiting on.
#[derive(Clone, Default)]
pub(crate) enum Carrier {
    /// It has not been sent, or waits to be sent again.
    #[default]
    None,
    Http(Rc<Exchange>),
    Socket(Rc<Socket>),
}

pub(crate) struct Call {
    pub(crate) id: u32,
    pub(crate) method: Rc<Method>,
    overload: usize,
    /// Without the callback.
    pub(crate) arguments: JsValue,
    pub(crate) form: Form,
    pub(crate) request: String,
    pub(crate) signal: Option<AbortSignal>,
    pub(crate) started: f64,
    pub(crate) deadline: Cell<f64>,
    /// The page set a timeout for this call alone, so for a stream it covers more than the start.
    pub(crate) has_own_timeout: bool,
    pub(crate) attempts: Cell<u32>,
    /// The client's `identity` when it was first sent.
    pub(crate) sent_as: Cell<Option<u32>>,
    /// An earlier attempt of this write got no answer.
    pub(crate) may_have_run: Cell<bool>,
    pub(crate) carrier: RefCell<Carrier>,
    /// What `onCall` returned.
    pub(crate) observer: JsValue,
}

impl Call {
    pub(crate) fn overload(&self) -> &Overload {
        &self.method.overloads()[self.overload]
    }

    pub(crate) fn items(&self) -> Option<&Items> {
        if let Form::Stream(items) = &self.form { Some(items) } else { None }
    }

    pub(crate) fn is_safe_to_repeat(&self) -> bool {
        self.overload().read_only || self.overload().retry
    }

    pub(crate) fn is_aborted(&self) -> bool {
        self.signal.as_ref().is_some_and(AbortSignal::aborted)
    }

    /// The arguments are written now, so that later changes to them by the page do not travel.
    fn write_request(&mut self, client: &Client, arguments: Vec<PageValue>) -> Result<(), Failure> {
        let overload = self.overload();
        let travels_as_is = !overload.converts_arguments && arguments.iter().all(|argument| !argument.0.is_undefined());
        let params =
            if travels_as_is { js::stringify(&self.arguments) } else { js::stringify(&params_of(overload, arguments)) };
        let params = params.map_err(|error| {
            Failure::new(
                ErrorKind::Validation,
                &["the arguments cannot be written as JSON: ", &js::spell(&error)].concat(),
            )
        })?;
        let id = digits(self.id);
        let key = if !overload.read_only && !overload.stream {
            [",\"key\":\"", &client.key_prefix, &id, "\""]
        } else {
            [""; 4]
        };
        self.request =
            [&overload.request_start, key[0], key[1], key[2], key[3], "},\"id\":", &id, ",\"params\":", &params, "}"]
                .concat();
        let limit = client.stubs.limits.get().body_bytes;
        if self.request.len() > limit {
            let limit = js::spell(&limit.into());
            return Err(Failure::new(
                ErrorKind::Limit,
                &["the arguments are larger than the server's limit of ", &limit, " bytes"].concat(),
            ));
        }
        Ok(())
    }
}

pub(crate) fn digits(number: u32) -> String {
    let mut text = if number >= 10 { digits(number / 10) } else { String::new() };
    text.push(char::from(b'0' + (number % 10) as u8));
    text
}

/// By position, unless an argument before the last is absent, which only names can say.
fn params_of(overload: &Overload, mut arguments: Vec<PageValue>) -> JsValue {
    while arguments.pop_if(|last| last.0.is_undefined()).is_some() {}
    let (signature, has_hole) = (&overload.signature, arguments.iter().any(|argument| argument.0.is_undefined()));
    let encoded =
        arguments.into_iter().enumerate().filter_map(|(index, value)| Some(encode(signature.type_at(index)?, value.0)));
    let list: Array = encoded.collect();
    if !has_hole {
        return list.into();
    }
    let named = Object::new();
    for (index, param) in (0..).zip(&signature.params) {
        let value = if (index as usize) < signature.fixed().len() {
            list.get(index)
        } else {
            list.slice(index, u32::MAX >> 1).into()
        };
        let _ = Reflect::set(&named, &param.name.as_str().into(), &value);
    }
    named.into()
}

impl Client {
    /// Validates a call. One that must not be sent comes with the reason.
    pub(crate) fn prepare(
        &self,
        slot: usize,
        arguments: Array,
        options: &JsValue,
        blocking: bool,
    ) -> (Call, Result<(), Failure>) {
        let (method, mut values) = (self.stubs.method(slot), arguments.iter().map(PageValue).collect::<Vec<_>>());
        let callback = values.pop_if(|last| !blocking && last.0.is_function()).map(|_| arguments.pop());
        let (overload, issues) = method.choose(&values, self.stubs.limits.get().nesting);
        let streams = method.overloads()[overload].stream;
        let form = match callback {
            Some(callback) => Form::Callback(callback),
            None if blocking => Form::Blocking,
            None if streams => Form::Stream(Items::new()),
            None => Form::Promise(js::deferred()),
        };
        let option = |key| {
            if options.is_undefined() { None } else { Some(js::get(options, key)).filter(|it| !it.is_undefined()) }
        };
        let (signal, timeout) = (
            option("signal").filter(|it| !it.is_null()),
            option("timeout").map(|it| it.as_f64().filter(|&it| it >= 0.0)),
        );
        let misuse = if streams && !matches!(form, Form::Stream(_)) {
            Some(" is a stream: read it with `for await`")
        } else if timeout == Some(None)
            || signal.as_ref().is_some_and(|it| !js::get(it, "addEventListener").is_function())
        {
            Some(": .with() takes an AbortSignal as signal, and milliseconds as timeout")
        } else {
            None
        };
        // The calls of one turn share a reading of the clock, which is slow to read.
        let (id, started) = (
            self.last_id.get() + 1,
            if blocking || timeout.is_some() || self.on_call.is_function() { None } else { self.turn_started() },
        );
        let started = started.unwrap_or_else(js::now);
        self.last_id.set(id);
        let observer = self.observe(&method.name, &arguments);
        let mut call = Call {
            id,
            method,
            overload,
            arguments: arguments.into(),
            form,
            request: String::new(),
            signal: signal.filter(|_| misuse.is_none()).map(JsCast::unchecked_into),
            started,
            deadline: Cell::new(started + timeout.flatten().unwrap_or(self.timeout)),
            has_own_timeout: timeout.is_some(),
            attempts: Cell::new(0),
            sent_as: Cell::new(None),
            may_have_run: Cell::new(false),
            carrier: RefCell::default(),
            observer,
        };
        let verdict = match misuse {
            Some(misuse) => Err(Failure::new(ErrorKind::Validation, &call.method.name).noting(misuse)),
            None if issues.is_empty() => call.write_request(self, values),
            None => Err(Failure::invalid(&call.method.name, &issues)),
        };
        (call, verdict)
    }
}
