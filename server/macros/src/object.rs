//! `#[server_object]` and `#[server_function]`

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Attribute, Error, ImplItem, Meta, Result};

use crate::attributes::{ROLES, camel_case, name_option, required_doc, script_name};
use crate::function::{Function, last_name, marker, refuse_generics};

pub(crate) fn expand(options: TokenStream, item: &syn::ItemImpl) -> Result<TokenStream> {
    refuse_generics(&item.generics)?;
    let ty = &item.self_ty;
    let identifier = last_name(ty)
        .filter(|_| item.trait_.is_none())
        .ok_or_else(|| Error::new_spanned(ty, "put #[server_object] on a plain `impl YourType { … }`"))?;
    let name = name_option(options)?.unwrap_or_else(|| identifier.to_string());
    let doc = required_doc(&item.attrs, identifier)?;
    let mut members = Vec::new();
    let mut properties = Vec::new();
    for function in item.items.iter().filter_map(|item| if let ImplItem::Fn(it) = item { Some(it) } else { None }) {
        let (role, name) = role_and_name(&function.attrs, &function.sig)?;
        let identifier = &function.sig.ident;
        members.push(member(role, &name, &function.attrs, &function.sig, quote!(Self::#identifier))?);
        properties.push((role, name, identifier));
    }
    for (_, name, setter) in properties.iter().filter(|(role, ..)| *role == "Setter") {
        if !properties.iter().any(|(role, other, _)| *role == "Getter" && other == name) {
            return Err(Error::new(
                setter.span(),
                format!("a setter needs a getter: add a #[getter] named \"{name}\""),
            ));
        }
    }
    let private = quote!(::server_methods::__private);
    Ok(quote! {
        impl ::server_methods::ServerObject for #ty {
            const NAME: &'static str = #name;

            #[allow(unused_mut, unused_variables)]
            fn class() -> &'static #private::Class {
                static CLASS: ::std::sync::OnceLock<#private::Class> = ::std::sync::OnceLock::new();
                CLASS.get_or_init(|| #private::Class { name: #name, doc: #doc, members: vec![#(#members),*] })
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

pub(crate) fn expand_function(options: TokenStream, item: &syn::ItemFn) -> Result<TokenStream> {
    let identifier = &item.sig.ident;
    let name = name_option(options)?.unwrap_or_else(|| script_name(identifier));
    let (marker, member) = (marker(item), member("Static", &name, &item.attrs, &item.sig, quote!(#identifier))?);
    Ok(quote! {
        #marker

        impl ::server_methods::ServerFunction for #identifier {
            #[allow(unused_mut, unused_variables)]
            fn member() -> ::server_methods::__private::Member {
                #member
            }
        }
    })
}

fn role_and_name(attributes: &[Attribute], signature: &syn::Signature) -> Result<(&'static str, String)> {
    let marked = attributes.iter().find_map(|attribute| {
        ROLES.iter().find(|(name, _)| attribute.path().is_ident(name)).map(|(_, role)| (*role, &attribute.meta))
    });
    let chosen = match marked {
        Some((_, Meta::List(list))) => name_option(list.tokens.clone())?,
        _ => None,
    };
    let own = &signature.ident;
    Ok(match marked.map_or("Method", |(role, _)| role) {
        "Method" if signature.receiver().is_none() => ("Static", chosen.unwrap_or_else(|| script_name(own))),
        role @ ("Method" | "Getter") => (role, chosen.unwrap_or_else(|| script_name(own))),
        "Setter" => ("Setter", chosen.unwrap_or_else(|| camel_case(own.to_string().trim_start_matches("set_")))),
        nameless => (nameless, String::new()),
    })
}

fn member(
    role: &str,
    name: &str,
    attributes: &[Attribute],
    signature: &syn::Signature,
    path: TokenStream,
) -> Result<TokenStream> {
    if let Some(keyword) = signature.asyncness {
        let message = "scripts call this synchronously: remove `async`. It runs on a worker thread, so it may block";
        return Err(Error::new_spanned(keyword, message));
    }
    let function = Function::read(attributes, signature)?;
    let (takes_self, count, form) = match role {
        "Constructor" | "Static" => (false, None, "fn(…), without `self`"),
        "Getter" => (true, Some(0), "fn(&self) -> T"),
        "ItemKeys" => (true, Some(0), "fn(&self) -> Vec<String>"),
        "Setter" => (true, Some(1), "fn(&mut self, value: T)"),
        "GetItem" => (true, Some(1), "fn(&self, key: K) -> T"),
        "SetItem" => (true, Some(2), "fn(&mut self, key: K, value: T)"),
        _ => (true, None, "fn(&self, …)"),
    };
    if takes_self != signature.receiver().is_some() || count.is_some_and(|count| count != function.fields.len()) {
        return Err(Error::new(signature.ident.span(), format!("write this as `{form}`")));
    }
    let receiver = signature.receiver().map(|receiver| {
        let written = quote!(#receiver).to_string().replace(' ', "");
        match written.as_str() {
            "&self" => Ok(quote!(&*receiver.read()?,)),
            "&mutself" => Ok(quote!(&mut *receiver.write()?,)),
            _ => Err(Error::new_spanned(receiver, "the script keeps the object: write `&self` or `&mut self`")),
        }
    });
    let receiver = receiver.transpose()?;
    let typed = takes_self.then(|| quote!(let receiver = ::server_methods::Handle::<Self>::of_receiver(receiver)?;));
    let (role, description) = (format_ident!("{role}"), function.description(&function.output));
    let Function { bindings, passed, .. } = &function;
    Ok(quote!(::server_methods::__private::Member {
        role: ::server_methods::__private::Role::#role,
        name: #name,
        description: #description,
        invoke: |receiver, mut arguments, injector| {
            #typed
            #(#bindings)*
            // Bound first, so that the borrows end before their handles do, in any edition.
            let result = ::server_methods::IntoValue::into_value(#path(#receiver #(#passed),*));
            result
        },
    }))
}
