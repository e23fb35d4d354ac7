//! `where`, `sort`, `limit`, `page` and `fields`, checked against a doctype.

use std::cmp::Ordering;

use serde::Deserialize;
use serde_json::Value as Json;
use server_methods_protocol::{Format, Kind, Type, is_date};

use super::doctype::Doctype;
use super::field::{DocField, FieldType};
use crate::exception::{Exception, Result};
use crate::json;
use crate::store::{ColumnType, Condition, Operator, Query, Row};
use crate::suggest::suggest;

const MAX_CONDITIONS: usize = 100;
const MAX_LIST: usize = 10_000;
const MAX_PATTERN_BYTES: usize = 1000;

/// Which documents, as a page, a script or Rust asks for them.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Selection {
    /// Each is `[field, operator, value]`.
    #[serde(rename = "where")]
    pub(crate) conditions: Vec<Vec<Json>>,
    /// Field names with commas between them; a `-` in front sorts descending.
    sort: Option<String>,
    pub(crate) limit: Option<u64>,
    page: Option<u64>,
    fields: Option<Vec<String>>,
    /// `false` saves the work of counting.
    pub(crate) count: Option<bool>,
    /// Lets a bulk write go without a `where`.
    pub(super) all: bool,
}

impl Selection {
    pub(crate) fn read(options: Option<Json>) -> Result<Self> {
        let read = |options| {
            serde_json::from_value(options).map_err(|error| Exception::validation(format!("selection: {error}")))
        };
        options.filter(|options| !options.is_null()).map_or(Ok(Self::default()), read)
    }

    pub(super) fn to_query(&self, doctype: &Doctype) -> Result<Query> {
        if self.conditions.len() > MAX_CONDITIONS {
            return Err(Exception::limit(format!("a selection can have at most {MAX_CONDITIONS} conditions")));
        }
        let conditions = self.conditions.iter().map(|parts| read_condition(doctype, parts)).collect::<Result<_>>()?;
        let mut query = Query { conditions, ..Query::all() };
        let keys = self.sort.iter().flat_map(|sort| sort.split(',')).map(str::trim);
        for (name, descending) in keys.map(|key| key.strip_prefix('-').map_or((key, false), |name| (name, true))) {
            add_order(&mut query, &comparable(doctype, name, "sorted")?.name, descending);
        }
        // Ties follow the last direction, so that one index serves the whole order.
        if query.order.iter().all(|(name, _)| name != "id") {
            let descending = query.order.last().is_some_and(|(_, descending)| *descending);
            add_order(&mut query, "created_at", descending);
            add_order(&mut query, "id", descending);
        }
        if let Some(names) = &self.fields {
            for name in names.iter().filter(|name| *name != "*") {
                if doctype.any_field(name)?.ty == FieldType::Table {
                    return Err(Exception::validation(format!(
                        "select leaves out the Reference Table {name:?}; use get"
                    )));
                }
            }
            query.columns =
                names.iter().all(|name| name != "*").then(|| names.iter().cloned().chain(["id".into()]).collect());
        }
        match (self.page, self.limit) {
            (Some(0), _) => Err(Exception::validation("page counts from 1")),
            (Some(_), None) => Err(Exception::validation("page needs a limit")),
            (page, Some(limit)) => Ok(query.page(page.unwrap_or(1), limit)),
            (None, None) => Ok(query),
        }
    }
}

fn add_order(query: &mut Query, name: &str, descending: bool) {
    if query.order.iter().all(|(other, _)| other != name) {
        query.order.push((name.into(), descending));
    }
}

fn comparable<'a>(doctype: &'a Doctype, name: &str, verb: &str) -> Result<&'a DocField> {
    let field = doctype.any_field(name)?;
    if matches!(field.ty, FieldType::Password | FieldType::Table | FieldType::Json) {
        let (doctype, ty) = (&doctype.name, field.ty.name());
        return Err(Exception::validation(format!("{doctype}.{name} is a {ty} field, which cannot be {verb} on")));
    }
    Ok(field)
}

fn read_condition(doctype: &Doctype, parts: &[Json]) -> Result<Condition> {
    let malformed = || Exception::validation("a condition is [field, operator, value]");
    let [Json::String(name), Json::String(written), value @ ..] = parts else { return Err(malformed()) };
    let spelt = written.split_whitespace().collect::<Vec<_>>().join(" ").to_uppercase();
    let operator =
        Operator::ALL.iter().find(|(_, name)| *name == spelt).map(|(operator, _)| *operator).ok_or_else(|| {
            Exception::validation(format!(
                "there is no operator {written:?}{}",
                suggest(written, Operator::ALL.map(|it| it.1))
            ))
        })?;
    let (operator, mut value) = match (operator, value) {
        (Operator::IsNull | Operator::IsNotNull, [] | [_]) => (operator, Json::Null),
        (Operator::Equal, [Json::Null]) => (Operator::IsNull, Json::Null),
        (Operator::NotEqual, [Json::Null]) => (Operator::IsNotNull, Json::Null),
        (_, [value]) => (operator, value.clone()),
        (_, []) => return Err(Exception::validation(format!("the condition on {name:?} has no value"))),
        _ => return Err(malformed()),
    };
    let asks_for_null = matches!(operator, Operator::IsNull | Operator::IsNotNull);
    let json_field = doctype.field(name).filter(|field| field.ty == FieldType::Json && asks_for_null);
    let field = json_field.map_or_else(|| comparable(doctype, name, "filtered"), Ok)?;
    match operator {
        Operator::IsNull | Operator::IsNotNull => {}
        Operator::Like | Operator::NotLike => check_pattern(doctype, field, &value)?,
        Operator::In | Operator::NotIn => {
            let list = value.as_array_mut().filter(|list| list.len() <= MAX_LIST);
            let list = list.ok_or_else(|| {
                field.refuse(&doctype.name, &format!("an array of at most {MAX_LIST}"), "another value")
            })?;
            list.iter_mut().try_for_each(|item| accept_operand(doctype, field, item))?;
        }
        _ => accept_operand(doctype, field, &mut value)?,
    }
    Ok(Condition { column: name.clone(), operator, value })
}

fn check_pattern(doctype: &Doctype, field: &DocField, value: &Json) -> Result<()> {
    let problem = match value.as_str() {
        _ if field.ty.column_type() != ColumnType::Text => "a field that is not text",
        None => "a value that is not text",
        Some(pattern) if pattern.len() > MAX_PATTERN_BYTES => "one longer than 1000 bytes",
        Some(pattern) if pattern.contains('\0') => "a NUL character",
        Some(pattern) if (pattern.len() - pattern.trim_end_matches('\\').len()) % 2 == 1 => {
            "one that ends in a lone \\"
        }
        Some(_) => return Ok(()),
    };
    Err(field.refuse(&doctype.name, "a LIKE pattern for text", problem))
}

/// An operand has the field's type, but need not be within its bounds or among its options.
fn accept_operand(doctype: &Doctype, field: &DocField, value: &mut Json) -> Result<()> {
    if let (FieldType::Datetime, Json::String(text)) = (field.ty, &mut *value)
        && is_date(text)
    {
        text.push_str("T00:00:00Z");
    }
    let kind = match &field.input.kind {
        Kind::Enum(_) | Kind::String(Some(Format::Email)) => Kind::String(None),
        kind => kind.clone(),
    };
    json::check(&doctype.name, &field.name, &Type::from(kind), Some(value))?;
    field.normalize(&doctype.name, value)
}

/// The verdict that the database would give.
pub(super) fn matches(condition: &Condition, row: &Row) -> bool {
    let (actual, operand) = (row.get(&condition.column).unwrap_or(&Json::Null), &condition.value);
    let compare = |operand: &Json| match (actual, operand) {
        (Json::String(a), Json::String(b)) => Some(a.cmp(b)),
        _ => actual.as_f64()?.partial_cmp(&operand.as_f64()?),
    };
    let list = operand.as_array().map_or(&[][..], Vec::as_slice);
    let listed = || list.iter().any(|item| compare(item) == Some(Ordering::Equal));
    let like = || Some(is_like(actual.as_str()?, operand.as_str()?));
    match condition.operator {
        Operator::IsNull => actual.is_null(),
        Operator::IsNotNull => !actual.is_null(),
        Operator::In => listed(),
        Operator::NotIn => list.is_empty() || !actual.is_null() && !listed(),
        Operator::Like => like() == Some(true),
        Operator::NotLike => like() == Some(false),
        Operator::Equal => compare(operand).is_some_and(Ordering::is_eq),
        Operator::NotEqual => compare(operand).is_some_and(Ordering::is_ne),
        Operator::Greater => compare(operand).is_some_and(Ordering::is_gt),
        Operator::AtLeast => compare(operand).is_some_and(Ordering::is_ge),
        Operator::Less => compare(operand).is_some_and(Ordering::is_lt),
        Operator::AtMost => compare(operand).is_some_and(Ordering::is_le),
    }
}

/// After a mismatch only the last `%` takes one more character, so this never backtracks far.
fn is_like(text: &str, pattern: &str) -> bool {
    let (mut text, mut pattern) = (text.chars(), pattern.chars());
    let mut last_wildcard = None;
    loop {
        let fits = match pattern.next() {
            Some('%') => {
                last_wildcard = Some((text.clone(), pattern.clone()));
                true
            }
            Some('_') => text.next().is_some(),
            Some(symbol) => {
                let literal = if symbol == '\\' { pattern.next().unwrap_or(symbol) } else { symbol };
                text.next().is_some_and(|character| character.eq_ignore_ascii_case(&literal))
            }
            None if text.next().is_none() => return true,
            None => false,
        };
        if !fits {
            let Some((resume_text, resume_pattern)) = &mut last_wildcard else { return false };
            if resume_text.next().is_none() {
                return false;
            }
            (text, pattern) = (resume_text.clone(), resume_pattern.clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 2000, ..Config::default() })]

        #[test]
        fn like_agrees_with_sqlite(text in r"[aAbéÉ%_\\]{0,6}", pattern in r"([aBé%_]|\\[%_\\a]){0,5}") {
            let database = rusqlite::Connection::open_in_memory().unwrap();
            let expected: bool = database.query_row(r"SELECT ? LIKE ? ESCAPE '\'", [&text, &pattern], |row| row.get(0)).unwrap();
            prop_assert_eq!(super::is_like(&text, &pattern), expected);
        }
    }
}
