//! What a function of a host object is to a script.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::Attribute;

/// Mirrors the library's `Role`, and expands to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Constructor,
    Static,
    Method,
    Getter,
    Setter,
    GetItem,
    SetItem,
    ItemKeys,
}

impl Role {
    /// The role that an attribute such as `#[getter]` gives.
    pub(crate) fn of_attribute(attribute: &Attribute) -> Option<Self> {
        match attribute.path().get_ident()?.to_string().as_str() {
            "constructor" => Some(Self::Constructor),
            "method" => Some(Self::Method),
            "getter" => Some(Self::Getter),
            "setter" => Some(Self::Setter),
            "get_item" => Some(Self::GetItem),
            "set_item" => Some(Self::SetItem),
            "item_keys" => Some(Self::ItemKeys),
            _ => None,
        }
    }

    pub(crate) fn takes_self(self) -> bool {
        !matches!(self, Self::Constructor | Self::Static)
    }

    /// Whether a script can pass it this many arguments.
    pub(crate) fn allows_parameters(self, count: usize) -> bool {
        match self {
            Self::Constructor | Self::Static | Self::Method => true,
            Self::Getter | Self::ItemKeys => count == 0,
            Self::Setter | Self::GetItem => count == 1,
            Self::SetItem => count == 2,
        }
    }

    /// The signature that an error message asks for.
    pub(crate) fn form(self) -> &'static str {
        match self {
            Self::Constructor | Self::Static => "fn(…), without `self`",
            Self::Method => "fn(&self, …)",
            Self::Getter => "fn(&self) -> T",
            Self::Setter => "fn(&mut self, value: T)",
            Self::GetItem => "fn(&self, key: K) -> T",
            Self::SetItem => "fn(&mut self, key: K, value: T)",
            Self::ItemKeys => "fn(&self) -> Vec<String>",
        }
    }
}

impl ToTokens for Role {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let variant = match self {
            Self::Constructor => quote!(Constructor),
            Self::Static => quote!(Static),
            Self::Method => quote!(Method),
            Self::Getter => quote!(Getter),
            Self::Setter => quote!(Setter),
            Self::GetItem => quote!(GetItem),
            Self::SetItem => quote!(SetItem),
            Self::ItemKeys => quote!(ItemKeys),
        };
        tokens.extend(quote!(::server_methods::__private::Role::#variant));
    }
}
