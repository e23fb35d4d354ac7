//! The macros of `server-methods`. Use them through that crate, where the manual's Rust page describes them.

mod attributes;
mod data_type;
mod function;
mod global;
mod member;
mod method;
mod names;
mod object;
mod role;

use proc_macro::TokenStream;
use quote::ToTokens;
use syn::parse_macro_input;

/// Makes a documented function a method that pages can call. Register it with `Builder::method`.
///
/// Options: `name = "orders.add"` (by default the function's name in camel case), `access = "public"`, `"user"` (the
/// default) or `["Role", …]`, `read_only`, and `retry`. A function that returns `impl Stream<Item = T>` streams.
#[proc_macro_attribute]
pub fn server_method(options: TokenStream, item: TokenStream) -> TokenStream {
    let mut item = parse_macro_input!(item as syn::ItemFn);
    let generated = method::expand(options.into(), &item);
    attributes::strip(&mut item.attrs, &mut item.sig);
    beside(item, generated)
}

/// Makes a documented `impl` block a class that scripts can use. Register it with `Builder::object`.
///
/// Every function of the block is exposed: as a method, or as `#[constructor]`, `#[getter]`, `#[setter]`,
/// `#[get_item]`, `#[set_item]` or `#[item_keys]` say. `#[method(name = "Add")]` renames, and equal names overload.
#[proc_macro_attribute]
pub fn server_object(options: TokenStream, item: TokenStream) -> TokenStream {
    let mut item = parse_macro_input!(item as syn::ItemImpl);
    let generated = object::expand(options.into(), &item);
    for member in &mut item.items {
        if let syn::ImplItem::Fn(function) = member {
            attributes::strip(&mut function.attrs, &mut function.sig);
        }
    }
    beside(item, generated)
}

/// Makes a documented function a global of scripts. Register it with `Builder::function`. Option: `name = "…"`.
#[proc_macro_attribute]
pub fn server_function(options: TokenStream, item: TokenStream) -> TokenStream {
    let mut item = parse_macro_input!(item as syn::ItemFn);
    let generated = global::expand(options.into(), &item);
    attributes::strip(&mut item.attrs, &mut item.sig);
    beside(item, generated)
}

/// Lets a struct with named fields, or an enum without data, be a parameter or a result. Names become camel case.
#[proc_macro_derive(ServerType)]
pub fn server_type(item: TokenStream) -> TokenStream {
    let item = parse_macro_input!(item as syn::DeriveInput);
    data_type::expand(&item).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// The item stays even after an error, so that the compiler reports nothing else.
fn beside(item: impl ToTokens, generated: syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    let mut tokens = item.into_token_stream();
    tokens.extend(generated.unwrap_or_else(syn::Error::into_compile_error));
    tokens.into()
}
