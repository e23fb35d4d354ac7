//! Writes valid arguments as a request's `params`.

use js_sys::{Array, JSON, Object};
use server_methods_client_core::{Json, Overload};
use server_methods_protocol::{ErrorKind, Signature};
use wasm_bindgen::prelude::*;

use crate::exception::Failure;
use crate::js;
use crate::value::{PageValue, encode};

/// `values` are the items of `arguments`.
pub(crate) fn write(overload: &Overload, arguments: &Array, values: &[PageValue]) -> Result<Json, Failure> {
    let written = if overload.converts_arguments || has_absent(values) {
        JSON::stringify(&params(&overload.signature, values))
    } else {
        JSON::stringify(arguments)
    };
    match written {
        Ok(text) => Ok(Json::from_text(text.as_string().unwrap_or_default())),
        Err(thrown) => {
            let message = format!("the arguments cannot be written as JSON: {}", js::spell(&thrown));
            Err(Failure::new(ErrorKind::Validation, &message))
        }
    }
}

fn has_absent(values: &[PageValue]) -> bool {
    values.iter().any(|value| value.0.is_undefined())
}

/// By position, unless an argument before the last is absent, which only names can say.
fn params(signature: &Signature, mut values: &[PageValue]) -> JsValue {
    while let [before @ .., last] = values
        && last.0.is_undefined()
    {
        values = before;
    }
    let encoded = Array::new();
    for (index, value) in values.iter().enumerate() {
        if let Some(ty) = signature.type_at(index) {
            encoded.push(&encode(ty, value.0.clone()));
        }
    }
    if !has_absent(values) {
        return encoded.into();
    }
    let named = Object::new();
    for param in signature.fixed() {
        js::set(&named, &param.name, &encoded.shift());
    }
    if let Some((rest, _)) = signature.rest() {
        js::set(&named, &rest.name, &encoded);
    }
    named.into()
}
