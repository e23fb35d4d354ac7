//! What methods, members and free functions share: reading a signature, and converting arguments.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Error, FnArg, Generics, Ident, Pat, PatType, Result, ReturnType, Type, TypeReference};

use crate::attributes;
use crate::names::script_name;

pub(crate) struct Function {
    doc: String,
    /// A `Field` for each parameter that the caller passes.
    pub(crate) fields: Vec<TokenStream>,
    /// Statements that read `arguments` and `injector` into variables.
    pub(crate) bindings: Vec<TokenStream>,
    /// What to pass to the function.
    pub(crate) passed: Vec<TokenStream>,
    /// The types of the `#[inject]` parameters.
    pub(crate) injected: Vec<Type>,
    pub(crate) output: Type,
}

/// How an argument reaches a parameter, which may only borrow it.
struct Passing {
    /// The type of the variable that holds the argument.
    owned: TokenStream,
    /// The expression that passes the variable on.
    expression: TokenStream,
}

impl Function {
    pub(crate) fn read(attributes: &[Attribute], signature: &syn::Signature) -> Result<Self> {
        refuse_generics(&signature.generics)?;
        let mut function = Self {
            doc: attributes::required_doc(attributes, &signature.ident)?,
            fields: Vec::new(),
            bindings: Vec::new(),
            passed: Vec::new(),
            injected: Vec::new(),
            output: match &signature.output {
                ReturnType::Default => syn::parse_quote!(()),
                ReturnType::Type(_, ty) => (**ty).clone(),
            },
        };

        let mut is_after_rest = false;
        for input in &signature.inputs {
            let FnArg::Typed(parameter) = input else {
                continue;
            };
            let variable = format_ident!("argument{}", function.passed.len());
            if parameter.attrs.iter().any(attributes::is_inject) {
                function.add_injected(&parameter.ty, &variable);
                continue;
            }
            if is_after_rest {
                let message = "`Rest` takes all remaining arguments: move it to the end";
                return Err(Error::new_spanned(&parameter.ty, message));
            }
            function.add_parameter(parameter, &variable)?;
            is_after_rest = is_named(&parameter.ty, "Rest");
        }
        Ok(function)
    }

    fn add_injected(&mut self, ty: &Type, variable: &Ident) {
        let inject = quote_spanned!(ty.span()=> <#ty as ::server_methods::Inject>::inject);
        self.bindings.push(quote!(let #variable = #inject(injector)?;));
        self.passed.push(variable.to_token_stream());
        self.injected.push(ty.clone());
    }

    fn add_parameter(&mut self, parameter: &PatType, variable: &Ident) -> Result<()> {
        let Pat::Ident(pattern) = &*parameter.pat else {
            return Err(Error::new_spanned(&parameter.pat, "callers see this parameter's name: write `name: Type`"));
        };
        let name = script_name(&pattern.ident);
        let doc = attributes::doc(&parameter.attrs);
        let Passing { owned, expression } = Passing::of(&parameter.ty, variable)?;

        // With the parameter's span, so that the compiler points there if the type cannot be one.
        let ty = quote_spanned!(parameter.ty.span()=> <#owned as ::server_methods::FromValue>::describe());
        self.fields.push(quote!(::server_methods::__private::field_of(#name, Some(#ty), #doc)));
        self.bindings.push(quote!(let #variable = arguments.take::<#owned>(#name)?;));
        self.passed.push(expression);
        Ok(())
    }

    /// A `Description`, for a function whose values are of type `output`.
    pub(crate) fn description(&self, output: &Type) -> TokenStream {
        let Self { doc, fields, .. } = self;
        let returns = quote_spanned!(output.span()=> <#output as ::server_methods::IntoValue>::describe());
        quote! {
            ::server_methods::__private::Description {
                doc: #doc.into(),
                signature: ::server_methods::__private::Signature { params: vec![#(#fields),*] },
                returns: #returns,
            }
        }
    }
}

impl Passing {
    fn of(ty: &Type, variable: &Ident) -> Result<Self> {
        match ty {
            Type::ImplTrait(opaque) => {
                Err(Error::new_spanned(opaque, "`impl Trait` is generic: write a concrete type"))
            }
            Type::Reference(reference) => Self::of_reference(reference, variable),
            _ => Ok(Self { owned: ty.to_token_stream(), expression: variable.to_token_stream() }),
        }
    }

    fn of_reference(reference: &TypeReference, variable: &Ident) -> Result<Self> {
        let inner = &*reference.elem;
        if is_named(inner, "str") {
            return Ok(Self { owned: quote!(String), expression: quote!(&#variable) });
        }
        if let Type::Slice(slice) = inner {
            return Err(Error::new_spanned(slice, "a slice cannot be a parameter: write `Vec<T>`, or `Bytes`"));
        }

        // Any other reference is to a host object, which stays locked during the call.
        let owned = quote_spanned!(inner.span()=> ::server_methods::Handle<#inner>);
        if reference.mutability.is_some() {
            Ok(Self { owned, expression: quote!(&mut *#variable.write()?) })
        } else {
            Ok(Self { owned, expression: quote!(&*#variable.read()?) })
        }
    }
}

pub(crate) fn refuse_generics(generics: &Generics) -> Result<()> {
    if generics.params.is_empty() {
        return Ok(());
    }
    let message = "scripts and pages cannot choose generic parameters: write a concrete type, or `Value` for any value";
    Err(Error::new_spanned(generics, message))
}

/// `Rest`, of `server_methods::Rest<T>`.
pub(crate) fn last_name(ty: &Type) -> Option<&Ident> {
    let Type::Path(path) = ty else {
        return None;
    };
    Some(&path.path.segments.last()?.ident)
}

fn is_named(ty: &Type, name: &str) -> bool {
    last_name(ty).is_some_and(|last| last == name)
}

/// A type with the function's own name, by which the builder finds it. The two live in different namespaces.
pub(crate) fn marker(item: &syn::ItemFn) -> TokenStream {
    let visibility = &item.vis;
    let name = &item.sig.ident;
    quote! {
        #[doc(hidden)]
        #[allow(non_camel_case_types, dead_code)]
        #visibility struct #name {}
    }
}
