//! `#[derive(ServerType)]`

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Data, DataEnum, DataStruct, DeriveInput, Error, Fields, FieldsNamed, Ident, Result};

use crate::attributes::doc;
use crate::function::refuse_generics;
use crate::names::script_name;

/// The expressions that differ between a struct and an enum.
struct Conversions {
    /// The type's `Kind` as a parameter.
    parameter_kind: TokenStream,
    /// The type's `Kind` as a result.
    result_kind: TokenStream,
    /// Makes `Self` of `value`.
    from_value: TokenStream,
    /// Makes a `Value` of `self`.
    into_value: TokenStream,
}

pub(crate) fn expand(item: &DeriveInput) -> Result<TokenStream> {
    refuse_generics(&item.generics)?;
    let name = &item.ident;
    let conversions = match &item.data {
        Data::Struct(DataStruct { fields: Fields::Named(fields), .. }) => of_struct(name, fields)?,
        Data::Enum(data) if data.variants.iter().all(|variant| variant.fields.is_empty()) => of_enum(data),
        _ => {
            let message = "write a struct with named fields, or an enum whose variants hold no data";
            return Err(Error::new(name.span(), message));
        }
    };

    let Conversions { parameter_kind, result_kind, from_value, into_value } = conversions;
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
                    #from_value
                }
            }

            impl IntoValue for #name {
                fn describe() -> Option<Type> {
                    Some(#result_kind.into())
                }

                fn into_value(self) -> ::std::result::Result<Value, Exception> {
                    #into_value
                }
            }
        };
    })
}

fn of_struct(name: &Ident, fields: &FieldsNamed) -> Result<Conversions> {
    let mut parameter_fields = Vec::new();
    let mut result_fields = Vec::new();
    let mut initializers = Vec::new();
    let mut entries = Vec::new();
    for field in &fields.named {
        let ty = &field.ty;
        if mentions(ty.to_token_stream(), name) {
            return Err(Error::new_spanned(ty, "a type cannot contain itself: write `Value` for the inner part"));
        }
        let identifier = field.ident.as_ref().expect("these fields are named");
        let key = script_name(identifier);
        let doc = doc(&field.attrs);
        parameter_fields.push(quote!(field_of(#key, Some(<#ty as FromValue>::describe()), #doc)));
        result_fields.push(quote!(field_of(#key, <#ty as IntoValue>::describe(), #doc)));
        initializers.push(quote!(#identifier: FromValue::from_value(value.take(#key))?));
        entries.push(quote!((#key.into(), IntoValue::into_value(self.#identifier)?)));
    }

    Ok(Conversions {
        parameter_kind: quote!(Kind::Object(vec![#(#parameter_fields),*])),
        result_kind: quote!(Kind::Object(vec![#(#result_fields),*])),
        from_value: quote!(Ok(Self { #(#initializers),* })),
        into_value: quote!(Ok(Value::map([#(#entries),*]))),
    })
}

/// Whether the tokens of a type have `name` or `Self` in them.
fn mentions(tokens: TokenStream, name: &Ident) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(word) => word == *name || word == "Self",
        TokenTree::Group(group) => mentions(group.stream(), name),
        _ => false,
    })
}

fn of_enum(data: &DataEnum) -> Conversions {
    let variants: Vec<&Ident> = data.variants.iter().map(|variant| &variant.ident).collect();
    let names: Vec<String> = variants.iter().copied().map(script_name).collect();
    let kind = quote!(Kind::Enum(vec![#(#names.into()),*]));
    Conversions {
        parameter_kind: kind.clone(),
        result_kind: kind,
        from_value: quote! {
            match String::from_value(value)?.as_str() {
                #(#names => Ok(Self::#variants),)*
                _ => Err(Exception::new(::server_methods::ErrorKind::Validation, "no variant has this name")),
            }
        },
        into_value: quote!(IntoValue::into_value(match self { #(Self::#variants => #names),* })),
    }
}
