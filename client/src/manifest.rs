//! The server's methods, and the stubs for them.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use js_sys::{Array, Map, Object, Reflect};
use server_methods_protocol::{Field, Inspect, Issue, Kind, Signature, Type, Validator, choose};
use wasm_bindgen::prelude::*;

use crate::js;
use crate::value::PageValue;

pub(crate) struct Overload {
    pub(crate) signature: Signature,
    pub(crate) returns: Option<Type>,
    pub(crate) read_only: bool,
    pub(crate) retry: bool,
    pub(crate) stream: bool,
    /// Some parameter holds a big integer, a date or bytes.
    pub(crate) converts_arguments: bool,
    /// A request up to its key, where it has one.
    pub(crate) request_start: String,
    /// The `serverMethod` that handlers get.
    pub(crate) described: JsValue,
}

pub(crate) struct Method {
    pub(crate) name: String,
    description: PageValue,
    /// Read at the first call, so that a large site starts as fast as a small one.
    overloads: OnceCell<Vec<Overload>>,
}

impl Method {
    pub(crate) fn overloads(&self) -> &[Overload] {
        self.overloads.get_or_init(|| {
            self.description.property("overloads").items().iter().map(|it| self.read_overload(it)).collect()
        })
    }

    fn read_overload(&self, description: &PageValue) -> Overload {
        let (params, flag) = (description.property("params"), |key| description.property(key).is_true());
        let signature = Signature { params: Field::read_all(&params).unwrap_or_default() };
        let type_names: Array = signature.params.iter().map(|param| JsValue::from(param.ty.name())).collect();
        let quoted = |value: &JsValue| js::stringify(value).unwrap_or_default();
        let (name, fingerprint) = (quoted(&self.name.as_str().into()), quoted(&description.property("signature").0));
        Overload {
            returns: Type::read(&description.property("returns")),
            read_only: flag("readOnly"),
            retry: flag("retry"),
            stream: flag("stream"),
            converts_arguments: signature.params.iter().any(|param| param.ty.contains(Kind::travels_as_text)),
            request_start: ["{\"jsonrpc\":\"2.0\",\"method\":", &name, ",\"meta\":{\"signature\":", &fingerprint]
                .concat(),
            described: js::describe_method(&self.name, &params.0, &type_names),
            signature,
        }
    }

    /// The overload for the arguments; if none fits, the nearest, and what is wrong.
    pub(crate) fn choose(&self, arguments: &[PageValue], nesting: usize) -> (usize, Vec<Issue>) {
        let signatures = self.overloads().iter().map(|overload| &overload.signature);
        choose(signatures, arguments, Validator::new(nesting))
            .map_or_else(|nearest| nearest, |chosen| (chosen, Vec::new()))
    }

    /// It changes the cookie, which only HTTP can, and with it the methods that the caller sees.
    pub(crate) fn changes_sign_in(&self) -> bool {
        matches!(self.name.as_str(), "auth.login" | "auth.logout" | "auth.changePassword")
    }

    pub(crate) fn is_watch(&self) -> bool {
        self.name.starts_with("docs.") && self.name.ends_with(".watch")
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    pub(crate) batch: usize,
    pub(crate) body_bytes: usize,
    pub(crate) nesting: usize,
}

/// A stub knows its method by a slot, so one that the page has kept follows a refresh.
#[derive(Default)]
pub(crate) struct Stubs {
    slots: RefCell<Vec<Rc<Method>>>,
    slot_by_name: Map,
    /// The keys that the last manifest put on `ServerMethods`.
    keys: RefCell<Vec<String>>,
    pub(crate) descriptions: RefCell<JsValue>,
    pub(crate) limits: Cell<Limits>,
}

impl Stubs {
    pub(crate) fn method(&self, slot: usize) -> Rc<Method> {
        self.slots.borrow()[slot].clone()
    }

    pub(crate) fn slot(&self, name: &JsValue) -> Option<usize> {
        self.slot_by_name.get(name).as_f64().map(|slot| slot as usize)
    }

    /// Replaces the stubs on `surface`. Returns false, and changes nothing, if this is no manifest.
    pub(crate) fn install(&self, manifest: JsValue, surface: &JsValue, core: &JsValue) -> bool {
        let (limits, methods) = (PageValue(js::get(&manifest, "limits")), js::get(&manifest, "methods"));
        let limit = |key| limits.property(key).number().unwrap_or_default() as usize;
        if limit("batch") == 0 {
            return false;
        }
        self.limits.set(Limits { batch: limit("batch"), body_bytes: limit("bodyBytes"), nesting: limit("nesting") });
        self.clear(surface);
        for description in PageValue(methods.clone()).items() {
            let name = description.property("name").string().unwrap_or_default();
            let method = Rc::new(Method { name, description, overloads: OnceCell::new() });
            self.place(surface, &method.name, js::make_stub(core, self.store(method.clone())));
        }
        self.descriptions.replace(methods);
        true
    }

    fn clear(&self, surface: &JsValue) {
        for key in self.keys.take() {
            let _ = Reflect::delete_property(surface.unchecked_ref::<Object>(), &key.into());
        }
    }

    fn store(&self, method: Rc<Method>) -> usize {
        let (mut slots, name) = (self.slots.borrow_mut(), method.name.as_str().into());
        let slot = self.slot(&name).unwrap_or(slots.len());
        self.slot_by_name.set(&name, &slot.into());
        match slots.get_mut(slot) {
            Some(old) => *old = method,
            None => slots.push(method),
        }
        slot
    }

    fn place(&self, surface: &JsValue, name: &str, stub: JsValue) {
        let mut parts =
            name.as_bytes().split(|&byte| byte == b'.').filter_map(|part| str::from_utf8(part).ok()).peekable();
        self.keys.borrow_mut().extend(parts.peek().map(|&first| first.into()));
        let mut holder = PageValue(surface.clone());
        while let Some(part) = parts.next() {
            let existing = holder.property(part).0;
            let inner = match parts.peek() {
                None => stub.clone(),
                Some(_) if existing.is_object() => existing,
                Some(_) => Object::new().into(),
            };
            let _ = Reflect::set(&holder.0, &part.into(), &inner);
            holder = PageValue(inner);
        }
    }
}
