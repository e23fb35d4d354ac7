//! A value for the unit tests, which can be anything that a page or the wire can hold.

use std::borrow::Cow;

use crate::{Inspect, Shape};

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Undefined,
    Null,
    Bool(bool),
    Number(f64),
    Text(&'static str),
    /// A string that is not well-formed.
    LoneSurrogate,
    BigInt(&'static str),
    Date(f64),
    Bytes(usize),
    Array(Vec<Value>),
    Object(Vec<(&'static str, Value)>),
    Instance(&'static str),
}

/// A value as it is in a page, or as it is on the wire.
pub(crate) struct Seen<'a, const ON_WIRE: bool>(pub(crate) &'a Value);

pub(crate) fn in_page(value: &Value) -> Seen<'_, false> {
    Seen(value)
}

pub(crate) fn on_wire(value: &Value) -> Seen<'_, true> {
    Seen(value)
}

impl<const ON_WIRE: bool> Inspect for Seen<'_, ON_WIRE> {
    const ON_WIRE: bool = ON_WIRE;

    fn shape(&self) -> Shape {
        match self.0 {
            Value::Undefined => Shape::Undefined,
            Value::Null => Shape::Null,
            Value::Bool(value) => Shape::Bool(*value),
            Value::Number(number) => Shape::Number(*number),
            Value::Text(_) | Value::LoneSurrogate => Shape::String,
            Value::BigInt(_) => Shape::BigInt,
            Value::Date(time) => Shape::Date(*time),
            Value::Bytes(length) => Shape::Bytes(*length),
            Value::Array(items) => Shape::Array(items.len()),
            Value::Object(_) => Shape::Object,
            Value::Instance(_) => Shape::Other,
        }
    }

    fn text(&self) -> Option<Cow<'_, str>> {
        match self.0 {
            Value::Text(text) | Value::BigInt(text) => Some(Cow::Borrowed(text)),
            _ => None,
        }
    }

    fn item(&self, index: usize) -> Self {
        match self.0 {
            Value::Array(items) if index < items.len() => Self(&items[index]),
            _ => Self(&Value::Undefined),
        }
    }

    fn property(&self, wanted: &str) -> Self {
        let mut found = Self(&Value::Undefined);
        self.each_property(&mut |key, value| {
            if key == Some(wanted) {
                found = value;
            }
        });
        found
    }

    fn each_property(&self, visit: &mut dyn FnMut(Option<&str>, Self)) {
        if let Value::Object(properties) = self.0 {
            for (key, value) in properties {
                visit(Some(key), Self(value));
            }
        }
    }

    fn class_name(&self) -> String {
        match self.0 {
            Value::Instance(class) => (*class).to_owned(),
            _ => String::new(),
        }
    }

    fn spell(number: f64) -> String {
        number.to_string()
    }
}
