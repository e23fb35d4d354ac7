//! What the layers above say instead of SQL.

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

pub(crate) type Row = crate::json::Object;

/// The serialised form is part of the database format and of backups.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) struct Table {
    pub(crate) name: String,
    /// The first is the primary key, `id`.
    pub(crate) columns: Vec<Column>,
    pub(crate) indexes: Vec<Index>,
}

#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) struct Column {
    pub(crate) name: String,
    #[serde(rename = "type")]
    pub(crate) ty: ColumnType,
    /// What the values stand for. When it changes they must be checked again, even if the type stays.
    pub(crate) meaning: String,
    pub(crate) not_null: bool,
    /// What existing rows get when the column is added.
    #[serde(skip)]
    pub(crate) fill: Option<Json>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ColumnType {
    Text,
    Integer,
    /// 0 or 1.
    Flag,
    Real,
    /// At most 15 digits, which a double holds without loss.
    Decimal,
    Json,
}

#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(crate) struct Index {
    pub(crate) columns: Vec<String>,
    pub(crate) unique: bool,
}

impl Column {
    pub(crate) fn new(name: &str, ty: ColumnType) -> Self {
        Self { name: name.into(), ty, meaning: String::new(), not_null: false, fill: None }
    }
}

impl Index {
    pub(crate) fn on(columns: &[&str]) -> Self {
        Self { columns: columns.iter().map(|&name| name.into()).collect(), unique: false }
    }
}

impl Table {
    /// A table with an `id` and these further columns.
    pub(crate) fn new(name: &str, columns: &[(&str, ColumnType)], indexes: &[&[&str]]) -> Self {
        let id = Column { not_null: true, ..Column::new("id", ColumnType::Text) };
        let columns = [id].into_iter().chain(columns.iter().map(|&(name, ty)| Column::new(name, ty))).collect();
        Self { name: name.into(), columns, indexes: indexes.iter().map(|columns| Index::on(columns)).collect() }
    }

    pub(crate) fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Equal,
    NotEqual,
    Greater,
    AtLeast,
    Less,
    AtMost,
    /// Ignores the case of ASCII letters; `\` escapes.
    Like,
    NotLike,
    In,
    NotIn,
    IsNull,
    IsNotNull,
}

impl Operator {
    /// In the order of the variants. Scripts and SQL spell them alike.
    pub(crate) const ALL: [(Self, &str); 12] = [
        (Self::Equal, "="),
        (Self::NotEqual, "!="),
        (Self::Greater, ">"),
        (Self::AtLeast, ">="),
        (Self::Less, "<"),
        (Self::AtMost, "<="),
        (Self::Like, "LIKE"),
        (Self::NotLike, "NOT LIKE"),
        (Self::In, "IN"),
        (Self::NotIn, "NOT IN"),
        (Self::IsNull, "IS NULL"),
        (Self::IsNotNull, "IS NOT NULL"),
    ];

    pub(crate) fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub(crate) column: String,
    pub(crate) operator: Operator,
    pub(crate) value: Json,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Query {
    /// All must hold.
    pub(crate) conditions: Vec<Condition>,
    /// Column, and whether descending. Nulls count as least.
    pub(crate) order: Vec<(String, bool)>,
    pub(crate) limit: Option<u64>,
    pub(crate) offset: u64,
    /// `None` reads all.
    pub(crate) columns: Option<Vec<String>>,
    /// Locks the rows, and passes over those that another transaction has locked.
    pub(crate) claim: bool,
    /// Fails as soon as the rows are larger than this.
    pub(crate) max_bytes: Option<usize>,
}

impl Query {
    pub(crate) fn all() -> Self {
        Self::default()
    }

    pub(crate) fn by(column: &str, value: impl Into<Json>) -> Self {
        Self::all().and(column, Operator::Equal, value)
    }

    pub(crate) fn and(mut self, column: &str, operator: Operator, value: impl Into<Json>) -> Self {
        self.conditions.push(Condition { column: column.into(), operator, value: value.into() });
        self
    }

    pub(crate) fn ascending(mut self, column: &str) -> Self {
        self.order.push((column.into(), false));
        self
    }

    pub(crate) fn descending(mut self, column: &str) -> Self {
        self.order.push((column.into(), true));
        self
    }

    pub(crate) fn first(self, limit: u64) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// Pages count from 1.
    pub(crate) fn page(self, page: u64, limit: u64) -> Self {
        Self { offset: page.saturating_sub(1).saturating_mul(limit), ..self.first(limit) }
    }

    pub(crate) fn only(self, columns: &[&str]) -> Self {
        Self { columns: Some(columns.iter().map(|&name| name.into()).collect()), ..self }
    }
}
