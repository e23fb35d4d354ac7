//! Types, and how they are read from the manifest and named in messages.

use crate::Inspect;

/// The type of a parameter, a result or a part of one.
#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    /// What values it takes.
    pub kind: Kind,
    /// Whether the value may be absent.
    pub optional: bool,
    /// Whether the value may be null.
    pub nullable: bool,
    /// Whether `""` is taken too, and stands for null.
    pub blank: bool,
    /// The least number, time or length.
    pub min: Option<f64>,
    /// The greatest number, time or length.
    pub max: Option<f64>,
    /// A description for people.
    pub doc: Option<String>,
}

/// The values that a [`Type`] takes.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Kind {
    String(Option<Format>),
    Bool,
    /// A Check field: 0, 1 or a boolean.
    Flag,
    Int,
    Double,
    BigInt,
    DateTime,
    Bytes,
    Array(Box<Type>),
    Object(Vec<Field>),
    Record(Box<Type>),
    Enum(Vec<String>),
    /// Any JSON value. With `dates`, a Date stands for its RFC 3339 text.
    Any {
        dates: bool,
    },
    /// The remaining arguments.
    Rest(Box<Type>),
    /// A host object of this class. It exists in scripts only, never on the wire.
    Instance(String),
}

/// A rule for the text of a string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// An email address.
    Email,
    /// `2030-01-31`
    Date,
    /// `19:30` or `19:30:00`
    Time,
    /// RFC 3339 text, or a Date.
    DateTime,
}

impl Format {
    /// The name in the manifest.
    pub fn name(self) -> &'static str {
        match self {
            Self::Email => "email",
            Self::Date => "date",
            Self::Time => "time",
            Self::DateTime => "datetime",
        }
    }

    fn from_name(name: &str) -> Option<Self> {
        [Self::Email, Self::Date, Self::Time, Self::DateTime].into_iter().find(|format| format.name() == name)
    }
}

/// A parameter, or a key of an object.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// Its name.
    pub name: String,
    /// Its type.
    pub ty: Type,
}

impl Field {
    /// Pairs a name with a type.
    pub fn new(name: impl Into<String>, ty: impl Into<Type>) -> Self {
        Self { name: name.into(), ty: ty.into() }
    }

    /// Reads a list of `{ name, type }`.
    pub fn read_all<V: Inspect>(list: &V) -> Option<Vec<Self>> {
        let mut fields = Vec::new();
        for description in list.items() {
            let name = description.property("name").string()?;
            let ty = Type::read(&description.property("type"))?;
            fields.push(Self { name, ty });
        }
        Some(fields)
    }
}

impl From<Kind> for Type {
    fn from(kind: Kind) -> Self {
        Self::of(kind)
    }
}

impl Type {
    pub(crate) const fn of(kind: Kind) -> Self {
        Self { kind, optional: false, nullable: false, blank: false, min: None, max: None, doc: None }
    }

    /// The same type, which may be absent.
    pub fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    /// The same type, which may be null.
    pub fn nullable(self) -> Self {
        Self { nullable: true, ..self }
    }

    /// The same type, with bounds.
    pub fn between(self, min: Option<f64>, max: Option<f64>) -> Self {
        Self { min, max, ..self }
    }

    /// Reads the description of a type, as the manifest and `$t` write it.
    pub fn read<V: Inspect>(description: &V) -> Option<Self> {
        Some(Self {
            kind: Kind::read(description)?,
            optional: description.property("optional").is_true(),
            nullable: description.property("nullable").is_true(),
            blank: description.property("blank").is_true(),
            min: description.property("min").number(),
            max: description.property("max").number(),
            doc: description.property("doc").string(),
        })
    }

    /// The name that messages use, such as `int[]` or `"a" | "b"`.
    pub fn name(&self) -> String {
        let name = match &self.kind {
            Kind::Array(item) if item.is_union() => format!("({})[]", item.name()),
            Kind::Array(item) => format!("{}[]", item.name()),
            Kind::Record(value) => format!("record<{}>", value.name()),
            Kind::Rest(item) => format!("...{}", item.name()),
            Kind::Enum(values) => format!("\"{}\"", values.join("\" | \"")),
            Kind::Instance(class) => class.clone(),
            kind => kind.name().to_owned(),
        };
        if self.nullable { format!("{name} | null") } else { name }
    }

    fn is_union(&self) -> bool {
        self.nullable || matches!(self.kind, Kind::Enum(_))
    }

    pub(crate) fn has_bounds(&self) -> bool {
        self.min.is_some() || self.max.is_some()
    }

    /// Whether `test` holds for this type or a part of it.
    pub fn contains(&self, test: fn(&Kind) -> bool) -> bool {
        if test(&self.kind) {
            return true;
        }
        match &self.kind {
            Kind::Array(inner) | Kind::Record(inner) | Kind::Rest(inner) => inner.contains(test),
            Kind::Object(fields) => fields.iter().any(|field| field.ty.contains(test)),
            _ => false,
        }
    }
}

impl Kind {
    fn read<V: Inspect>(description: &V) -> Option<Self> {
        let format = description.property("format").string().and_then(|name| Format::from_name(&name));
        let read_inner = || Type::read(&description.property("of")).map(Box::new);
        let kind = match description.property("kind").string()?.as_str() {
            "string" => Self::String(format),
            "bool" => Self::Bool,
            "flag" => Self::Flag,
            "int" => Self::Int,
            "double" => Self::Double,
            "bigint" => Self::BigInt,
            "datetime" => Self::DateTime,
            "bytes" => Self::Bytes,
            "any" => Self::Any { dates: format.is_some() },
            "array" => Self::Array(read_inner()?),
            "record" => Self::Record(read_inner()?),
            "rest" => Self::Rest(read_inner()?),
            "object" => Self::Object(Field::read_all(&description.property("fields"))?),
            "enum" => {
                let values = description.property("values").items();
                Self::Enum(values.iter().map(V::string).collect::<Option<_>>()?)
            }
            _ => return None,
        };
        Some(kind)
    }

    /// The name in the manifest.
    pub fn name(&self) -> &'static str {
        match self {
            Self::String(_) => "string",
            Self::Bool => "bool",
            Self::Flag => "flag",
            Self::Int => "int",
            Self::Double => "double",
            Self::BigInt => "bigint",
            Self::DateTime => "datetime",
            Self::Bytes => "bytes",
            Self::Array(_) => "array",
            Self::Object(_) => "object",
            Self::Record(_) => "record",
            Self::Enum(_) => "enum",
            Self::Any { .. } => "any",
            Self::Rest(_) => "rest",
            Self::Instance(_) => "instance",
        }
    }

    /// Whether the wire carries it as a string, though JavaScript has a type for it.
    pub fn travels_as_text(&self) -> bool {
        matches!(self, Self::BigInt | Self::DateTime | Self::Bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_value::Value::{self, Array, Bool, Number, Object, Text};
    use crate::test_value::on_wire;

    fn described(kind: &'static str, details: &[(&'static str, Value)]) -> Value {
        Object([&[("kind", Text(kind))], details].concat())
    }

    fn read(kind: &'static str, details: &[(&'static str, Value)]) -> Option<Type> {
        Type::read(&on_wire(&described(kind, details)))
    }

    fn array_of(item: impl Into<Type>) -> Type {
        Kind::Array(Box::new(item.into())).into()
    }

    #[test]
    fn a_simple_kind_is_read_from_its_own_name() {
        for kind in [
            Kind::String(None),
            Kind::Bool,
            Kind::Flag,
            Kind::Int,
            Kind::Double,
            Kind::BigInt,
            Kind::DateTime,
            Kind::Bytes,
        ] {
            assert_eq!(read(kind.name(), &[]), Some(kind.into()));
        }
    }

    #[test]
    fn modifiers_bounds_and_the_doc_are_read() {
        let details = [
            ("optional", Bool(true)),
            ("nullable", Bool(true)),
            ("blank", Bool(true)),
            ("min", Number(1.0)),
            ("doc", Text("Seats.")),
        ];
        let expected = Type::from(Kind::Int).optional().nullable().between(Some(1.0), None);
        assert_eq!(read("int", &details), Some(Type { blank: true, doc: Some("Seats.".into()), ..expected }));
    }

    #[test]
    fn a_format_narrows_a_string_and_lets_any_take_dates() {
        assert_eq!(read("string", &[("format", Text("email"))]), Some(Kind::String(Some(Format::Email)).into()));
        assert_eq!(read("any", &[("format", Text("datetime"))]), Some(Kind::Any { dates: true }.into()));
        assert_eq!(read("any", &[]), Some(Kind::Any { dates: false }.into()));
    }

    #[test]
    fn the_parts_of_a_type_are_read_too() {
        let seats = described("array", &[("of", described("int", &[]))]);
        let fields = Array(vec![Object(vec![("name", Text("seats")), ("type", seats)])]);
        let expected = Kind::Object(vec![Field::new("seats", array_of(Kind::Int))]);
        assert_eq!(read("object", &[("fields", fields)]), Some(expected.into()));
    }

    #[test]
    fn a_description_with_a_bad_part_is_no_type() {
        assert_eq!(read("money", &[]), None);
        assert_eq!(read("array", &[]), None);
        assert_eq!(read("record", &[("of", described("money", &[]))]), None);
        assert_eq!(read("enum", &[("values", Array(vec![Text("a"), Number(1.0)]))]), None);
    }

    #[test]
    fn no_description_can_name_a_host_object() {
        assert_eq!(read("instance", &[]), None);
    }

    #[test]
    fn a_union_is_put_in_brackets_inside_an_array() {
        assert_eq!(array_of(Kind::Int).nullable().name(), "int[] | null");
        assert_eq!(array_of(Type::from(Kind::Int).nullable()).name(), "(int | null)[]");
        assert_eq!(array_of(Kind::Enum(vec!["a".into(), "b".into()])).name(), r#"("a" | "b")[]"#);
    }

    #[test]
    fn a_kind_is_found_at_any_depth() {
        let ty = array_of(Kind::Object(vec![Field::new("photo", Kind::Bytes)]));
        assert!(ty.contains(Kind::travels_as_text));
        assert!(!array_of(Kind::Int).contains(Kind::travels_as_text));
    }
}
