//! What every document operation goes through: permission, nesting, a savepoint, and events.

use serde_json::{Value as Json, json};

use super::doctype::{Doctype, is_standard};
use super::field::FieldType;
use super::model::Model;
use super::permissions::{Action, Reach};
use crate::call::{Call, OnExit, SpanKind};
use crate::exception::{Exception, Result};
use crate::extensions::{Extensions, Scope};
use crate::hooks::{Event, HookContext};
use crate::json::{Object, text};
use crate::outbox::Change;
use crate::workers;

const MAX_NESTING: usize = 16;
/// With cascades and child rows, which are no hooks' doing. It keeps the stack in bounds.
const MAX_DEPTH: usize = 200;

/// The documents of one doctype, as one call may use them.
#[derive(Clone, Copy)]
pub(crate) struct Documents<'a> {
    pub(super) call: &'a Call,
    pub(super) model: &'a Model,
    pub(super) doctype: &'a Doctype,
    pub(super) authority: Authority,
    /// The operation is the whole call, so a failure rolls everything back without a savepoint.
    pub(super) is_whole_call: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Authority {
    /// Bound by permissions and `readonly`.
    Caller,
    System,
    /// Acting for another document: also writes read-only doctypes, and whatever the life cycle has frozen.
    Engine,
}

/// What the hooks of one operation share.
pub(super) struct Subject {
    pub(super) doc: Object,
    /// With passwords masked.
    pub(super) old: Option<Object>,
    pub(super) input: Option<Object>,
}

impl<'a> Documents<'a> {
    pub(crate) fn of(call: &'a Call, doctype: &str) -> Result<Self> {
        let model: &Model = call.service();
        let authority = if call.acts_as_system() { Authority::System } else { Authority::Caller };
        Ok(Self { call, model, doctype: model.find(doctype)?, authority, is_whole_call: false })
    }

    pub(crate) fn bypass(self) -> Self {
        Self { authority: self.authority.max(Authority::System), ..self }
    }

    pub(crate) fn as_engine(self) -> Self {
        Self { authority: Authority::Engine, ..self }
    }

    pub(crate) fn as_whole_call(self) -> Self {
        Self { is_whole_call: true, ..self }
    }

    pub(super) fn nested(self) -> Self {
        Self { is_whole_call: false, ..self }
    }

    /// The documents that this doctype's own operations lead to.
    pub(super) fn related(self, doctype: &str) -> Result<Self> {
        Ok(Self { doctype: self.model.find(doctype)?, ..self.nested().as_engine() })
    }

    fn reach(&self, action: Action) -> Reach {
        if self.authority > Authority::Caller {
            Reach::All
        } else {
            self.doctype.permissions.reach(&self.call.caller, action)
        }
    }

    /// Fails if the action is out of reach. Gives the owner to whose documents it is limited, if it is.
    pub(super) fn permit(&self, action: Action) -> Result<Option<&'a str>> {
        let name = &self.doctype.name;
        match (self.reach(action), action) {
            (Reach::None, _) => Err(self.call.caller.refusal(format_args!("{} {name}", action.name()))),
            (_, Action::Submit | Action::Cancel) if !self.doctype.is_submittable => {
                Err(Exception::validation(format!("{name} cannot be submitted or cancelled: it lacks is_submittable")))
            }
            _ if !self.doctype.offers(action) && self.authority < Authority::Engine => {
                Err(Exception::forbidden(format!("{name} is read-only")))
            }
            (reach, _) => Ok(self.call.caller.id().filter(|_| reach == Reach::Own)),
        }
    }

    pub(super) fn permit_on(&self, action: Action, doc: &Object) -> Result<()> {
        if self.permit(action)?.is_none_or(|owner| owner == text(doc, "owner")) {
            return Ok(());
        }
        Err(Exception::forbidden(format!("you may {} only your own {} documents", action.name(), self.doctype.name)))
    }

    pub(super) fn operate<T>(&self, action: Action, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let (call, name) = (self.call, &self.doctype.operation_names[action as usize]);
        self.permit(action)?;
        call.session.require_writable()?;
        workers::check_time()?;
        if call.operations.borrow().len() > MAX_DEPTH {
            return Err(Exception::limit(format!("{name}: documents cascade more than {MAX_DEPTH} deep")));
        }
        if call.hook_depth.get() > MAX_NESTING {
            let chain = call.operations.borrow().join(" → ");
            return Err(Exception::limit(format!("hooks nest more than {MAX_NESTING} deep: {chain} → {name}")));
        }
        call.operations.borrow_mut().push(name.clone());
        let _leave = OnExit(|| drop(call.operations.borrow_mut().pop()));
        call.trace.span(SpanKind::Operation, name, || if self.is_whole_call { work() } else { call.atomically(work) })
    }

    pub(super) fn fire(&self, event: Event, subject: &mut Subject) -> Result<()> {
        let (call, Subject { doc, old, input }) = (self.call, subject);
        let mut context = HookContext { doc, old: old.as_ref(), input: input.as_ref(), caller: &call.caller, event };
        let depth = call.hook_depth.replace(call.hook_depth.get() + 1);
        let _leave = OnExit(|| call.hook_depth.set(depth));
        self.doctype.hooks.fire(call, &mut context)?;
        let (extensions, name) = (call.service::<Extensions>(), &self.doctype.event_names[event as usize]);
        if extensions.listens_to(call, name)? {
            let masked = |doc: &Object| self.masked(doc.clone());
            let payload = json!({ "doc": masked(doc), "old": old, "input": input.as_ref().map(masked) });
            extensions.dispatch(call, name, crate::json::object(payload), Scope::default())?;
        }
        Ok(())
    }

    /// Whether any hook or extension takes one of these events.
    pub(super) fn is_observed(&self, events: &[Event]) -> Result<bool> {
        for &event in events {
            let name = &self.doctype.event_names[event as usize];
            if !self.doctype.hooks.of(event).is_empty()
                || self.call.service::<Extensions>().listens_to(self.call, name)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// With the passwords of the document and of its child rows masked.
    pub(super) fn masked(&self, mut doc: Object) -> Object {
        self.doctype.mask(&mut doc);
        for field in self.doctype.fields_of(FieldType::Table) {
            let rows = doc.get_mut(&field.name).and_then(Json::as_array_mut).into_iter().flatten();
            for (row, children) in
                rows.filter_map(Json::as_object_mut).zip(self.related(&field.reference).iter().cycle())
            {
                *row = children.masked(std::mem::take(row));
            }
        }
        doc
    }

    /// Tells watchers, once the call has committed.
    pub(super) fn report(&self, old: Option<&Object>, new: Option<&Object>) {
        let stored = |doc: &Object| {
            let mut row = doc.clone();
            row.retain(|key, _| {
                !key.starts_with('_') && self.doctype.field(key).is_none_or(|it| it.ty != FieldType::Table)
            });
            self.doctype.present(row)
        };
        let change = Change { doctype: self.doctype.name.clone(), old: old.map(stored), new: new.map(stored) };
        self.call.outbox.borrow_mut().record(change);
    }

    /// Fires the `after_*` events of a write, and returns the document as it then stands.
    pub(super) fn conclude(&self, events: &[Event], mut subject: Subject) -> Result<Object> {
        subject.doc = self.masked(subject.doc);
        if !self.is_observed(events)? {
            subject.doc.retain(|key, _| !key.starts_with('_'));
            return Ok(subject.doc);
        }
        subject.input = subject.input.map(|input| self.masked(input));
        let id = text(&subject.doc, "id").to_owned();
        let mut stored = subject.doc.clone();
        stored.retain(|key, _| !key.starts_with('_'));
        for &event in events {
            let reported = self.call.outbox.borrow().changes.len();
            self.fire(event, &mut subject)?;
            if self.may_have_changed(&id, reported)
                && let Some(current) = self.load(&id)?
            {
                stored = self.masked(current);
                subject.doc.extend(stored.clone());
            }
        }
        Ok(stored)
    }

    /// Whether a write since the outbox held `reported` changes may have touched this document or its rows.
    pub(super) fn may_have_changed(&self, id: &str, reported: usize) -> bool {
        let outbox = self.call.outbox.borrow();
        let has_rows = self.doctype.fields_of(FieldType::Table).next().is_some();
        let is_this = |change: &Change| {
            change.doctype == self.doctype.name && change.old.as_ref().is_some_and(|old| text(old, "id") == id)
        };
        outbox.incomplete || outbox.changes[reported..].iter().any(|change| has_rows || is_this(change))
    }

    /// What the writer of an existing document gets back. The right to change it is not the right to read it.
    pub(super) fn answer(&self, mut doc: Object) -> Object {
        if self.permit_on(Action::Read, &doc).is_err() {
            doc.retain(|key, _| key == "id");
        }
        doc
    }

    /// Checks what hooks have made of `doc`, which was `before` when they started.
    pub(super) fn recheck(&self, doc: &mut Object, before: &Object) -> Result<()> {
        let name = &self.doctype.name;
        for (key, value) in doc.iter_mut().filter(|(key, _)| !key.starts_with('_')) {
            if before.get(key) == Some(value) {
                continue;
            }
            let field = self.doctype.any_field(key)?;
            if is_standard(key) {
                return Err(field.refuse(name, "no change to a standard field", "one from a hook"));
            }
            if field.ty != FieldType::Password || !value.as_str().is_some_and(|it| self.call.secrets.is_hash(it)) {
                field.accept(name, value)?;
            }
        }
        // A field that a hook deleted is empty; a standard one is restored.
        for (key, value) in before.iter().filter(|(key, _)| !key.starts_with('_')) {
            if !doc.contains_key(key) {
                doc.insert(key.clone(), if is_standard(key) { value.clone() } else { Json::Null });
            }
        }
        Ok(())
    }
}
