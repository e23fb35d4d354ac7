//! Doc comments, names, and the attributes that only our macros know.

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::{Attribute, Error, Expr, FnArg, Ident, Lit, LitStr, Meta, Result};

/// Each with the variant of `Role` that it stands for.
pub(crate) const ROLES: [(&str, &str); 7] = [
    ("constructor", "Constructor"),
    ("method", "Method"),
    ("getter", "Getter"),
    ("setter", "Setter"),
    ("get_item", "GetItem"),
    ("set_item", "SetItem"),
    ("item_keys", "ItemKeys"),
];

pub(crate) fn doc(attributes: &[Attribute]) -> String {
    let lines = attributes.iter().filter(|attribute| attribute.path().is_ident("doc")).filter_map(|attribute| {
        let Meta::NameValue(pair) = &attribute.meta else { return None };
        let Expr::Lit(syn::ExprLit { lit: Lit::Str(text), .. }) = &pair.value else { return None };
        let line = text.value();
        Some(line.strip_prefix(' ').unwrap_or(&line).to_owned())
    });
    lines.collect::<Vec<_>>().join("\n").trim().to_owned()
}

pub(crate) fn required_doc(attributes: &[Attribute], name: &Ident) -> Result<String> {
    let message = format!("`{name}` needs documentation: write a `/// …` comment above it that says what it does");
    Some(doc(attributes)).filter(|doc| !doc.is_empty()).ok_or_else(|| Error::new(name.span(), message))
}

/// Reads options that may hold `name = "…"` and nothing else.
pub(crate) fn name_option(options: TokenStream) -> Result<Option<String>> {
    let mut name = None;
    let parser = syn::meta::parser(|option| {
        if !option.path.is_ident("name") {
            return Err(option.error("the only option here is `name = \"…\"`"));
        }
        name = Some(option.value()?.parse::<LitStr>()?.value());
        Ok(())
    });
    parser.parse2(options)?;
    Ok(name)
}

pub(crate) fn camel_case(name: &str) -> String {
    let mut camel = String::new();
    for word in name.split('_').filter(|word| !word.is_empty()) {
        let mut letters = word.chars();
        let first = letters.next().unwrap_or_default();
        camel.push(if camel.is_empty() { first.to_ascii_lowercase() } else { first.to_ascii_uppercase() });
        camel.extend(letters);
    }
    camel
}

pub(crate) fn script_name(name: &Ident) -> String {
    camel_case(&name.unraw().to_string())
}

/// Removes what the compiler would refuse: our own attributes, and doc comments on parameters.
pub(crate) fn strip(attributes: &mut Vec<Attribute>, signature: &mut syn::Signature) {
    attributes.retain(|attribute| !ROLES.iter().any(|(name, _)| attribute.path().is_ident(name)));
    for input in &mut signature.inputs {
        if let FnArg::Typed(parameter) = input {
            parameter
                .attrs
                .retain(|attribute| !attribute.path().is_ident("inject") && !attribute.path().is_ident("doc"));
        }
    }
}
