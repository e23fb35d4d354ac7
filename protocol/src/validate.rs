//! Checks a value against a type, where the value is. A valid one costs no allocation here.

use crate::formats::{DATETIME_RANGE, base64_length, is_date, is_email, is_time, parse_bigint, parse_datetime};
use crate::issue::Path;
use crate::{Field, Format, Inspect, Issue, Kind, Shape, Type};

const MAX_SAFE_INTEGER: f64 = 9_007_199_254_740_991.0;
/// More would bury the first, and let a huge bad argument make a huge answer.
const MAX_ISSUES: usize = 20;
/// Each issue repeats its path, so a huge key must not be in it.
const MAX_SHOWN_KEY: usize = 200;

/// What a type's `min` and `max` are compared with.
#[derive(Clone, Copy)]
enum Measure {
    Number(f64),
    Time(f64),
    /// How many there are, and the singular of what is counted.
    Count(usize, &'static str),
}

impl Measure {
    fn amount(self) -> f64 {
        match self {
            Self::Number(amount) | Self::Time(amount) => amount,
            Self::Count(count, _) => count as f64,
        }
    }

    /// A limit of this measure, with its unit.
    fn spell_limit<V: Inspect>(self, limit: f64) -> String {
        let number = V::spell(limit);
        match self {
            Self::Number(_) => number,
            Self::Time(_) => format!("{number} ms since 1970"),
            Self::Count(_, unit) if limit == 1.0 => format!("{number} {unit}"),
            Self::Count(_, unit) => format!("{number} {unit}s"),
        }
    }
}

/// Checks values against types, and collects what is wrong.
pub struct Validator {
    issues: Vec<Issue>,
    max_depth: usize,
    depth: usize,
    /// Whether the values stay inside a script, so that they may hold what JSON cannot carry.
    in_script: bool,
}

impl Validator {
    /// A validator for values that nest at most `max_depth` deep.
    pub fn new(max_depth: usize) -> Self {
        Self { issues: Vec::new(), max_depth, depth: 0, in_script: false }
    }

    /// A validator for values that stay inside a script, where `any` means anything at all.
    pub fn in_script(max_depth: usize) -> Self {
        Self { in_script: true, ..Self::new(max_depth) }
    }

    /// Checks one value, which issues call `name`.
    pub fn check<V: Inspect>(&mut self, name: &str, ty: &Type, value: &V) {
        self.visit(&Path::Root(name), ty, value);
    }

    /// Checks the arguments that a `rest` parameter takes.
    pub(crate) fn check_rest<V: Inspect>(&mut self, rest: &Field, item: &Type, values: &[V]) {
        let path = Path::Root(&rest.name);
        self.check_bounds::<V>(&path, &rest.ty, Measure::Count(values.len(), "argument"));
        for (index, value) in values.iter().enumerate() {
            self.visit_item(&Path::Index(&path, index), item, value);
        }
    }

    /// Takes the issues found so far.
    pub fn take_issues(&mut self) -> Vec<Issue> {
        std::mem::take(&mut self.issues)
    }

    fn visit<V: Inspect>(&mut self, path: &Path, ty: &Type, value: &V) {
        if self.is_full() {
            return;
        }
        if self.in_script && matches!(ty.kind, Kind::Any { .. }) {
            return;
        }
        let shape = value.shape();
        if !takes_shape(ty, shape, value) {
            self.report(path, &ty.name(), &describe(shape, value, &ty.kind));
            return;
        }
        match shape {
            Shape::Undefined | Shape::Null | Shape::Bool(_) | Shape::Other => {}
            Shape::Number(_) if matches!(ty.kind, Kind::Flag) => {}
            Shape::Number(number) => self.check_bounds::<V>(path, ty, Measure::Number(number)),
            Shape::Date(time) => self.check_bounds::<V>(path, ty, Measure::Time(time)),
            Shape::Bytes(length) => self.check_bounds::<V>(path, ty, Measure::Count(length, "byte")),
            Shape::String | Shape::BigInt => self.visit_text(path, ty, value),
            Shape::Array(length) => self.descend(path, |this| this.visit_array(path, ty, value, length)),
            Shape::Object => self.descend(path, |this| this.visit_object(path, ty, value)),
        }
    }

    fn visit_text<V: Inspect>(&mut self, path: &Path, ty: &Type, value: &V) {
        // In a page, reading the text would copy it into wasm.
        let takes_any_text = matches!(ty.kind, Kind::String(None) | Kind::Any { .. }) && !ty.has_bounds();
        if takes_any_text && value.is_well_formed() {
            return;
        }
        let Some(text) = value.text() else {
            self.report_lone_surrogate(path);
            return;
        };
        if ty.blank && text.is_empty() {
            return;
        }

        match &ty.kind {
            Kind::Enum(values) if !values.iter().any(|value| *value == text) => self.report_text(path, &ty.name()),
            Kind::String(Some(Format::Email)) if !is_email(&text) => self.report_text(path, "an email address"),
            Kind::String(Some(Format::Date)) if !is_date(&text) => self.report_text(path, "a date such as 2030-01-31"),
            Kind::String(Some(Format::Time)) if !is_time(&text) => self.report_text(path, "a time such as 19:30"),
            Kind::DateTime | Kind::String(Some(Format::DateTime)) => match parse_datetime(&text) {
                Some(time) => self.check_bounds::<V>(path, ty, Measure::Time(time)),
                None => self.report_text(path, "a datetime such as 2030-01-31T19:30:00Z"),
            },
            Kind::Bytes => match base64_length(&text) {
                Some(length) => self.check_bounds::<V>(path, ty, Measure::Count(length, "byte")),
                None => self.report_text(path, "base64"),
            },
            Kind::BigInt => self.check_bigint::<V>(path, ty, &text),
            _ if ty.has_bounds() => self.check_bounds::<V>(path, ty, Measure::Count(text.chars().count(), "character")),
            _ => {}
        }
    }

    /// Compares as integers: a float could not tell the neighbours of a large bound apart.
    fn check_bigint<V: Inspect>(&mut self, path: &Path, ty: &Type, digits: &str) {
        let Some(number) = parse_bigint(digits) else {
            self.report_text(path, "a decimal integer of at most 1000 digits");
            return;
        };
        if let Some(min) = ty.min
            && number < min as i128
        {
            self.report(path, &format!("at least {}", V::spell(min)), digits);
        } else if let Some(max) = ty.max
            && number > max as i128
        {
            self.report(path, &format!("at most {}", V::spell(max)), digits);
        }
    }

    /// Visits what an array or an object holds, unless that is too deep. This is also what ends a cycle.
    fn descend(&mut self, path: &Path, visit_inside: impl FnOnce(&mut Self)) {
        if self.depth == self.max_depth {
            self.report(path, &format!("at most {} levels of nesting", self.max_depth), "more, or a cycle");
            return;
        }
        self.depth += 1;
        visit_inside(self);
        self.depth -= 1;
    }

    fn visit_array<V: Inspect>(&mut self, path: &Path, ty: &Type, array: &V, length: usize) {
        self.check_bounds::<V>(path, ty, Measure::Count(length, "item"));
        let item = type_inside(ty);
        for index in 0..length {
            if self.is_full() {
                break;
            }
            self.visit_item(&Path::Index(path, index), item, &array.item(index));
        }
    }

    /// JSON has no way to leave a hole in a list, so an item is never absent.
    fn visit_item<V: Inspect>(&mut self, path: &Path, ty: &Type, item: &V) {
        if ty.optional && !self.in_script && item.shape() == Shape::Undefined {
            self.report(path, &ty.name(), "undefined");
        } else {
            self.visit(path, ty, item);
        }
    }

    fn visit_object<V: Inspect>(&mut self, path: &Path, ty: &Type, object: &V) {
        let mut keys = 0;
        let mut required_keys = 0;
        object.each_property(&mut |key, value| {
            // JSON leaves such a property out.
            if value.shape() == Shape::Undefined {
                return;
            }
            keys += 1;
            let Some(key) = key else {
                self.report_lone_surrogate(path);
                return;
            };
            let shown_key = if key.len() <= MAX_SHOWN_KEY { key } else { "(a long key)" };
            let path = Path::Key(path, shown_key);

            let Kind::Object(fields) = &ty.kind else {
                self.visit(&path, type_inside(ty), &value);
                return;
            };
            let Some(field) = fields.iter().find(|field| field.name == key) else {
                self.report(&path, "no such key", "an unknown key");
                return;
            };
            if !field.ty.optional {
                required_keys += 1;
            }
            self.visit(&path, &field.ty, &value);
        });

        if let Kind::Object(fields) = &ty.kind {
            self.check_required(path, fields, object, required_keys);
        }
        self.check_bounds::<V>(path, ty, Measure::Count(keys, "key"));
    }

    /// Looks the required keys up only if fewer were `seen` than there are.
    fn check_required<V: Inspect>(&mut self, path: &Path, fields: &[Field], object: &V, seen: usize) {
        let required = fields.iter().filter(|field| !field.ty.optional);
        if seen >= required.clone().count() {
            return;
        }
        for field in required {
            if object.property(&field.name).shape() == Shape::Undefined {
                self.report(&Path::Key(path, &field.name), &field.ty.name(), "undefined");
            }
        }
    }

    fn check_bounds<V: Inspect>(&mut self, path: &Path, ty: &Type, measure: Measure) {
        if let Some(min) = ty.min
            && measure.amount() < min
        {
            self.report_limit::<V>(path, "at least", min, measure);
        } else if let Some(max) = ty.max
            && measure.amount() > max
        {
            self.report_limit::<V>(path, "at most", max, measure);
        }
    }

    fn is_full(&self) -> bool {
        self.issues.len() >= MAX_ISSUES
    }

    #[cold]
    fn report(&mut self, path: &Path, expected: &str, got: &str) {
        if !self.is_full() {
            self.issues.push(Issue::new(&path.to_string(), expected, got));
        }
    }

    #[cold]
    fn report_limit<V: Inspect>(&mut self, path: &Path, side: &str, limit: f64, measure: Measure) {
        let expected = format!("{side} {}", measure.spell_limit::<V>(limit));
        self.report(path, &expected, &V::spell(measure.amount()));
    }

    /// A text of the wrong form is not shown, since it may be a secret.
    fn report_text(&mut self, path: &Path, expected: &str) {
        self.report(path, expected, "other text");
    }

    fn report_lone_surrogate(&mut self, path: &Path) {
        self.report(path, "well-formed text", "a lone surrogate");
    }
}

/// Whether the type takes such a value at all. Its bounds and its contents are checked afterwards.
fn takes_shape<V: Inspect>(ty: &Type, shape: Shape, value: &V) -> bool {
    let kind = &ty.kind;
    match shape {
        Shape::Undefined => ty.optional,
        Shape::Null => ty.nullable || matches!(kind, Kind::Any { .. }),
        Shape::Bool(_) => matches!(kind, Kind::Bool | Kind::Flag | Kind::Any { .. }),
        Shape::Number(number) => match kind {
            Kind::Int => is_safe_integer(number),
            Kind::Double | Kind::Any { .. } => number.is_finite(),
            Kind::Flag => number == 0.0 || number == 1.0,
            _ => false,
        },
        Shape::String => match kind {
            Kind::String(_) | Kind::Enum(_) | Kind::Any { .. } => true,
            _ => V::ON_WIRE && kind.travels_as_text(),
        },
        Shape::BigInt => matches!(kind, Kind::BigInt),
        Shape::Date(time) => match kind {
            Kind::DateTime | Kind::String(Some(Format::DateTime)) | Kind::Any { dates: true } => {
                DATETIME_RANGE.contains(&time)
            }
            _ => false,
        },
        Shape::Bytes(_) => matches!(kind, Kind::Bytes),
        Shape::Array(_) => matches!(kind, Kind::Array(_) | Kind::Any { .. }),
        Shape::Object => matches!(kind, Kind::Object(_) | Kind::Record(_) | Kind::Any { .. }),
        Shape::Other => matches!(kind, Kind::Instance(class) if *class == value.class_name()),
    }
}

fn is_safe_integer(number: f64) -> bool {
    number.abs() <= MAX_SAFE_INTEGER && number as i64 as f64 == number
}

/// The type of an array's items, or of a record's values. What is inside `any` is `any`, without its bounds.
fn type_inside(container: &Type) -> &Type {
    static ANY: Type = Type::of(Kind::Any { dates: false });
    static ANY_WITH_DATES: Type = Type::of(Kind::Any { dates: true });
    match &container.kind {
        Kind::Array(inner) | Kind::Record(inner) => inner,
        Kind::Any { dates: true } => &ANY_WITH_DATES,
        _ => &ANY,
    }
}

/// What an issue says that it got. A number is shown where some other number would have done.
fn describe<V: Inspect>(shape: Shape, value: &V, wanted: &Kind) -> String {
    let wants_number = matches!(wanted, Kind::Int | Kind::Double | Kind::Flag | Kind::Any { .. });
    let name = match shape {
        Shape::Number(number) if wants_number => return V::spell(number),
        Shape::Other => return value.class_name(),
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
    };
    name.to_owned()
}

#[cfg(test)]
mod tests;
