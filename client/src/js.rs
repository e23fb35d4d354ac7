//! What we use of JavaScript: `js/classes.ts`, `js/platform.ts`, and the globals that js-sys lacks.

use js_sys::{Array, Function, Promise, Reflect, Uint8Array};
use serde::Serialize;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

/// A timer or a timeout that is set for much longer overflows, and fires at once.
pub(crate) const LONGEST_WAIT: f64 = 2e9;

#[wasm_bindgen(raw_module = "../js/classes.ts")]
extern "C" {
    #[derive(Clone)]
    pub(crate) type ServerMethodException;
    #[wasm_bindgen(constructor)]
    pub(crate) fn new(message: &JsValue, fields: &JsValue) -> ServerMethodException;
    #[wasm_bindgen(thread_local_v2, js_name = Empty)]
    pub(crate) static EMPTY: JsValue;
    #[wasm_bindgen(js_name = describeMethod)]
    pub(crate) fn describe_method(name: &str, params: &JsValue, type_names: &Array) -> JsValue;
    #[wasm_bindgen(js_name = makeStub)]
    pub(crate) fn make_stub(core: &JsValue, slot: usize) -> JsValue;
    #[wasm_bindgen(js_name = makeIterator)]
    pub(crate) fn make_iterator(reader: JsValue, ready: JsValue) -> JsValue;
}

#[wasm_bindgen(raw_module = "../js/platform.ts")]
extern "C" {
    #[wasm_bindgen(js_name = afterTurn)]
    pub(crate) fn after_turn(task: &Function);
    #[wasm_bindgen(js_name = afterWait)]
    pub(crate) fn after_wait(task: JsValue, milliseconds: f64, is_awaited: bool);
    pub(crate) fn deferred() -> Deferred;
    #[wasm_bindgen(js_name = ignoreFailure)]
    pub(crate) fn ignore_failure(promise: Promise);
    pub(crate) fn report(error: JsValue);
    #[wasm_bindgen(js_name = isNumber)]
    fn is_number(value: &JsValue) -> bool;
    #[wasm_bindgen(js_name = timeOf)]
    pub(crate) fn time_of(value: &JsValue) -> Option<f64>;
    #[wasm_bindgen(js_name = byteCount)]
    pub(crate) fn byte_count(value: &JsValue) -> Option<f64>;
    #[wasm_bindgen(js_name = toBase64)]
    pub(crate) fn to_base64(bytes: &JsValue) -> JsValue;
    #[wasm_bindgen(catch, js_name = fromBase64)]
    pub(crate) fn from_base64(text: &JsValue) -> Result<Uint8Array, JsValue>;
}

#[wasm_bindgen]
extern "C" {
    #[derive(Clone)]
    pub(crate) type Deferred;
    #[wasm_bindgen(method, getter)]
    pub(crate) fn promise(this: &Deferred) -> Promise;
    #[wasm_bindgen(method)]
    pub(crate) fn resolve(this: &Deferred, value: &JsValue);
    #[wasm_bindgen(method)]
    pub(crate) fn reject(this: &Deferred, reason: &JsValue);

    pub(crate) type Text;
    #[wasm_bindgen(method, js_name = isWellFormed)]
    pub(crate) fn is_well_formed(this: &Text) -> bool;

    #[wasm_bindgen(js_name = String)]
    pub(crate) fn spell(value: &JsValue) -> String;
    #[wasm_bindgen(catch, js_name = BigInt)]
    pub(crate) fn big_int(digits: &JsValue) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(js_namespace = performance)]
    pub(crate) fn now() -> f64;
    #[wasm_bindgen(js_namespace = crypto, js_name = getRandomValues)]
    pub(crate) fn fill_random(bytes: Uint8Array) -> JsValue;
    #[wasm_bindgen(catch, js_namespace = JSON, js_name = parse)]
    pub(crate) fn parse(text: &JsValue) -> Result<JsValue, JsValue>;
}

pub(crate) async fn settled(promise: Promise) -> Result<JsValue, JsValue> {
    JsFuture::from(promise).await
}

/// A function that JavaScript may call any number of times. The garbage collector frees it.
pub(crate) fn function(body: impl Fn(JsValue) + 'static) -> Function {
    Closure::<dyn Fn(JsValue)>::new(body).into_js_value().unchecked_into()
}

/// Like `as_f64`, whose answer comes through wasm memory and takes several times as long.
pub(crate) fn number(value: &JsValue) -> Option<f64> {
    is_number(value).then(|| value.unchecked_into_f64())
}

/// Undefined for what is not an object, and where a getter throws.
pub(crate) fn get(object: &JsValue, key: &str) -> JsValue {
    if object.is_object() || object.is_function() {
        Reflect::get(object, &key.into()).unwrap_or_default()
    } else {
        JsValue::UNDEFINED
    }
}

pub(crate) fn set(object: &JsValue, key: &str, value: &JsValue) {
    let _ = Reflect::set(object, &key.into(), value);
}

/// A struct as a plain object.
pub(crate) fn object(fields: &impl Serialize) -> JsValue {
    serde_wasm_bindgen::to_value(fields).unwrap_or_default()
}

/// Calls a function of the page. What it throws is reported, and harms no other call.
pub(crate) fn call_page(function: &JsValue, this: &JsValue, arguments: &[&JsValue]) -> JsValue {
    let arguments: Array = arguments.iter().copied().collect();
    Reflect::apply(function.unchecked_ref::<Function>(), this, &arguments).map_err(report).unwrap_or_default()
}

pub(crate) fn global(name: &str) -> JsValue {
    get(&js_sys::global(), name)
}
