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
        ["email", "date", "time", "datetime"][self as usize]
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
        let read =
            |field: &V| Some(Self { name: field.property("name").string()?, ty: Type::read(&field.property("type"))? });
        list.items().iter().map(read).collect()
    }
}

impl From<Kind> for Type {
    fn from(kind: Kind) -> Self {
        Self { kind, optional: false, nullable: false, blank: false, min: None, max: None, doc: None }
    }
}

impl Type {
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
        let text = |key| description.property(key).string();
        let inner = || Self::read(&description.property("of")).map(Box::new);
        let format = text("format").and_then(|name| {
            [Format::Email, Format::Date, Format::Time, Format::DateTime].into_iter().find(|it| it.name() == name)
        });
        let kind = match text("kind")?.as_str() {
            "string" => Kind::String(format),
            "bool" => Kind::Bool,
            "flag" => Kind::Flag,
            "int" => Kind::Int,
            "double" => Kind::Double,
            "bigint" => Kind::BigInt,
            "datetime" => Kind::DateTime,
            "bytes" => Kind::Bytes,
            "any" => Kind::Any { dates: format.is_some() },
            "array" => Kind::Array(inner()?),
            "record" => Kind::Record(inner()?),
            "rest" => Kind::Rest(inner()?),
            "object" => Kind::Object(Field::read_all(&description.property("fields"))?),
            "enum" => Kind::Enum(description.property("values").items().iter().map(V::string).collect::<Option<_>>()?),
            _ => return None,
        };
        Some(Self {
            kind,
            optional: description.property("optional").is_true(),
            nullable: description.property("nullable").is_true(),
            blank: description.property("blank").is_true(),
            min: description.property("min").number(),
            max: description.property("max").number(),
            doc: text("doc"),
        })
    }

    /// The name that messages use, such as `int[]` or `"a" | "b"`.
    pub fn name(&self) -> String {
        let name = match &self.kind {
            Kind::Array(item) if item.nullable || matches!(item.kind, Kind::Enum(_)) => {
                ["(", &item.name(), ")[]"].concat()
            }
            Kind::Array(item) => item.name() + "[]",
            Kind::Record(value) => ["record<", &value.name(), ">"].concat(),
            Kind::Rest(item) => ["...", &item.name()].concat(),
            Kind::Enum(values) => ["\"", &values.join("\" | \""), "\""].concat(),
            Kind::Instance(class) => class.clone(),
            kind => kind.name().to_owned(),
        };
        if self.nullable { name + " | null" } else { name }
    }

    /// Whether `test` holds for this type or a part of it.
    pub fn contains(&self, test: fn(&Kind) -> bool) -> bool {
        test(&self.kind)
            || match &self.kind {
                Kind::Array(inner) | Kind::Record(inner) | Kind::Rest(inner) => inner.contains(test),
                Kind::Object(fields) => fields.iter().any(|field| field.ty.contains(test)),
                _ => false,
            }
    }
}

impl Kind {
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
