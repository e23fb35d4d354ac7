//! Update, submit and cancel: the operations that change a stored document.

use server_methods_protocol::parse_datetime;

use super::doctype::{DocStatus, PARENT};
use super::filter::Selection;
use super::integrity;
use super::operation::{Authority, Documents, Subject};
use super::permissions::Action;
use crate::clock;
use crate::exception::{Exception, Result};
use crate::hooks::Event;
use crate::json::{Object, text};
use crate::store::Query;

impl Documents<'_> {
    /// With `if_updated_at`, fails unless the document is still as it was at that time.
    pub(crate) fn update(&self, id: &str, mut patch: Object, if_updated_at: Option<&str>) -> Result<Object> {
        self.operate(Action::Update, || {
            self.mask_foreign_secrets(&mut patch);
            let stored = self.load_for(Action::Update, id)?;
            if if_updated_at.is_some_and(|seen| parse_datetime(seen) != parse_datetime(text(&stored, "updated_at"))) {
                return Err(Exception::conflict(format!("{} {id:?} has changed since it was read", self.doctype.name)));
            }
            let status = DocStatus::of(&stored);
            if status == DocStatus::Cancelled && self.authority < Authority::Engine {
                return Err(self.wrong_status(id, status, "changed"));
            }
            let old = self.masked(stored.clone());
            self.accept(&mut patch, Some(&old))?;
            let mut doc = stored.clone();
            doc.extend(patch.clone());
            let (before, after): (&[_], &[_]) = match status {
                DocStatus::Draft => {
                    (&[Event::BeforeChange, Event::BeforeSave], &[Event::AfterChange, Event::AfterSave])
                }
                _ => (&[Event::BeforeSaveAfterSubmit], &[Event::AfterSaveAfterSubmit]),
            };
            self.require_unfrozen(&doc, &stored)?;
            let mut subject = Subject { doc, old: Some(old), input: Some(patch) };
            self.shape(before, &mut subject)?;
            self.require_unfrozen(&subject.doc, &stored)?;
            self.store(&stored, status, after, subject)
        })
    }

    pub(crate) fn update_all(&self, selection: &Selection, patch: &Object) -> Result<u64> {
        self.each(Action::Update, selection, |id| self.nested().update(id, patch.clone(), None).map(drop))
    }

    pub(crate) fn submit(&self, id: &str) -> Result<Object> {
        self.advance(
            id,
            Action::Submit,
            [DocStatus::Draft, DocStatus::Submitted],
            [Event::BeforeSubmit, Event::AfterSubmit],
        )
    }

    pub(crate) fn cancel(&self, id: &str) -> Result<Object> {
        self.advance(
            id,
            Action::Cancel,
            [DocStatus::Submitted, DocStatus::Cancelled],
            [Event::BeforeCancel, Event::AfterCancel],
        )
    }

    fn advance(
        &self,
        id: &str,
        action: Action,
        [from, to]: [DocStatus; 2],
        [before, after]: [Event; 2],
    ) -> Result<Object> {
        self.operate(action, || {
            let stored = self.load_for(action, id)?;
            if DocStatus::of(&stored) != from {
                return Err(self.wrong_status(id, DocStatus::of(&stored), to.name()));
            }
            let mut subject = Subject { doc: stored.clone(), old: Some(self.masked(stored.clone())), input: None };
            subject.doc["doc_status"] = (to as u8).into();
            self.shape(&[before], &mut subject)?;
            self.store(&stored, from, &[after], subject)
        })
    }

    pub(super) fn wrong_status(&self, id: &str, status: DocStatus, verb: &str) -> Exception {
        let again = if verb == status.name() { " again" } else { "" };
        Exception::conflict(format!("{} {id:?} is {}, so it cannot be {verb}{again}", self.doctype.name, status.name()))
    }

    fn require_unfrozen(&self, doc: &Object, stored: &Object) -> Result<()> {
        if DocStatus::of(stored) == DocStatus::Draft || self.authority == Authority::Engine {
            return Ok(());
        }
        match self.doctype.fields.iter().find(|it| !it.allow_on_submit && doc.get(&it.name) != stored.get(&it.name)) {
            None => Ok(()),
            Some(field) => Err(Exception::conflict(format!(
                "{} {} is submitted, and its field {:?} lacks allow_on_submit",
                self.doctype.name, stored["id"], field.name
            ))),
        }
    }

    /// Writes only what differs from `stored`, so that a hook's own update of other fields stays.
    fn store(&self, stored: &Object, status: DocStatus, after: &[Event], mut subject: Subject) -> Result<Object> {
        let (session, doc, id) = (&self.call.session, &mut subject.doc, text(stored, "id"));
        self.seal_passwords(doc, Some(stored))?;
        if doc.get(PARENT) != stored.get(PARENT) {
            self.touch_parent(doc)?;
        }
        integrity::check(session, self.model, self.doctype, doc, Some(stored))?;
        let current =
            session.get(&self.doctype.table, id)?.filter(|row| DocStatus::of(row) == status).ok_or_else(|| {
                Exception::conflict(format!(
                    "a hook deleted, submitted or cancelled {} {id:?} during its write",
                    self.doctype.name
                ))
            })?;
        let is_column = |key: &str| self.doctype.table.column(key).is_some() && !key.starts_with('_');
        let differing = doc.iter().filter(|(key, value)| is_column(key) && stored.get(*key) != Some(value));
        let changes: Object = differing.map(|(key, value)| (key.clone(), value.clone())).collect();
        let current = self.write_changes(current, changes)?;
        doc.extend(self.doctype.present(current));
        self.store_rows(&mut subject)?;
        self.conclude(after, subject).map(|doc| self.answer(doc))
    }

    /// Applies `changes` to a stored row, stamps it, and tells watchers. Returns the new row.
    pub(super) fn write_changes(&self, previous: Object, mut changes: Object) -> Result<Object> {
        // Never the same twice, so that `ifUpdatedAt` misses no change.
        let last = parse_datetime(text(&previous, "updated_at")).unwrap_or_default() as i64;
        changes.insert("updated_at".into(), clock::iso(self.call.now().max(last + 1)).into());
        changes.insert("updated_by".into(), self.call.caller.id().into());
        self.call.session.update(
            &self.doctype.table,
            &Query::by("id", text(&previous, "id")),
            changes.clone().into(),
        )?;
        let mut current = previous.clone();
        current.extend(changes);
        self.report(Some(&previous), Some(&current));
        Ok(current)
    }
}
