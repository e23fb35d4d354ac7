use std::borrow::Cow;

use crate::formats::{DATETIME_RANGE, base64_length, is_date, is_email, is_time, parse_bigint, parse_datetime};
use crate::{Field, Format, Inspect, Kind, Shape, Type};

const MAX_SAFE_INTEGER: f64 = 9_007_199_254_740_991.0;
/// More would bury the first, and let a huge bad argument make a huge answer.
const MAX_ISSUES: usize = 20;
const MAX_SHOWN_KEY: usize = 200;
const WELL_FORMED: &str = "well-formed text";
const LONE_SURROGATE: &str = "a lone surrogate";

/// One way in which a value breaks its type.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Issue {
    /// Where, such as `order.items[2].price`.
    pub path: String,
    /// What should be there.
    pub expected: String,
    /// What is there. Never the text of a string, which may be a secret.
    pub got: String,
    /// All three as a sentence.
    pub message: String,
}

impl Issue {
    /// An issue with the usual message.
    pub fn new(path: &str, expected: &str, got: &str) -> Self {
        let separator = if path.is_empty() { "" } else { ": " };
        let message = [path, separator, "expected ", expected, ", got ", got].concat();
        Self { path: path.to_owned(), expected: expected.to_owned(), got: got.to_owned(), message }
    }
}

/// The message of an exception about `subject` that has these issues.
pub fn summarize(subject: &str, issues: &[Issue]) -> String {
    let messages: Vec<&str> = issues.iter().map(|issue| issue.message.as_str()).collect();
    [subject, if subject.is_empty() { "" } else { ": " }, &messages.join("; ")].concat()
}

/// The way from a root to a value. It lives on the stack and is spelt out only for an issue.
#[derive(Clone, Copy)]
enum Path<'a> {
    Root(&'a str),
    Key(&'a Path<'a>, &'a str),
    Index(&'a Path<'a>, usize),
}

impl Path<'_> {
    fn spell<V: Inspect>(&self) -> String {
        match *self {
            Self::Root(name) | Self::Key(&Self::Root(""), name) => name.to_owned(),
            Self::Key(parent, key) => [&parent.spell::<V>(), ".", key].concat(),
            Self::Index(parent, index) => [&parent.spell::<V>(), "[", &V::spell(index as f64), "]"].concat(),
        }
    }
}

/// Checks values against types, and collects what is wrong.
pub struct Validator {
    issues: Vec<Issue>,
    max_depth: usize,
    depth: usize,
    /// Whether `any` takes values that JSON cannot carry.
    untyped: bool,
}

impl Validator {
    /// A validator for values that nest at most `max_depth` deep.
    pub fn new(max_depth: usize) -> Self {
        Self { issues: Vec::new(), max_depth, depth: 0, untyped: false }
    }

    /// A validator for values that stay inside a script, where `any` means anything at all.
    pub fn in_script(max_depth: usize) -> Self {
        Self { untyped: true, ..Self::new(max_depth) }
    }

    /// Checks one value, which issues call `name`.
    pub fn check<V: Inspect>(&mut self, name: &str, ty: &Type, value: &V) {
        self.visit(&Path::Root(name), ty, value);
    }

    /// Checks the arguments that a `rest` parameter takes.
    pub(crate) fn check_rest<V: Inspect>(&mut self, name: &str, rest: &Type, item: &Type, values: &[V]) {
        let path = Path::Root(name);
        self.bound::<V>(&path, rest, values.len() as f64, " arguments");
        for (index, value) in values.iter().enumerate() {
            self.visit_item(&Path::Index(&path, index), item, value);
        }
    }

    /// Takes the issues found so far.
    pub fn take_issues(&mut self) -> Vec<Issue> {
        std::mem::take(&mut self.issues)
    }

    fn is_full(&self) -> bool {
        self.issues.len() >= MAX_ISSUES
    }

    fn report<V: Inspect>(&mut self, path: &Path, expected: &str, got: &str) {
        if !self.is_full() {
            self.issues.push(Issue::new(&path.spell::<V>(), expected, got));
        }
    }

    fn visit<V: Inspect>(&mut self, path: &Path, ty: &Type, value: &V) {
        if self.is_full() {
            return;
        }
        let shape = value.shape();
        match (&ty.kind, shape) {
            (_, Shape::Undefined) if ty.optional => {}
            (_, Shape::Null) if ty.nullable => {}
            (Kind::Any { .. }, _) if self.untyped => {}
            (Kind::Bool | Kind::Flag, Shape::Bool(_)) | (Kind::Flag, Shape::Number(0.0 | 1.0)) => {}
            (Kind::Any { .. }, Shape::Null | Shape::Bool(_)) => {}
            (Kind::Int, Shape::Number(number))
                if number.abs() <= MAX_SAFE_INTEGER && number as i64 as f64 == number =>
            {
                self.bound::<V>(path, ty, number, "");
            }
            (Kind::Double | Kind::Any { .. }, Shape::Number(number)) if number.is_finite() => {
                self.bound::<V>(path, ty, number, "");
            }
            (Kind::DateTime | Kind::String(Some(Format::DateTime)) | Kind::Any { dates: true }, Shape::Date(time))
                if DATETIME_RANGE.contains(&time) =>
            {
                self.bound::<V>(path, ty, time, " ms since 1970");
            }
            (Kind::Bytes, Shape::Bytes(length)) => self.bound::<V>(path, ty, length as f64, " bytes"),
            (Kind::BigInt, Shape::BigInt) | (Kind::String(_) | Kind::Enum(_) | Kind::Any { .. }, Shape::String) => {
                self.visit_text(path, ty, value);
            }
            (kind, Shape::String) if V::ON_WIRE && kind.travels_as_text() => self.visit_text(path, ty, value),
            (Kind::Array(_) | Kind::Any { .. }, Shape::Array(_))
            | (Kind::Object(_) | Kind::Record(_) | Kind::Any { .. }, Shape::Object) => {
                self.visit_container(path, ty, value, shape);
            }
            (Kind::Instance(class), Shape::Other) if *class == value.class_name() => {}
            _ => self.report::<V>(path, &ty.name(), &describe(&ty.kind, value, shape)),
        }
    }

    fn visit_text<V: Inspect>(&mut self, path: &Path, ty: &Type, value: &V) {
        let takes_any_text = matches!((&ty.kind, ty.min, ty.max), (Kind::String(None) | Kind::Any { .. }, None, None));
        if takes_any_text && value.is_well_formed() {
            return;
        }
        let Some(text) = value.text() else { return self.report::<V>(path, WELL_FORMED, LONE_SURROGATE) };
        if ty.blank && text.is_empty() {
            return;
        }
        let malformed = |validator: &mut Self, expected: &str| validator.report::<V>(path, expected, "other text");
        match &ty.kind {
            Kind::Enum(values) if !values.iter().any(|value| *value == text) => malformed(self, &ty.name()),
            Kind::String(Some(Format::Email)) if !is_email(&text) => malformed(self, "an email address"),
            Kind::String(Some(Format::Date)) if !is_date(&text) => malformed(self, "a date such as 2030-01-31"),
            Kind::String(Some(Format::Time)) if !is_time(&text) => malformed(self, "a time such as 19:30"),
            Kind::DateTime | Kind::String(Some(Format::DateTime)) => match parse_datetime(&text) {
                Some(time) => self.bound::<V>(path, ty, time, " ms since 1970"),
                None => malformed(self, "a datetime such as 2030-01-31T19:30:00Z"),
            },
            Kind::Bytes => match base64_length(&text) {
                Some(length) => self.bound::<V>(path, ty, length as f64, " bytes"),
                None => malformed(self, "base64"),
            },
            // Compared as integers: a float could not tell the neighbours of a large bound apart.
            Kind::BigInt => match (parse_bigint(&text), ty.min, ty.max) {
                (None, ..) => malformed(self, "a decimal integer of at most 1000 digits"),
                (Some(number), Some(min), _) if number < min as i128 => {
                    self.report::<V>(path, &["at least ", &V::spell(min)].concat(), &text);
                }
                (Some(number), _, Some(max)) if number > max as i128 => {
                    self.report::<V>(path, &["at most ", &V::spell(max)].concat(), &text);
                }
                _ => {}
            },
            _ if ty.min.is_some() || ty.max.is_some() => {
                self.bound::<V>(path, ty, text.chars().count() as f64, " characters");
            }
            _ => {}
        }
    }

    fn visit_container<V: Inspect>(&mut self, path: &Path, ty: &Type, value: &V, shape: Shape) {
        if self.depth == self.max_depth {
            let expected = ["at most ", &V::spell(self.max_depth as f64), " levels of nesting"].concat();
            return self.report::<V>(path, &expected, "more, or a cycle");
        }
        self.depth += 1;
        let any = Type::from(Kind::Any { dates: matches!(ty.kind, Kind::Any { dates: true }) });
        let inner = if let Kind::Array(inner) | Kind::Record(inner) = &ty.kind { inner } else { &any };
        if let Shape::Array(length) = shape {
            self.bound::<V>(path, ty, length as f64, " items");
            for index in 0..length {
                if self.is_full() {
                    break;
                }
                self.visit_item(&Path::Index(path, index), inner, &value.item(index));
            }
        } else {
            let fields = if let Kind::Object(fields) = &ty.kind { Some(fields.as_slice()) } else { None };
            let count = self.visit_properties(path, fields, inner, value);
            self.bound::<V>(path, ty, count as f64, " keys");
        }
        self.depth -= 1;
    }

    /// JSON has no way to leave a hole in a list, so an item is never absent.
    fn visit_item<V: Inspect>(&mut self, path: &Path, ty: &Type, item: &V) {
        if ty.optional && !self.untyped && item.shape() == Shape::Undefined {
            self.report::<V>(path, &ty.name(), "undefined");
        } else {
            self.visit(path, ty, item);
        }
    }

    /// Checks an object against `fields`, or else each value against `other`. Returns the number of keys.
    fn visit_properties<V: Inspect>(
        &mut self,
        path: &Path,
        fields: Option<&[Field]>,
        other: &Type,
        object: &V,
    ) -> usize {
        let (mut count, mut required) = (0, 0);
        object.each_property(&mut |key, value| {
            if value.shape() == Shape::Undefined {
                return;
            }
            count += 1;
            let Some(key) = key else { return self.report::<V>(path, WELL_FORMED, LONE_SURROGATE) };
            // Each issue repeats its path, so a huge key must not be in it.
            let path = Path::Key(path, if key.len() <= MAX_SHOWN_KEY { key } else { "(a long key)" });
            match fields.map(|fields| fields.iter().find(|field| field.name == key)) {
                None => self.visit(&path, other, &value),
                Some(None) => self.report::<V>(&path, "no such key", "an unknown key"),
                Some(Some(field)) => {
                    required += usize::from(!field.ty.optional);
                    self.visit(&path, &field.ty, &value);
                }
            }
        });
        let needed = || fields.unwrap_or_default().iter().filter(|field| !field.ty.optional);
        if required < needed().count() {
            for field in needed().filter(|field| object.property(&field.name).shape() == Shape::Undefined) {
                self.report::<V>(&Path::Key(path, &field.name), &field.ty.name(), "undefined");
            }
        }
        count
    }

    fn bound<V: Inspect>(&mut self, path: &Path, ty: &Type, measure: f64, unit: &str) {
        let (side, limit) = match (ty.min, ty.max) {
            (Some(min), _) if measure < min => ("at least ", min),
            (_, Some(max)) if measure > max => ("at most ", max),
            _ => return,
        };
        let unit = if limit == 1.0 { unit.strip_suffix('s').unwrap_or(unit) } else { unit };
        self.report::<V>(path, &[side, &V::spell(limit), unit].concat(), &V::spell(measure));
    }
}

fn describe<V: Inspect>(wanted: &Kind, value: &V, shape: Shape) -> Cow<'static, str> {
    Cow::Borrowed(match shape {
        Shape::Number(number) if matches!(wanted, Kind::Int | Kind::Double | Kind::Flag | Kind::Any { .. }) => {
            return V::spell(number).into();
        }
        Shape::Other => return value.class_name().into(),
        Shape::Undefined => "undefined",
        Shape::Null => "null",
        Shape::Bool(_) => "boolean",
        Shape::Number(_) => "number",
        Shape::String => "string",
        Shape::BigInt => "bigint",
        Shape::Date(time) if DATETIME_RANGE.contains(&time) => "Date",
        Shape::Date(_) => "an invalid Date",
        Shape::Bytes(_) => "Uint8Array",
        Shape::Array(_) => "array",
        Shape::Object => "object",
    })
}
