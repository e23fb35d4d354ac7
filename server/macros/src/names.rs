//! The names by which scripts and pages know Rust's items.

use syn::Ident;
use syn::ext::IdentExt;

pub(crate) fn script_name(name: &Ident) -> String {
    camel_case(&name.unraw().to_string())
}

/// The property that a function such as `set_unit_price` sets.
pub(crate) fn property_of_setter(name: &Ident) -> String {
    camel_case(name.to_string().trim_start_matches("set_"))
}

fn camel_case(name: &str) -> String {
    let mut camel = String::new();
    for word in name.split('_') {
        let mut letters = word.chars();
        let Some(first) = letters.next() else {
            continue;
        };
        if camel.is_empty() {
            camel.push(first.to_ascii_lowercase());
        } else {
            camel.push(first.to_ascii_uppercase());
        }
        camel.extend(letters);
    }
    camel
}

#[cfg(test)]
mod tests {
    use syn::parse_quote;

    use super::*;

    #[test]
    fn functions_parameters_and_variants_become_camel_case() {
        assert_eq!(script_name(&parse_quote!(unit_price)), "unitPrice");
        assert_eq!(script_name(&parse_quote!(_unused__value)), "unusedValue");
        assert_eq!(script_name(&parse_quote!(InProgress)), "inProgress");
    }

    #[test]
    fn a_raw_identifier_loses_its_prefix() {
        assert_eq!(script_name(&parse_quote!(r#type)), "type");
    }

    #[test]
    fn a_setter_is_named_after_its_property() {
        assert_eq!(property_of_setter(&parse_quote!(set_unit_price)), "unitPrice");
    }
}
