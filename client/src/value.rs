//! The page's values: looked at in place, and converted to and from the wire.

use std::borrow::Cow;

use js_sys::{Array, Date, Object, Reflect};
use server_methods_protocol::{Inspect, Kind, Shape, Type};
use wasm_bindgen::prelude::*;

use crate::js;

pub(crate) struct PageValue(pub(crate) JsValue);

fn prototype(value: &JsValue) -> JsValue {
    Reflect::get_prototype_of(value).map_or(JsValue::UNDEFINED, JsValue::from)
}

/// Also an object of another frame, whose `Object.prototype` is not ours.
fn is_plain(value: &JsValue) -> bool {
    let parent = prototype(value);
    parent.is_null() || prototype(&parent).is_null()
}

impl Inspect for PageValue {
    const ON_WIRE: bool = false;

    fn shape(&self) -> Shape {
        let value = &self.0;
        if let Some(number) = js::number(value) {
            Shape::Number(number)
        } else if value.is_string() {
            Shape::String
        } else if !value.is_object() {
            match value.as_bool() {
                Some(flag) => Shape::Bool(flag),
                None if value.is_undefined() => Shape::Undefined,
                None if value.is_null() => Shape::Null,
                None if value.is_bigint() => Shape::BigInt,
                None => Shape::Other,
            }
        } else if let Some(array) = value.dyn_ref::<Array>() {
            Shape::Array(array.length() as usize)
        } else if is_plain(value) {
            Shape::Object
        } else if let Some(time) = js::time_of(value) {
            Shape::Date(time)
        } else {
            js::byte_count(value).map_or(Shape::Other, |count| Shape::Bytes(count as usize))
        }
    }

    fn text(&self) -> Option<Cow<'_, str>> {
        let text = js::spell(&self.0);
        // On its way into wasm, a lone surrogate becomes U+FFFD, which starts with this byte.
        (!text.as_bytes().contains(&0xef) || self.is_well_formed()).then_some(text.into())
    }

    fn is_well_formed(&self) -> bool {
        self.0.unchecked_ref::<js::Text>().is_well_formed()
    }

    fn item(&self, index: usize) -> Self {
        Self(Reflect::get_u32(&self.0, index as u32).unwrap_or_default())
    }

    fn property(&self, key: &str) -> Self {
        let is_own = self.0.is_object() && Object::has_own(self.0.unchecked_ref::<Object>(), &key.into());
        Self(if is_own { js::get(&self.0, key) } else { JsValue::UNDEFINED })
    }

    fn each_property(&self, visit: &mut dyn FnMut(Option<&str>, Self)) {
        for key in Object::keys(self.0.unchecked_ref::<Object>()) {
            // A getter that throws shows up as the error that it threw, which no type takes.
            let value = Reflect::get(&self.0, &key).unwrap_or_else(|error| error);
            visit(Self(key).text().as_deref(), Self(value));
        }
    }

    fn class_name(&self) -> String {
        let class = js::get(&js::get(&self.0, "constructor"), "name").as_string().filter(|_| self.0.is_object());
        class.unwrap_or_else(|| js::spell(&self.0.js_typeof()))
    }

    fn spell(number: f64) -> String {
        js::spell(&number.into())
    }
}

/// Converts one big integer, date or byte array.
type Leaf = fn(&Kind, JsValue) -> JsValue;

/// Copies `value`, with `leaf` applied to each part that travels as text.
fn convert(ty: &Type, value: JsValue, leaf: Leaf) -> JsValue {
    if !ty.contains(Kind::travels_as_text) || value.is_undefined() || value.is_null() {
        return value;
    }
    match &ty.kind {
        Kind::Array(item_type) => {
            let items = Array::new();
            for PageValue(item) in PageValue(value).items() {
                items.push(&convert(item_type, item, leaf));
            }
            items.into()
        }
        Kind::Object(_) | Kind::Record(_) => {
            // From entries, because assigning would treat `__proto__` as special.
            let entries = Array::new();
            PageValue(value).each_property(&mut |key, PageValue(property)| {
                let converted = match property_type(ty, key) {
                    Some(ty) => convert(ty, property, leaf),
                    None => property,
                };
                entries.push(&Array::of2(&key.into(), &converted));
            });
            Object::from_entries(&entries).map(JsValue::from).unwrap_or_default()
        }
        kind => leaf(kind, value),
    }
}

fn property_type<'a>(ty: &'a Type, key: Option<&str>) -> Option<&'a Type> {
    match &ty.kind {
        Kind::Object(fields) => fields.iter().find(|field| Some(field.name.as_str()) == key).map(|field| &field.ty),
        Kind::Record(inner) => Some(inner),
        _ => None,
    }
}

/// Makes a valid argument fit for `JSON.stringify`, which writes dates by itself.
pub(crate) fn encode(ty: &Type, value: JsValue) -> JsValue {
    convert(ty, value, |kind, value| match kind {
        Kind::BigInt => js::spell(&value).into(),
        Kind::Bytes => js::to_base64(&value),
        _ => value,
    })
}

pub(crate) fn decode(ty: &Type, value: JsValue) -> JsValue {
    if ty.optional && !ty.nullable && value.is_null() {
        return JsValue::UNDEFINED;
    }
    convert(ty, value, |kind, value| match kind {
        Kind::BigInt => js::big_int(&value).unwrap_or(value),
        Kind::Bytes => js::from_base64(&value).map_or(value, JsValue::from),
        _ => Date::new(&value).into(),
    })
}
