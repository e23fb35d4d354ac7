//! One function that scripts can call: of a host object, or a global one.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Attribute, Error, ImplItemFn, ItemFn, Meta, Receiver, Result};

use crate::attributes::name_option;
use crate::function::Function;
use crate::names::{property_of_setter, script_name};
use crate::role::Role;

pub(crate) struct Member<'a> {
    pub(crate) role: Role,
    /// Empty for the roles that a script reaches without a name, such as the constructor.
    pub(crate) name: String,
    pub(crate) signature: &'a syn::Signature,
    attributes: &'a [Attribute],
    /// How the generated code names the function.
    path: TokenStream,
}

impl<'a> Member<'a> {
    pub(crate) fn of_object(function: &'a ImplItemFn) -> Result<Self> {
        let signature = &function.sig;
        let identifier = &signature.ident;

        let mut role = Role::Method;
        let mut chosen_name = None;
        for attribute in &function.attrs {
            let Some(marked) = Role::of_attribute(attribute) else {
                continue;
            };
            role = marked;
            if let Meta::List(options) = &attribute.meta {
                chosen_name = name_option(options.tokens.clone())?;
            }
            break;
        }
        if role == Role::Method && signature.receiver().is_none() {
            role = Role::Static;
        }

        let name = match role {
            Role::Static | Role::Method | Role::Getter => chosen_name.unwrap_or_else(|| script_name(identifier)),
            Role::Setter => chosen_name.unwrap_or_else(|| property_of_setter(identifier)),
            Role::Constructor | Role::GetItem | Role::SetItem | Role::ItemKeys => String::new(),
        };
        Ok(Self { role, name, signature, attributes: &function.attrs, path: quote!(Self::#identifier) })
    }

    pub(crate) fn global(function: &'a ItemFn, chosen_name: Option<String>) -> Self {
        let identifier = &function.sig.ident;
        Self {
            role: Role::Static,
            name: chosen_name.unwrap_or_else(|| script_name(identifier)),
            signature: &function.sig,
            attributes: &function.attrs,
            path: identifier.to_token_stream(),
        }
    }

    /// The library's `Member` for it.
    pub(crate) fn expand(&self) -> Result<TokenStream> {
        let Self { role, name, signature, attributes, path } = self;
        if let Some(keyword) = signature.asyncness {
            let message =
                "scripts call this synchronously: remove `async`. It runs on a worker thread, so it may block";
            return Err(Error::new_spanned(keyword, message));
        }
        let function = Function::read(attributes, signature)?;
        let has_self = signature.receiver().is_some();
        if has_self != role.takes_self() || !role.allows_parameters(function.fields.len()) {
            return Err(Error::new(signature.ident.span(), format!("write this as `{}`", role.form())));
        }

        let mut bindings = Vec::new();
        let mut passed = Vec::new();
        if let Some(receiver) = signature.receiver() {
            bindings.push(quote!(let receiver = ::server_methods::Handle::<Self>::of_receiver(receiver)?;));
            passed.push(borrow(receiver)?);
        }
        bindings.extend_from_slice(&function.bindings);
        passed.extend_from_slice(&function.passed);

        let description = function.description(&function.output);
        Ok(quote! {
            ::server_methods::__private::Member {
                role: #role,
                name: #name,
                description: #description,
                invoke: |receiver, mut arguments, injector| {
                    #(#bindings)*
                    // Bound first, so that the borrows end before their handles do, in any edition.
                    let result = ::server_methods::IntoValue::into_value(#path(#(#passed),*));
                    result
                },
            }
        })
    }
}

/// The expression that locks the object for the call, and passes it as `self`.
fn borrow(receiver: &Receiver) -> Result<TokenStream> {
    let written = receiver.to_token_stream().to_string().replace(' ', "");
    match written.as_str() {
        "&self" => Ok(quote!(&*receiver.read()?)),
        "&mutself" => Ok(quote!(&mut *receiver.write()?)),
        _ => Err(Error::new_spanned(receiver, "the script keeps the object: write `&self` or `&mut self`")),
    }
}
