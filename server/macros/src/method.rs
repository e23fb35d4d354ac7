//! `#[server_method]`

use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Error, GenericArgument, ItemFn, LitStr, PathArguments, Result, Token, Type, TypeParamBound};

use crate::function::{Function, marker};
use crate::names::script_name;

struct Options {
    name: String,
    /// A variant of `Access`.
    access: TokenStream,
    read_only: bool,
    retry: bool,
}

impl Options {
    fn parse(tokens: TokenStream, item: &ItemFn) -> Result<Self> {
        let mut options =
            Self { name: script_name(&item.sig.ident), access: quote!(User), read_only: false, retry: false };
        let parser = syn::meta::parser(|option| {
            if option.path.is_ident("name") {
                options.name = option.value()?.parse::<LitStr>()?.value();
            } else if option.path.is_ident("access") {
                options.access = parse_access(option.value()?)?;
            } else if option.path.is_ident("read_only") {
                options.read_only = true;
            } else if option.path.is_ident("retry") {
                options.retry = true;
            } else {
                return Err(option.error("the options are `name = \"…\"`, `access = …`, `read_only` and `retry`"));
            }
            Ok(())
        });
        parser.parse2(tokens)?;
        Ok(options)
    }
}

fn parse_access(input: ParseStream) -> Result<TokenStream> {
    if input.peek(syn::token::Bracket) {
        let list;
        syn::bracketed!(list in input);
        let roles = Punctuated::<LitStr, Token![,]>::parse_terminated(&list)?.into_iter();
        return Ok(quote!(Roles(vec![#(#roles.into()),*])));
    }
    let word: LitStr = input.parse()?;
    match word.value().as_str() {
        "public" => Ok(quote!(Public)),
        "user" => Ok(quote!(User)),
        other => Err(Error::new(word.span(), format!("write \"public\", \"user\", or a list of roles: [{other:?}]"))),
    }
}

pub(crate) fn expand(options: TokenStream, item: &ItemFn) -> Result<TokenStream> {
    let Options { name, access, read_only, retry } = Options::parse(options, item)?;
    if let Some(receiver) = item.sig.receiver() {
        return Err(Error::new_spanned(receiver, "a server method has no `self`: use #[server_object] on the `impl`"));
    }
    let function = Function::read(&item.attrs, &item.sig)?;
    let stream_item = stream_item(&function.output)?;

    let call = call(item, &function);
    let body = if stream_item.is_some() { stream_body(&function, &call) } else { call_body(&function, &call) };
    let description = function.description(stream_item.unwrap_or(&function.output));
    let may_block = item.sig.asyncness.is_none() && stream_item.is_none();
    let injected = &function.injected;
    let identifier = &item.sig.ident;
    let marker = marker(item);
    Ok(quote! {
        #marker

        impl ::server_methods::ServerMethod for #identifier {
            #[allow(unused_mut, unused_variables)]
            fn definition() -> ::server_methods::__private::MethodDefinition {
                ::server_methods::__private::MethodDefinition {
                    name: #name,
                    access: ::server_methods::Access::#access,
                    read_only: #read_only,
                    retry: #retry,
                    blocks: #may_block #(|| <#injected as ::server_methods::Inject>::NEEDS_WORKER)*,
                    description: #description,
                    body: #body,
                }
            }
        }
    })
}

/// The expression that calls the user's function, inside an `async` block.
fn call(item: &ItemFn, function: &Function) -> TokenStream {
    let identifier = &item.sig.ident;
    let passed = &function.passed;
    if item.sig.asyncness.is_some() {
        quote!(#identifier(#(#passed),*).await)
    } else {
        quote!(#identifier(#(#passed),*))
    }
}

fn call_body(function: &Function, call: &TokenStream) -> TokenStream {
    let bindings = &function.bindings;
    quote! {
        ::server_methods::__private::MethodBody::Call(|mut arguments, injector| {
            #(#bindings)*
            Ok(Box::pin(async move { ::server_methods::IntoValue::into_value(#call) }))
        })
    }
}

fn stream_body(function: &Function, call: &TokenStream) -> TokenStream {
    let bindings = &function.bindings;
    quote! {
        ::server_methods::__private::MethodBody::Stream(|mut arguments, injector| {
            #(#bindings)*
            Ok(::server_methods::__private::stream_of(async move { #call }))
        })
    }
}

/// The `T` of `impl Stream<Item = T>`, or `None` for a concrete type.
fn stream_item(output: &Type) -> Result<Option<&Type>> {
    let Type::ImplTrait(opaque) = output else {
        return Ok(None);
    };
    for bound in &opaque.bounds {
        if let TypeParamBound::Trait(bound) = bound
            && let Some(segment) = bound.path.segments.last()
            && segment.ident == "Stream"
            && let PathArguments::AngleBracketed(generics) = &segment.arguments
            && let Some(GenericArgument::AssocType(item)) = generics.args.first()
        {
            return Ok(Some(&item.ty));
        }
    }
    Err(Error::new_spanned(output, "return a concrete type, or `impl Stream<Item = T>`"))
}
