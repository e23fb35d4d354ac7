//! `#[derive(ServerType)]`

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Data, DeriveInput, Error, Fields, Ident, Result};

use crate::attributes::{doc, script_name};
use crate::function::refuse_generics;

struct Parts {
    parameter_kind: TokenStream,
    result_kind: TokenStream,
    read: TokenStream,
    write: TokenStream,
}

pub(crate) fn expand(item: &DeriveInput) -> Result<TokenStream> {
    refuse_generics(&item.generics)?;
    let name = &item.ident;
    let Parts { parameter_kind, result_kind, read, write } = match &item.data {
        Data::Struct(syn::DataStruct { fields: Fields::Named(fields), .. }) => of_struct(name, fields)?,
        Data::Enum(data) if data.variants.iter().all(|variant| variant.fields.is_empty()) => of_enum(data),
        _ => {
            return Err(Error::new(
                name.span(),
                "write a struct with named fields, or an enum whose variants hold no data",
            ));
        }
    };
    Ok(quote! {
        const _: () = {
            use ::server_methods::__private::{Kind, Type, field_of};
            use ::server_methods::{Exception, FromValue, IntoValue, Value};

            impl FromValue for #name {
                fn describe() -> Type {
                    #parameter_kind.into()
                }

                #[allow(unused_mut)]
                fn from_value(mut value: Value) -> ::std::result::Result<Self, Exception> {
                    #read
                }
            }

            impl IntoValue for #name {
                fn describe() -> Option<Type> {
                    Some(#result_kind.into())
                }

                fn into_value(self) -> ::std::result::Result<Value, Exception> {
                    #write
                }
            }
        };
    })
}

fn mentions(tokens: TokenStream, name: &Ident) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(word) => word == *name || word == "Self",
        TokenTree::Group(group) => mentions(group.stream(), name),
        _ => false,
    })
}

fn of_struct(name: &Ident, fields: &syn::FieldsNamed) -> Result<Parts> {
    if let Some(field) = fields.named.iter().find(|field| mentions(field.ty.to_token_stream(), name)) {
        return Err(Error::new_spanned(&field.ty, "a type cannot contain itself: write `Value` for the inner part"));
    }
    let own: Vec<_> = fields.named.iter().filter_map(|field| field.ident.as_ref()).collect();
    let names: Vec<_> = own.iter().copied().map(script_name).collect();
    let types: Vec<_> = fields.named.iter().map(|field| &field.ty).collect();
    let docs: Vec<_> = fields.named.iter().map(|field| doc(&field.attrs)).collect();
    Ok(Parts {
        parameter_kind: quote!(Kind::Object(
            vec![#(field_of(#names, Some(<#types as FromValue>::describe()), #docs)),*]
        )),
        result_kind: quote!(Kind::Object(vec![#(field_of(#names, <#types as IntoValue>::describe(), #docs)),*])),
        read: quote!(Ok(Self { #(#own: FromValue::from_value(value.take(#names))?),* })),
        write: quote!(Ok(Value::map([#((#names.into(), IntoValue::into_value(self.#own)?)),*]))),
    })
}

fn of_enum(data: &syn::DataEnum) -> Parts {
    let own: Vec<_> = data.variants.iter().map(|variant| &variant.ident).collect();
    let names: Vec<_> = own.iter().copied().map(script_name).collect();
    let kind = quote!(Kind::Enum(vec![#(#names.into()),*]));
    Parts {
        parameter_kind: kind.clone(),
        result_kind: kind,
        read: quote!(match String::from_value(value)?.as_str() {
            #(#names => Ok(Self::#own),)*
            _ => Err(Exception::new(::server_methods::ErrorKind::Validation, "no variant has this name")),
        }),
        write: quote!(IntoValue::into_value(match self { #(Self::#own => #names),* })),
    }
}
