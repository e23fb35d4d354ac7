use std::cell::RefCell;
use std::sync::Arc;

use serde_json::json;

use super::doctype::{DocStatus, Doctype, PARENT};
use super::field::{DocField, OnDelete};
use super::filter::Selection;
use super::operation::{Documents, Subject};
use super::permissions::Action;
use crate::call::OnExit;
use crate::exception::{Exception, Result};
use crate::hooks::Event;
use crate::json;
use crate::store::{Operator, Query};

thread_local! {
    /// The documents whose deletion is under way. References among them need no care, which also ends cycles.
    static DELETING: RefCell<Vec<(Arc<str>, String)>> = const { RefCell::new(Vec::new()) };
}

/// The documents of `referrer` that point to `id`, and are not about to go themselves.
fn pointing(referrer: &Doctype, field: &DocField, id: &str) -> Query {
    let of_referrer = |(doctype, id): &(Arc<str>, String)| (*doctype == referrer.name).then(|| id.clone());
    let going: Vec<_> = DELETING.with_borrow(|deleting| deleting.iter().filter_map(of_referrer).collect());
    Query::by(&field.name, id).and("id", Operator::NotIn, going).ascending("created_at").ascending("id")
}

impl Documents<'_> {
    pub(crate) fn delete(&self, id: &str) -> Result<()> {
        self.operate(Action::Delete, || {
            let (session, doctype) = (&self.call.session, self.doctype);
            let old = self.masked(self.load_for(Action::Delete, id)?);
            if DocStatus::of(&old) == DocStatus::Submitted {
                return Err(self.wrong_status(id, DocStatus::Submitted, "deleted; cancel it first"));
            }
            DELETING.with_borrow_mut(|deleting| deleting.push((doctype.name.clone(), id.into())));
            let _done = OnExit(|| drop(DELETING.with_borrow_mut(Vec::pop)));
            let mut subject = Subject { doc: old.clone(), old: Some(old), input: None };
            self.fire(Event::BeforeDelete, &mut subject)?;
            // First, so that the hooks of dependent documents still find this one.
            self.release_referrers(id)?;
            session.delete(&doctype.table, &Query::by("id", id))?;
            self.report(subject.old.as_ref(), None);
            self.fire(Event::AfterDelete, &mut subject)?;
            for (referrer, field) in self.model.referrers(doctype) {
                if session.exists(&referrer.table, pointing(referrer, field, id))? {
                    let (name, by) = (&doctype.name, format!("{}.{}", referrer.name, field.name));
                    return Err(Exception::conflict(format!(
                        "{name} {id:?} cannot be deleted while {by} refers to it"
                    )));
                }
            }
            Ok(())
        })
    }

    pub(crate) fn delete_all(&self, selection: &Selection) -> Result<u64> {
        self.each(Action::Delete, selection, |id| self.nested().delete(id))
    }

    fn release_referrers(&self, id: &str) -> Result<()> {
        for (referrer, field) in self.model.referrers(self.doctype) {
            let (others, query) = (self.related(&referrer.name)?, pointing(referrer, field, id));
            match if referrer.is_child && field.name == PARENT { OnDelete::Cascade } else { field.on_delete } {
                OnDelete::Restrict => 0,
                // Only a parent may take rows out of a frozen document.
                OnDelete::Cascade if field.name != PARENT => {
                    others.each_existing(query, |id| others.as_system().delete(id))?
                }
                OnDelete::Cascade => others.each_existing(query, |id| others.delete(id))?,
                OnDelete::SetNull => others.each_existing(query, |id| {
                    others.update(id, json::object(json!({ &field.name: null })), None).map(drop)
                })?,
            };
        }
        Ok(())
    }

    fn as_system(self) -> Self {
        Self { authority: super::operation::Authority::System, ..self }
    }
}
