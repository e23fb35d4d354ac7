//! What the built-in `onValidationError` says, and `__validateType`.

use js_sys::Array;
use server_methods_protocol::{Field, Inspect, Kind, Type, Validator};
use wasm_bindgen::prelude::*;

use crate::js;
use crate::value::PageValue;

/// The server's default, since no client is at hand to know its limit.
const NESTING: usize = 64;

#[wasm_bindgen]
extern "C" {
    pub(crate) type ServerMethod;
    #[wasm_bindgen(method, js_name = getName)]
    fn name(this: &ServerMethod) -> String;
    #[wasm_bindgen(method, js_name = getParameters)]
    fn parameters(this: &ServerMethod) -> Array;

    type Parameter;
    #[wasm_bindgen(method, js_name = getName)]
    fn name(this: &Parameter) -> String;
    #[wasm_bindgen(method, js_name = getType)]
    fn description(this: &Parameter) -> JsValue;
}

/// What is wrong with one value of a parameter. For `rest`, that is one of its items.
pub(crate) fn first_issue(name: &str, ty: &Type, value: &PageValue) -> Option<String> {
    let ty = if let Kind::Rest(item) = &ty.kind { item } else { ty };
    let mut validator = Validator::new(NESTING);
    validator.check(name, ty, value);
    validator.take_issues().first().map(|issue| issue.message.clone())
}

fn is_rest(param: &Field) -> bool {
    matches!(param.ty.kind, Kind::Rest(_))
}

fn read_parameters(method: &ServerMethod) -> Vec<Field> {
    let mut params = Vec::new();
    for PageValue(parameter) in PageValue(method.parameters().into()).items() {
        let parameter: Parameter = parameter.unchecked_into();
        if let Some(ty) = Type::read(&PageValue(parameter.description())) {
            params.push(Field { name: parameter.name(), ty });
        }
    }
    params
}

pub(crate) fn describe(method: &ServerMethod, arguments: &[PageValue]) -> String {
    let params = read_parameters(method);
    let rest = params.last().filter(|param| is_rest(param));
    let has_too_few = params.iter().skip(arguments.len()).any(|param| !param.ty.optional && !is_rest(param));
    let has_too_many = arguments.len() > params.len() && rest.is_none();
    if has_too_few || has_too_many {
        return format!("Server method {} received an invalid number of arguments", method.name());
    }
    let mut text = format!("Type mismatch(es) in server method {}:", method.name());
    for (index, argument) in arguments.iter().enumerate() {
        let Some(Field { name, ty }) = params.get(index).or(rest) else { continue };
        let Some(issue) = first_issue(name, ty, argument) else { continue };
        let expected = ty.name();
        let actual = js::spell(&argument.0.js_typeof());
        text += &format!("\n - Parameter '{name}' expected type '{expected}' not type '{actual}'");
        // The line above would leave the reader guessing at a bound, or at a part of an object.
        if issue != format!("{name}: expected {expected}, got {actual}") {
            text += &format!(" ({issue})");
        }
    }
    text
}
