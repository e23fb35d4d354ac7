//! What methods, members and free functions share: reading a signature, and converting arguments.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Error, FnArg, Generics, Pat, Result, ReturnType, Type};

use crate::attributes;

pub(crate) struct Function {
    doc: String,
    /// A `Field` for each parameter that the caller passes.
    pub(crate) fields: Vec<TokenStream>,
    /// Statements that read `arguments` and `injector` into variables.
    pub(crate) bindings: Vec<TokenStream>,
    /// What to pass to the function.
    pub(crate) passed: Vec<TokenStream>,
    pub(crate) injected: Vec<Type>,
    pub(crate) output: Type,
}

pub(crate) fn refuse_generics(generics: &Generics) -> Result<()> {
    if generics.params.is_empty() {
        return Ok(());
    }
    let message = "scripts and pages cannot choose generic parameters: write a concrete type, or `Value` for any value";
    Err(Error::new_spanned(generics, message))
}

pub(crate) fn last_name(ty: &Type) -> Option<&syn::Ident> {
    if let Type::Path(path) = ty { path.path.segments.last().map(|segment| &segment.ident) } else { None }
}

impl Function {
    pub(crate) fn read(attributes: &[Attribute], signature: &syn::Signature) -> Result<Self> {
        refuse_generics(&signature.generics)?;
        let output = match &signature.output {
            ReturnType::Default => syn::parse_quote!(()),
            ReturnType::Type(_, ty) => (**ty).clone(),
        };
        let doc = attributes::required_doc(attributes, &signature.ident)?;
        let (fields, bindings, passed, injected) = Default::default();
        let mut function = Self { doc, fields, bindings, passed, injected, output };
        let mut after_rest = false;
        for input in &signature.inputs {
            let FnArg::Typed(parameter) = input else { continue };
            let (variable, ty) = (format_ident!("argument{}", function.passed.len()), &*parameter.ty);
            if parameter.attrs.iter().any(|attribute| attribute.path().is_ident("inject")) {
                let value = quote_spanned!(ty.span()=> <#ty as ::server_methods::Inject>::inject);
                function.bindings.push(quote!(let #variable = #value(injector)?;));
                function.passed.push(variable.into_token_stream());
                function.injected.push(ty.clone());
                continue;
            }
            if std::mem::replace(&mut after_rest, last_name(ty).is_some_and(|name| name == "Rest")) {
                return Err(Error::new_spanned(ty, "`Rest` takes all remaining arguments: move it to the end"));
            }
            function.add_parameter(parameter, &variable)?;
        }
        Ok(function)
    }

    fn add_parameter(&mut self, parameter: &syn::PatType, variable: &syn::Ident) -> Result<()> {
        let Pat::Ident(pattern) = &*parameter.pat else {
            return Err(Error::new_spanned(&parameter.pat, "callers see this parameter's name: write `name: Type`"));
        };
        let (owned, passed) = match &*parameter.ty {
            Type::ImplTrait(ty) => {
                return Err(Error::new_spanned(ty, "`impl Trait` is generic: write a concrete type"));
            }
            Type::Reference(reference) => match &*reference.elem {
                inner if last_name(inner).is_some_and(|name| name == "str") => (quote!(String), quote!(&#variable)),
                Type::Slice(slice) => {
                    return Err(Error::new_spanned(slice, "a slice cannot be a parameter: write `Vec<T>`, or `Bytes`"));
                }
                inner => {
                    let mutable = reference.mutability.is_some();
                    let borrow = if mutable { quote!(&mut *#variable.write()?) } else { quote!(&*#variable.read()?) };
                    (quote_spanned!(inner.span()=> ::server_methods::Handle<#inner>), borrow)
                }
            },
            ty => (ty.to_token_stream(), variable.to_token_stream()),
        };
        let (name, doc) = (attributes::script_name(&pattern.ident), attributes::doc(&parameter.attrs));
        let ty = quote_spanned!(parameter.ty.span()=> <#owned as ::server_methods::FromValue>::describe());
        self.fields.push(quote!(::server_methods::__private::field_of(#name, Some(#ty), #doc)));
        self.bindings.push(quote!(let #variable = arguments.take::<#owned>(#name)?;));
        self.passed.push(passed);
        Ok(())
    }

    /// A `Description`, for a function whose values are of type `output`.
    pub(crate) fn description(&self, output: &Type) -> TokenStream {
        let Self { doc, fields, .. } = self;
        let returns = quote_spanned!(output.span()=> <#output as ::server_methods::IntoValue>::describe());
        quote!(::server_methods::__private::Description {
            doc: #doc.into(),
            signature: ::server_methods::__private::Signature { params: vec![#(#fields),*] },
            returns: #returns,
        })
    }
}

/// A type with the function's own name, by which the builder finds it. The two live in different namespaces.
pub(crate) fn marker(item: &syn::ItemFn) -> TokenStream {
    let (visibility, name) = (&item.vis, &item.sig.ident);
    quote! {
        #[doc(hidden)]
        #[allow(non_camel_case_types, dead_code)]
        #visibility struct #name {}
    }
}
