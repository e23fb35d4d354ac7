//! `#[server_function]`

use proc_macro2::TokenStream;
use quote::quote;
use syn::{ItemFn, Result};

use crate::attributes::name_option;
use crate::function::marker;
use crate::member::Member;

pub(crate) fn expand(options: TokenStream, item: &ItemFn) -> Result<TokenStream> {
    let member = Member::global(item, name_option(options)?).expand()?;
    let identifier = &item.sig.ident;
    let marker = marker(item);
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
