//! What we use of JavaScript: `js/classes.ts`, `js/platform.ts`, and the shapes of messages.

use js_sys::{Array, Promise, Uint8Array};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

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
    #[wasm_bindgen(js_name = nextTurn)]
    fn next_turn_promise() -> Promise;
    #[wasm_bindgen(js_name = sleep)]
    fn sleep_promise(milliseconds: f64, needed: bool) -> Promise;
    pub(crate) fn deferred() -> Deferred;
    pub(crate) fn report(error: JsValue);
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

    /// A response or a notification. These are read for every call, and a getter is cheaper than a key.
    pub(crate) type Message;
    #[wasm_bindgen(method, getter)]
    pub(crate) fn id(this: &Message) -> JsValue;
    #[wasm_bindgen(method, getter)]
    pub(crate) fn result(this: &Message) -> JsValue;
    #[wasm_bindgen(method, getter)]
    pub(crate) fn error(this: &Message) -> JsValue;

    pub(crate) type Event;
    #[wasm_bindgen(method, getter, js_name = type)]
    pub(crate) fn kind(this: &Event) -> JsValue;
    #[wasm_bindgen(method, getter)]
    pub(crate) fn data(this: &Event) -> JsValue;

    /// Any value, for the methods that js-sys lacks.
    pub(crate) type Untyped;
    #[wasm_bindgen(method, js_name = isWellFormed)]
    pub(crate) fn is_well_formed(this: &Untyped) -> bool;
    #[wasm_bindgen(method, js_name = getName)]
    pub(crate) fn get_name(this: &Untyped) -> String;
    #[wasm_bindgen(method, js_name = getParameters)]
    pub(crate) fn get_parameters(this: &Untyped) -> Array;
    #[wasm_bindgen(method, js_name = getType)]
    pub(crate) fn get_type(this: &Untyped) -> JsValue;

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

pub(crate) async fn next_turn() {
    let _ = settled(next_turn_promise()).await;
}

/// Unless `needed`, it does not keep a Node process alive.
pub(crate) async fn sleep(milliseconds: f64, needed: bool) {
    let _ = settled(sleep_promise(milliseconds.min(2e9), needed)).await;
}

/// Undefined for what is not an object, and where a getter throws.
pub(crate) fn get(object: &JsValue, key: &str) -> JsValue {
    if object.is_object() || object.is_function() {
        js_sys::Reflect::get(object, &key.into()).unwrap_or_default()
    } else {
        JsValue::UNDEFINED
    }
}

pub(crate) fn object(entries: &[(&str, &JsValue)]) -> JsValue {
    let object = js_sys::Object::new();
    for (key, value) in entries {
        let _ = js_sys::Reflect::set(&object, &(*key).into(), value);
    }
    object.into()
}

pub(crate) fn stringify(value: &JsValue) -> Result<String, JsValue> {
    js_sys::JSON::stringify(value).map(|text| text.as_string().unwrap_or_default())
}

/// Calls a function of the page. What it throws is reported, and harms no other call.
pub(crate) fn call_page(function: &JsValue, this: &JsValue, arguments: &[&JsValue]) -> JsValue {
    let arguments: Array = arguments.iter().copied().collect();
    js_sys::Reflect::apply(function.unchecked_ref::<js_sys::Function>(), this, &arguments)
        .map_err(report)
        .unwrap_or_default()
}

pub(crate) fn has_global(name: &str) -> bool {
    get(&js_sys::global(), name).is_function()
}

/// Grows from `first` by doubling, up to `most`, with jitter.
pub(crate) fn back_off(attempt: u32, first: f64, most: f64) -> f64 {
    (first * f64::from(1_u32 << attempt.min(16))).min(most) * (1.0 + js_sys::Math::random() / 4.0)
}
