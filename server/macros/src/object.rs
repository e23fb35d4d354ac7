//! `#[server_object]`

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Error, Ident, ImplItem, ItemImpl, Result};

use crate::attributes::{name_option, required_doc};
use crate::function::{last_name, refuse_generics};
use crate::member::Member;
use crate::role::Role;

pub(crate) fn expand(options: TokenStream, item: &ItemImpl) -> Result<TokenStream> {
    refuse_generics(&item.generics)?;
    let identifier = type_name(item)?;
    let name = name_option(options)?.unwrap_or_else(|| identifier.to_string());
    let doc = required_doc(&item.attrs, identifier)?;

    let mut members = Vec::new();
    let mut expanded_members = Vec::new();
    for inner in &item.items {
        if let ImplItem::Fn(function) = inner {
            let member = Member::of_object(function)?;
            expanded_members.push(member.expand()?);
            members.push(member);
        }
    }
    refuse_lone_setters(&members)?;

    let ty = &item.self_ty;
    let private = quote!(::server_methods::__private);
    Ok(quote! {
        impl ::server_methods::ServerObject for #ty {
            const NAME: &'static str = #name;

            #[allow(unused_mut, unused_variables)]
            fn class() -> &'static #private::Class {
                static CLASS: ::std::sync::OnceLock<#private::Class> = ::std::sync::OnceLock::new();
                CLASS.get_or_init(|| #private::Class { name: #name, doc: #doc, members: vec![#(#expanded_members),*] })
            }
        }

        impl ::server_methods::IntoValue for #ty {
            fn describe() -> Option<#private::Type> {
                <::server_methods::Handle<Self> as ::server_methods::IntoValue>::describe()
            }

            fn into_value(self) -> ::std::result::Result<::server_methods::Value, ::server_methods::Exception> {
                ::server_methods::IntoValue::into_value(::server_methods::Handle::new(self))
            }
        }
    })
}

fn type_name(item: &ItemImpl) -> Result<&Ident> {
    match last_name(&item.self_ty) {
        Some(name) if item.trait_.is_none() => Ok(name),
        _ => Err(Error::new_spanned(&item.self_ty, "put #[server_object] on a plain `impl YourType { … }`")),
    }
}

fn refuse_lone_setters(members: &[Member]) -> Result<()> {
    for setter in members.iter().filter(|member| member.role == Role::Setter) {
        let has_getter = members.iter().any(|member| member.role == Role::Getter && member.name == setter.name);
        if !has_getter {
            let message = format!("a setter needs a getter: add a #[getter] named \"{}\"", setter.name);
            return Err(Error::new(setter.signature.ident.span(), message));
        }
    }
    Ok(())
}
