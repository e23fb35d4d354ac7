//! Values into and out of QuickJS, with no JSON text in between.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use indexmap::IndexMap;
use rquickjs::convert::{Coerced, List};
use rquickjs::object::Property;
use rquickjs::{Array, Ctx, IntoJs, Object, Type, Value as JsValue};
use serde_json::Value as Json;

use super::bridge::{self, Bridge, HostHandle};
use crate::exception::{Exception, Result};
use crate::host::Value;
use crate::json;

/// A script can name one string a million times; copying all of them out must not exhaust the server.
const MAX_BYTES: usize = 256 << 20;
const BYTES_PER_VALUE: usize = 48;

fn new_array<'js, T>(
    ctx: &Ctx<'js>,
    items: &[T],
    convert: fn(&Ctx<'js>, &T) -> rquickjs::Result<JsValue<'js>>,
) -> rquickjs::Result<JsValue<'js>> {
    let array = Array::new(ctx.clone())?;
    items.iter().enumerate().try_for_each(|(index, item)| array.set(index, convert(ctx, item)?))?;
    Ok(array.into_value())
}

fn new_object<'js, 'a, T: 'a>(
    ctx: &Ctx<'js>,
    entries: impl Iterator<Item = (&'a String, &'a T)>,
    convert: fn(&Ctx<'js>, &T) -> rquickjs::Result<JsValue<'js>>,
) -> rquickjs::Result<JsValue<'js>> {
    let object = Object::new(ctx.clone())?;
    for (key, value) in entries {
        // Assigning to this key would set the prototype.
        if key == "__proto__" {
            object.prop(key.as_str(), Property::from(convert(ctx, value)?).writable().enumerable().configurable())?;
        } else {
            object.set(key.as_str(), convert(ctx, value)?)?;
        }
    }
    Ok(object.into_value())
}

pub(crate) fn from_object<'js>(ctx: &Ctx<'js>, object: &json::Object) -> rquickjs::Result<JsValue<'js>> {
    new_object(ctx, object.iter(), from_json)
}

pub(crate) fn from_json<'js>(ctx: &Ctx<'js>, json: &Json) -> rquickjs::Result<JsValue<'js>> {
    match json {
        Json::Null => Ok(JsValue::new_null(ctx.clone())),
        Json::Bool(value) => value.into_js(ctx),
        Json::Number(number) => Ok(JsValue::new_number(ctx.clone(), number.as_f64().unwrap_or_default())),
        Json::String(text) => text.as_str().into_js(ctx),
        Json::Array(items) => new_array(ctx, items, from_json),
        Json::Object(object) => from_object(ctx, object),
    }
}

pub(crate) fn from_value<'js>(ctx: &Ctx<'js>, value: &Value) -> rquickjs::Result<JsValue<'js>> {
    match value {
        Value::Undefined => Ok(JsValue::new_undefined(ctx.clone())),
        Value::Null => Ok(JsValue::new_null(ctx.clone())),
        Value::Bool(value) => value.into_js(ctx),
        Value::Number(number) => Ok(JsValue::new_number(ctx.clone(), *number)),
        Value::String(text) => text.as_str().into_js(ctx),
        Value::BigInt(digits) => bridge::call(ctx, "bigint", (digits.as_str(),)),
        Value::Date(time) => bridge::call(ctx, "date", (*time,)),
        Value::Bytes(bytes) => bridge::call(ctx, "bytes", (BASE64_STANDARD.encode(bytes),)),
        Value::Array(items) => new_array(ctx, items, from_value),
        Value::Map(entries) => new_object(ctx, entries.iter(), from_value),
        Value::Object(object) => {
            let handle = rquickjs::Class::instance(ctx.clone(), HostHandle::of(object.clone()))?;
            bridge::call(ctx, "wrap", (object.class().name, handle))
        }
    }
}

pub(crate) fn to_json(value: &JsValue) -> Result<Json> {
    to_value(value)?.into_json()
}

pub(crate) fn to_value(value: &JsValue) -> Result<Value> {
    Reader { ctx: value.ctx(), bytes_left: MAX_BYTES }.read(value, json::MAX_DEPTH)
}

struct Reader<'a, 'js> {
    ctx: &'a Ctx<'js>,
    bytes_left: usize,
}

fn refuse(what: &str) -> Exception {
    Exception::validation(format!("{what} is not data"))
}

impl<'js> Reader<'_, 'js> {
    fn spend(&mut self, bytes: usize) -> Result<()> {
        let too_large = || Exception::limit(format!("a script's value is larger than {} MiB", MAX_BYTES >> 20));
        self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or_else(too_large)?;
        Ok(())
    }

    /// A getter or `toJSON` may throw.
    fn checked<T>(&self, outcome: rquickjs::Result<T>) -> Result<T> {
        outcome.map_err(|error| match error {
            rquickjs::Error::Utf8(_) => refuse("text with a lone surrogate"),
            error => bridge::caught(self.ctx, error).exception,
        })
    }

    fn text(&mut self, value: &JsValue<'js>) -> Result<String> {
        let Coerced(text) = self.checked(value.get::<Coerced<String>>())?;
        self.spend(text.len())?;
        Ok(text)
    }

    fn read(&mut self, value: &JsValue<'js>, depth: usize) -> Result<Value> {
        self.spend(BYTES_PER_VALUE)?;
        if let Some(number) = value.as_number() {
            return Ok(Value::Number(number));
        }
        Ok(match (value.type_of(), value.as_object()) {
            (Type::Undefined | Type::Uninitialized, _) => Value::Undefined,
            (Type::Null, _) => Value::Null,
            (Type::Bool, _) => Value::Bool(value.as_bool() == Some(true)),
            (Type::String, _) => Value::String(self.text(value)?),
            (Type::BigInt, _) => Value::BigInt(self.text(value)?),
            (Type::Function | Type::Constructor, _) => return Err(refuse("a function")),
            (ty, Some(object)) => {
                let depth =
                    depth.checked_sub(1).ok_or_else(|| refuse("a value that contains itself or nests so deep"))?;
                self.read_object(ty, object, depth)?
            }
            _ => return Err(refuse("a symbol")),
        })
    }

    fn read_object(&mut self, ty: Type, object: &Object<'js>, depth: usize) -> Result<Value> {
        if ty == Type::Array {
            let length = self.checked(object.get::<_, f64>(rquickjs::atom::PredefinedAtom::Length))? as u32;
            let items = (0..length).map(|index| self.read(&self.checked(object.get(index))?, depth));
            return items.collect::<Result<_>>().map(Value::Array);
        }
        let is_ours = |prototype| self.ctx.userdata::<Bridge>().is_some_and(|bridge| bridge.plain == prototype);
        if ty == Type::Object && object.get_prototype().is_none_or(is_ours) {
            let properties = object.props::<JsValue, JsValue>();
            let mut entries = IndexMap::with_capacity(properties.len());
            for property in properties {
                let (key, value) = self.checked(property)?;
                entries.insert(self.text(&key)?, self.read(&value, depth)?);
            }
            return Ok(Value::Map(Box::new(entries)));
        }
        let List((tag, inner)): List<(String, JsValue)> =
            self.checked(bridge::call(self.ctx, "classify", (object.clone(),)))?;
        Ok(match tag.as_str() {
            "host" => {
                let handle: rquickjs::Class<HostHandle> = self.checked(inner.get())?;
                handle.borrow().object.clone().map(Value::Object).unwrap_or_default()
            }
            "date" => Value::Date(inner.as_number().unwrap_or(f64::NAN)),
            "bytes" => Value::Bytes(BASE64_STANDARD.decode(self.text(&inner)?)?),
            "instead" => self.read(&inner, depth)?,
            _ => return Err(refuse(&self.text(&inner)?)),
        })
    }
}
