//! Documents that start-up puts in place, with no hooks.

use serde_json::{Value as Json, json};

use super::doctype::{Doctype, PARENT, POSITION};
use super::field::{FieldType, MAX_INDEXED_BYTES};
use super::insert::blank;
use super::integrity;
use super::model::{DOCTYPE, Model};
use crate::exception::{Exception, Result};
use crate::json::{self, Object, text};
use crate::password;
use crate::store::{Query, Session};

/// One document of a fixture file, with its types checked.
pub(crate) struct Fixture {
    /// The file, and which document of it.
    place: String,
    doctype: String,
    values: Object,
    rows: Vec<Fixture>,
}

impl Fixture {
    pub(crate) fn read_file(model: &Model, doctype: &Doctype, path: &str, contents: &str) -> Result<Vec<Self>> {
        let parsed = serde_json::from_str(contents).map_err(|error| {
            let cause = error.to_string();
            let cause = cause.split(" at line ").next().unwrap_or_default();
            Exception::validation(format!("{path}:{}:{}: this is not JSON: {cause}", error.line(), error.column()))
        })?;
        let Json::Array(documents) = parsed else {
            return Err(Exception::validation(format!("{path}: a fixture is an array of documents")));
        };
        if doctype.read_only {
            return Err(Exception::validation(format!("{path}: {} is read-only", doctype.name)));
        }
        let mut ids = std::collections::HashSet::new();
        let read = |(number, document): (usize, Json)| {
            let fixture = Self::read(model, doctype, format!("{path}: document {number}"), document)?;
            let repeated =
                Exception::validation(format!("{}: an earlier one has the id {}", fixture.place, fixture.values["id"]));
            if ids.insert(text(&fixture.values, "id").to_owned()) { Ok(fixture) } else { Err(repeated) }
        };
        (1..).zip(documents).map(read).collect()
    }

    fn read(model: &Model, doctype: &Doctype, place: String, document: Json) -> Result<Self> {
        let mut values = json::object(document);
        if !(1..=MAX_INDEXED_BYTES / 4).contains(&text(&values, "id").len()) {
            return Err(Exception::validation(format!("{place}: needs an \"id\", as text of at most 500 bytes")));
        }
        for (key, value) in &mut values {
            doctype
                .any_field(key)
                .and_then(|field| field.accept(&doctype.name, value))
                .map_err(|error| error.at(&place))?;
        }
        if !(0..=2 * i64::from(doctype.is_submittable)).contains(&json::integer(&values, "doc_status")) {
            return Err(Exception::validation(format!("{place}: {} cannot have this doc_status", doctype.name)));
        }
        let (id, mut rows) = (text(&values, "id"), Vec::new());
        for field in doctype.fields_of(FieldType::Table) {
            for (index, row) in values.get(&field.name).and_then(Json::as_array).into_iter().flatten().enumerate() {
                let mut complete = json::object(json!({ "id": format!("{id}-{}", index + 1), PARENT: id }));
                complete.extend(json::object(row.clone()));
                let place = format!("{place}, {}[{index}]", field.name);
                let mut row = Self::read(model, model.find(&field.reference)?, place, complete.into())?;
                row.values.insert(POSITION.into(), index.into());
                rows.push(row);
            }
        }
        Ok(Self { place, doctype: doctype.name.to_string(), values, rows })
    }

    fn insert<'a>(
        &'a self,
        session: &Session,
        model: &Model,
        now: i64,
        inserted: &mut Vec<(&'a Self, Object)>,
    ) -> Result<()> {
        let doctype = model.find(&self.doctype)?;
        if session.exists(&doctype.table, Query::by("id", text(&self.values, "id")))? {
            return Ok(());
        }
        // A millisecond apart, so that the default order is that of the file.
        let mut doc = blank(doctype, None, now + inserted.len() as i64);
        doc.extend(self.values.clone());
        for field in doctype.fields_of(FieldType::Password) {
            if let Some(clear) = doc[&field.name].as_str().filter(|text| !password::is_hash(text)) {
                doc[&field.name] = password::hash(clear)?.into();
            }
        }
        // References may point to documents further on, so they wait; `unique` cannot.
        let mut unchecked = doc.clone();
        unchecked.retain(|key, _| doctype.field(key).is_some_and(|field| field.ty == FieldType::Reference));
        let insert = || {
            integrity::check(session, model, doctype, &doc, Some(&unchecked))
                .and_then(|()| session.insert(&doctype.table, &doc))
        };
        insert().map_err(|error| error.at(&self.place))?;
        inserted.push((self, doc));
        self.rows.iter().try_for_each(|row| row.insert(session, model, now, inserted))
    }

    fn count(&self) -> i64 {
        1 + self.rows.iter().map(Self::count).sum::<i64>()
    }
}

impl Model {
    /// Inserts the fixtures that are absent, and rewrites `core__Doctype`.
    pub(crate) fn seed(&self, session: &Session, fixtures: &[Fixture], now: i64) -> Result<()> {
        let (start, mut inserted) = (now - fixtures.iter().map(Fixture::count).sum::<i64>(), Vec::new());
        fixtures.iter().try_for_each(|fixture| fixture.insert(session, self, start, &mut inserted))?;
        for (fixture, doc) in &inserted {
            integrity::check(session, self, self.find(&fixture.doctype)?, doc, None)
                .map_err(|error| error.at(&fixture.place))?;
        }
        let catalog = self.find(DOCTYPE)?;
        session.delete(&catalog.table, &Query::all())?;
        for doctype in &self.doctypes {
            let mut doc = blank(catalog, None, now);
            for field in &catalog.fields {
                if let Some(Ok(value)) = doctype.options.get(&field.name).map(|value| field.coerce(value.clone())) {
                    doc[&field.name] = value;
                }
            }
            doc.extend(json::object(json!({ "id": doctype.name, "name": doctype.name, "label": doctype.label })));
            session.insert(&catalog.table, &doc)?;
        }
        Ok(())
    }
}
