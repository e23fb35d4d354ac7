//! The stubs on `ServerMethods`, and the method that each one stands for.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use js_sys::{Array, Map, Object, Reflect};
use server_methods_client_core::Method;
use server_methods_protocol::Inspect;
use wasm_bindgen::prelude::*;

use crate::js;
use crate::value::PageValue;

/// One method of the manifest. It is read at its first call, so that a large site starts as fast as a small one.
pub(crate) struct Stub {
    description: PageValue,
    method: OnceCell<Method>,
    server_methods: OnceCell<Array>,
}

impl Stub {
    pub(crate) fn method(&self) -> &Method {
        self.method.get_or_init(|| Method::read(&self.description))
    }

    /// The `serverMethod` that handlers get for an overload.
    pub(crate) fn server_method(&self, overload: usize) -> JsValue {
        self.server_methods.get_or_init(|| self.describe_overloads()).get(overload as u32)
    }

    fn describe_overloads(&self) -> Array {
        let method = self.method();
        let descriptions = self.description.property("overloads");
        let described = Array::new();
        for (index, overload) in method.overloads.iter().enumerate() {
            let type_names = Array::new();
            for param in &overload.signature.params {
                type_names.push(&param.ty.name().into());
            }
            let PageValue(params) = descriptions.item(index).property("params");
            described.push(&js::describe_method(&method.name, &params, &type_names));
        }
        described
    }
}

/// A stub's function knows its method by a slot, so one that the page has kept follows a refresh.
#[derive(Default)]
pub(crate) struct Stubs {
    slots: RefCell<Vec<Rc<Stub>>>,
    slot_by_name: Map,
    /// The keys that the last manifest put on `ServerMethods`.
    keys: RefCell<Vec<String>>,
    /// The last manifest's `methods`.
    descriptions: RefCell<JsValue>,
}

impl Stubs {
    pub(crate) fn in_slot(&self, slot: usize) -> Rc<Stub> {
        self.slots.borrow()[slot].clone()
    }

    pub(crate) fn slot_of(&self, name: &JsValue) -> Option<usize> {
        js::number(&self.slot_by_name.get(name)).map(|slot| slot as usize)
    }

    /// Undefined before the first manifest.
    pub(crate) fn descriptions(&self) -> JsValue {
        self.descriptions.borrow().clone()
    }

    /// Replaces the stubs on `surface` with functions that call `core`.
    pub(crate) fn install(&self, manifest: &PageValue, surface: &JsValue, core: &JsValue) {
        for key in self.keys.take() {
            let _ = Reflect::delete_property(surface.unchecked_ref::<Object>(), &key.into());
        }
        let methods = manifest.property("methods");
        for description in methods.items() {
            let name = description.property("name").string().unwrap_or_default();
            let slot = self.store(&name, description);
            self.place(surface, &name, &js::make_stub(core, slot));
        }
        self.descriptions.replace(methods.0);
    }

    fn store(&self, name: &str, description: PageValue) -> usize {
        let stub = Rc::new(Stub { description, method: OnceCell::new(), server_methods: OnceCell::new() });
        let name = JsValue::from(name);
        let mut slots = self.slots.borrow_mut();
        if let Some(slot) = self.slot_of(&name) {
            slots[slot] = stub;
            return slot;
        }
        let slot = slots.len();
        slots.push(stub);
        self.slot_by_name.set(&name, &slot.into());
        slot
    }

    /// Puts the function for `a.b.c` at `surface.a.b.c`.
    fn place(&self, surface: &JsValue, name: &str, function: &JsValue) {
        let mut parts = name.split('.');
        let mut key = parts.next().unwrap_or_default();
        self.keys.borrow_mut().push(key.to_owned());
        let mut holder = PageValue(surface.clone());
        for next_key in parts {
            let mut namespace = holder.property(key);
            if !namespace.0.is_object() {
                namespace = PageValue(Object::new().into());
                js::set(&holder.0, key, &namespace.0);
            }
            holder = namespace;
            key = next_key;
        }
        js::set(&holder.0, key, function);
    }
}
