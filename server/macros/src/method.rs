//! `#[server_method]`

use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Error, GenericArgument, LitStr, PathArguments, Result, Token, Type, TypeParamBound};

use crate::attributes::script_name;
use crate::function::{Function, marker};

pub(crate) fn expand(options: TokenStream, item: &syn::ItemFn) -> Result<TokenStream> {
    let private = quote!(::server_methods::__private);
    let identifier = &item.sig.ident;
    let (mut name, mut access, mut read_only, mut retry) = (script_name(identifier), quote!(User), false, false);
    let parser = syn::meta::parser(|option| {
        match option.path.get_ident().map(ToString::to_string).as_deref() {
            Some("name") => name = option.value()?.parse::<LitStr>()?.value(),
            Some("access") => access = parse_access(option.value()?)?,
            Some("read_only") => read_only = true,
            Some("retry") => retry = true,
            _ => return Err(option.error("the options are `name = \"…\"`, `access = …`, `read_only` and `retry`")),
        }
        Ok(())
    });
    parser.parse2(options)?;
    if let Some(receiver) = item.sig.receiver() {
        return Err(Error::new_spanned(receiver, "a server method has no `self`: use #[server_object] on the `impl`"));
    }

    let function = Function::read(&item.attrs, &item.sig)?;
    let Function { bindings, passed, injected, .. } = &function;
    let is_async = item.sig.asyncness.is_some();
    let call = if is_async { quote!(#identifier(#(#passed),*).await) } else { quote!(#identifier(#(#passed),*)) };
    let stream_item = stream_item(&function.output)?;
    let (variant, body) = match stream_item {
        Some(_) => (quote!(Stream), quote!(#private::stream_of(async move { #call }))),
        None => (quote!(Call), quote!(Box::pin(async move { ::server_methods::IntoValue::into_value(#call) }))),
    };
    let may_block = !is_async && stream_item.is_none();
    let description = function.description(stream_item.unwrap_or(&function.output));
    let marker = marker(item);
    Ok(quote! {
        #marker

        impl ::server_methods::ServerMethod for #identifier {
            #[allow(unused_mut, unused_variables)]
            fn definition() -> #private::MethodDefinition {
                #private::MethodDefinition {
                    name: #name,
                    access: ::server_methods::Access::#access,
                    read_only: #read_only,
                    retry: #retry,
                    blocks: #may_block #(|| <#injected as ::server_methods::Inject>::NEEDS_WORKER)*,
                    description: #description,
                    body: #private::MethodBody::#variant(|mut arguments, injector| {
                        #(#bindings)*
                        Ok(#body)
                    }),
                }
            }
        }
    })
}

fn parse_access(input: syn::parse::ParseStream) -> Result<TokenStream> {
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

/// The `T` of `impl Stream<Item = T>`.
fn stream_item(output: &Type) -> Result<Option<&Type>> {
    let Type::ImplTrait(opaque) = output else { return Ok(None) };
    let item = opaque.bounds.iter().find_map(|bound| {
        let TypeParamBound::Trait(bound) = bound else { return None };
        let stream = bound.path.segments.last().filter(|segment| segment.ident == "Stream")?;
        let PathArguments::AngleBracketed(generics) = &stream.arguments else { return None };
        if let GenericArgument::AssocType(item) = generics.args.first()? { Some(&item.ty) } else { None }
    });
    item.map(Some).ok_or_else(|| Error::new_spanned(output, "return a concrete type, or `impl Stream<Item = T>`"))
}
