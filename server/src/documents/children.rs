//! The rows of a Reference Table, which are saved with their parent.

use serde_json::{Value as Json, json};

use super::doctype::{DocStatus, PARENT, POSITION, is_standard};
use super::field::{DocField, FieldType};
use super::operation::{Authority, Documents};
use super::permissions::Action;
use crate::exception::{Exception, Result};
use crate::json::{Object, text};
use crate::store::Query;

fn rows<'a>(doc: Option<&'a Object>, field: &DocField) -> impl Iterator<Item = &'a Object> + use<'a> {
    doc.and_then(|doc| doc.get(&field.name)?.as_array()).into_iter().flatten().filter_map(Json::as_object)
}

/// What a row sets. The rest came along when it was read.
fn own_values(row: &Object) -> Object {
    row.iter()
        .filter(|(key, _)| !is_standard(key) && *key != PARENT)
        .map(|(key, value)| (key.clone(), value.clone()))
        .collect()
}

impl Documents<'_> {
    /// Checks the rows of an input, and completes each, so that the parent's hooks see whole rows.
    pub(super) fn accept_rows(&self, field: &DocField, value: &mut Json, old: Option<&Object>) -> Result<()> {
        let children = Self { authority: self.authority, ..self.related(&field.reference)? };
        if value.is_null() {
            *value = json!([]);
        }
        let written = value.as_array_mut().into_iter().flatten().filter_map(Json::as_object_mut);
        for (index, row) in written.enumerate() {
            let stored = self.stored_row(field, row, old)?;
            let mut values = own_values(row);
            children.accept(&mut values, stored).map_err(|error| error.within(&format!("{}[{index}]", field.name)))?;
            *row = stored.cloned().unwrap_or_else(|| children.defaults());
            row.extend(values);
        }
        Ok(())
    }

    /// A row that is written on its own changes its parent, which must be neither frozen nor out of the caller's sight.
    pub(super) fn touch_parent(&self, row: &Object) -> Result<()> {
        let Some(parent) = self.model.parent_of(self.doctype).filter(|_| self.authority < Authority::Engine) else {
            return Ok(());
        };
        let (parents, id) = (Self { doctype: parent, ..*self }, text(row, PARENT));
        let Some(stored) = self.call.session.get(&parent.table, id)? else { return Ok(()) };
        parents.permit_on(Action::Read, &stored).or_else(|_| parents.permit_on(Action::Update, &stored))?;
        let status = DocStatus::of(&stored);
        let may_change = |field: &DocField| *field.reference == *self.doctype.name && field.allow_on_submit;
        if status == DocStatus::Cancelled || status == DocStatus::Submitted && !parent.fields.iter().any(may_change) {
            return Err(Exception::conflict(format!(
                "{} {id:?} is {}, so its rows cannot change",
                parent.name,
                status.name()
            )));
        }
        parents.bypass().touch_parent(&stored)?;
        // Otherwise a save of the parent that passes `ifUpdatedAt` could drop this row.
        parents.write_changes(stored, Object::new()).map(drop)
    }

    /// The stored row that `row` names by its id.
    fn stored_row<'o>(&self, field: &DocField, row: &Object, old: Option<&'o Object>) -> Result<Option<&'o Object>> {
        let find = |id: &Json| {
            let foreign = || field.refuse(&self.doctype.name, "ids of this document's own rows", &id.to_string());
            rows(old, field).find(|stored| stored["id"] == *id).ok_or_else(foreign)
        };
        row.get("id").filter(|id| !id.is_null()).map(find).transpose()
    }

    /// Makes the stored rows those of `doc`, each with its own events, and puts them into `doc`.
    pub(super) fn save_rows(&self, doc: &mut Object, old: Option<&Object>) -> Result<()> {
        for field in self.doctype.fields_of(FieldType::Table) {
            if old.is_some_and(|old| old.get(&field.name) == doc.get(&field.name)) {
                continue;
            }
            let (children, parent) = (self.related(&field.reference)?, text(doc, "id"));
            for stored in rows(old, field) {
                match rows(Some(doc), field).filter(|row| row.get("id") == stored.get("id")).count() {
                    0 => children.delete(text(stored, "id"))?,
                    1 => {}
                    _ => {
                        return Err(field.refuse(
                            &self.doctype.name,
                            "each row once",
                            &format!("{} twice", stored["id"]),
                        ));
                    }
                }
            }
            for (index, row) in rows(Some(doc), field).enumerate() {
                let saved = children.save_row(parent, index, row, self.stored_row(field, row, old)?);
                saved.map_err(|error| error.within(&format!("{}[{index}]", field.name)))?;
            }
            doc.insert(field.name.clone(), children.rows_of(parent)?);
        }
        Ok(())
    }

    fn save_row(&self, parent: &str, position: usize, row: &Object, stored: Option<&Object>) -> Result<()> {
        let mut values = own_values(row);
        let Some(stored) = stored else {
            values.insert(PARENT.into(), parent.into());
            return self.insert_at(values, position as i64).map(drop);
        };
        let id = text(stored, "id");
        self.call.session.update(&self.doctype.table, &Query::by("id", id), json!({ POSITION: position }))?;
        values.retain(|key, value| stored.get(key) != Some(value));
        if values.is_empty() { Ok(()) } else { self.update(id, values, None).map(drop) }
    }
}
