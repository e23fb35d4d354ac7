//! Doc comments, and the attributes that only our macros know.

use proc_macro2::TokenStream;
use syn::parse::Parser;
use syn::{Attribute, Error, Expr, ExprLit, FnArg, Ident, Lit, LitStr, Meta, Result};

use crate::role::Role;

pub(crate) fn is_inject(attribute: &Attribute) -> bool {
    attribute.path().is_ident("inject")
}

fn is_doc(attribute: &Attribute) -> bool {
    attribute.path().is_ident("doc")
}

/// The text of an item's doc comments; empty if it has none.
pub(crate) fn doc(attributes: &[Attribute]) -> String {
    let lines: Vec<String> = attributes.iter().filter_map(doc_line).collect();
    lines.join("\n").trim().to_owned()
}

/// The compiler hands us `/// Text` as `#[doc = " Text"]`.
fn doc_line(attribute: &Attribute) -> Option<String> {
    if is_doc(attribute)
        && let Meta::NameValue(pair) = &attribute.meta
        && let Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) = &pair.value
    {
        let line = text.value();
        return Some(line.strip_prefix(' ').unwrap_or(&line).to_owned());
    }
    None
}

pub(crate) fn required_doc(attributes: &[Attribute], name: &Ident) -> Result<String> {
    let doc = doc(attributes);
    if doc.is_empty() {
        let message = format!("`{name}` needs documentation: write a `/// …` comment above it that says what it does");
        return Err(Error::new(name.span(), message));
    }
    Ok(doc)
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

/// Removes what the compiler would refuse: our own attributes, and doc comments on parameters.
pub(crate) fn strip(attributes: &mut Vec<Attribute>, signature: &mut syn::Signature) {
    attributes.retain(|attribute| Role::of_attribute(attribute).is_none());
    for input in &mut signature.inputs {
        if let FnArg::Typed(parameter) = input {
            parameter.attrs.retain(|attribute| !is_inject(attribute) && !is_doc(attribute));
        }
    }
}

#[cfg(test)]
mod tests {
    use quote::quote;
    use syn::{ItemFn, parse_quote};

    use super::*;

    #[test]
    fn a_doc_comment_keeps_its_paragraphs_and_indents() {
        let item: ItemFn = parse_quote! {
            /// Adds.
            ///
            ///     add(1, 2)
            #[inline]
            fn add() {}
        };
        assert_eq!(doc(&item.attrs), "Adds.\n\n    add(1, 2)");
    }

    #[test]
    fn name_is_the_only_option() {
        assert_eq!(name_option(quote!()).unwrap(), None);
        assert_eq!(name_option(quote!(name = "Add")).unwrap().as_deref(), Some("Add"));
        assert!(name_option(quote!(title = "Add")).is_err());
    }
}
