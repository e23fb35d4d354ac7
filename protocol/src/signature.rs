//! The parameters of one overload, and how overloads compare.

use crate::{Field, Inspect, Issue, Kind, Type, Validator};

/// The parameters of one overload.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signature {
    /// In order. Only the last may be `rest`.
    pub params: Vec<Field>,
}

/// Sorts the more specific signature first. The fields are compared in their order.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Specificity {
    has_rest: bool,
    /// How much each argument's type takes, from the left and from the outside in.
    breadths: Vec<u8>,
    param_count: usize,
}

impl Signature {
    /// The last parameter and the type of its items, if it takes the remaining arguments.
    pub fn rest(&self) -> Option<(&Field, &Type)> {
        let last = self.params.last()?;
        match &last.ty.kind {
            Kind::Rest(item) => Some((last, item)),
            _ => None,
        }
    }

    /// The parameters that take one argument each.
    pub fn fixed(&self) -> &[Field] {
        match self.rest() {
            Some(_) => &self.params[..self.params.len() - 1],
            None => &self.params,
        }
    }

    /// The type of the argument at `index`.
    pub fn type_at(&self, index: usize) -> Option<&Type> {
        if let Some(param) = self.fixed().get(index) {
            return Some(&param.ty);
        }
        let (_, item) = self.rest()?;
        Some(item)
    }

    /// The signature as a person would write it: `add(a: int, b?: int)`.
    pub fn spell(&self, method: &str) -> String {
        let mut params = Vec::new();
        for param in &self.params {
            let mark = if param.ty.optional { "?" } else { "" };
            params.push(format!("{}{mark}: {}", param.name, param.ty.name()));
        }
        format!("{method}({})", params.join(", "))
    }

    /// Whether the two take exactly the same arguments, so that no call could choose between them.
    pub fn is_twin_of(&self, other: &Self) -> bool {
        self.params.len() == other.params.len()
            && self.params.iter().zip(&other.params).all(|(ours, theirs)| take_same_values(&ours.ty, &theirs.ty))
    }

    /// Sorts before that of every less specific signature that takes `count` arguments.
    pub fn specificity(&self, count: usize) -> Specificity {
        let mut breadths = Vec::new();
        for index in 0..count {
            if let Some(ty) = self.type_at(index) {
                push_breadths(ty, &mut breadths);
            }
        }
        Specificity { has_rest: self.rest().is_some(), breadths, param_count: self.params.len() }
    }

    /// Whether a call may have `count` arguments.
    pub(crate) fn takes(&self, count: usize) -> bool {
        let omitted = self.fixed().get(count..).unwrap_or_default();
        let has_room = count <= self.params.len() || self.rest().is_some();
        has_room && omitted.iter().all(|param| param.ty.optional)
    }

    /// What is wrong with the arguments' values, and then with their number.
    pub(crate) fn check<V: Inspect>(&self, arguments: &[V], validator: &mut Validator) -> Vec<Issue> {
        let fixed = self.fixed();
        for (param, argument) in fixed.iter().zip(arguments) {
            validator.check(&param.name, &param.ty, argument);
        }
        let remaining = arguments.get(fixed.len()..).unwrap_or_default();
        if let Some((param, item)) = self.rest() {
            validator.check_rest(param, item, remaining);
        }
        let mut issues = validator.take_issues();

        let omitted = fixed.get(arguments.len()..).unwrap_or_default();
        for param in omitted {
            if !param.ty.optional {
                issues.push(Issue::new(&param.name, &param.ty.name(), "undefined"));
            }
        }
        if !remaining.is_empty() && self.rest().is_none() {
            let expected = format!("at most {} arguments", fixed.len());
            issues.push(Issue::new("arguments", &expected, &arguments.len().to_string()));
        }
        issues
    }
}

/// Adds the breadth of the type's kind, those of its parts, and last that of its modifiers. Less is more specific.
fn push_breadths(ty: &Type, breadths: &mut Vec<u8>) {
    breadths.push(match ty.kind {
        Kind::Enum(_) => 0,
        Kind::Double | Kind::String(None) | Kind::Record(_) => 2,
        Kind::Any { .. } => 3,
        _ => 1,
    });

    match &ty.kind {
        Kind::Array(inner) | Kind::Record(inner) => push_breadths(inner, breadths),
        Kind::Object(fields) => {
            for field in fields {
                push_breadths(&field.ty, breadths);
            }
        }
        _ => {}
    }

    let widenings = [ty.nullable, ty.optional, ty.min.is_none(), ty.max.is_none()];
    breadths.push(widenings.into_iter().map(u8::from).sum());
}

fn take_same_values(a: &Type, b: &Type) -> bool {
    let same_modifiers = a.optional == b.optional && takes_null(a) == takes_null(b);
    let same_bounds = a.min == b.min && a.max == b.max;
    if !same_modifiers || !same_bounds {
        return false;
    }
    match (&a.kind, &b.kind) {
        (Kind::Array(a), Kind::Array(b)) => take_same_values(a, b),
        (Kind::Record(a), Kind::Record(b)) => take_same_values(a, b),
        (Kind::Rest(a), Kind::Rest(b)) => take_same_values(a, b),
        (Kind::Object(a), Kind::Object(b)) => a.len() == b.len() && a.iter().all(|field| has_twin_among(b, field)),
        (Kind::Enum(a), Kind::Enum(b)) => is_subset(a, b) && is_subset(b, a),
        (a, b) => a == b,
    }
}

fn takes_null(ty: &Type) -> bool {
    ty.nullable || matches!(ty.kind, Kind::Any { .. })
}

fn has_twin_among(fields: &[Field], field: &Field) -> bool {
    fields.iter().any(|other| other.name == field.name && take_same_values(&field.ty, &other.ty))
}

fn is_subset(values: &[String], all: &[String]) -> bool {
    values.iter().all(|value| all.contains(value))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn taking(ty: impl Into<Type>) -> Signature {
        Signature { params: vec![Field::new("value", ty)] }
    }

    fn one_of(values: &[&str]) -> Kind {
        Kind::Enum(values.iter().map(ToString::to_string).collect())
    }

    #[test]
    fn a_signature_is_spelt_as_in_typescript() {
        let params = vec![
            Field::new("a", Kind::Int),
            Field::new("b", Type::from(Kind::Bool).optional()),
            Field::new("more", Kind::Rest(Box::new(Kind::Double.into()))),
        ];
        assert_eq!(Signature { params }.spell("add"), "add(a: int, b?: bool, more: ...double)");
    }

    #[test]
    fn arguments_past_the_fixed_ones_have_the_type_of_the_rest() {
        let mut signature = taking(Kind::Int);
        assert_eq!(signature.type_at(1), None);
        signature.params.push(Field::new("more", Kind::Rest(Box::new(Kind::Bool.into()))));
        assert_eq!(signature.type_at(0), Some(&Kind::Int.into()));
        assert_eq!(signature.type_at(5), Some(&Kind::Bool.into()));
    }

    #[test]
    fn names_of_parameters_do_not_tell_twins_apart() {
        let renamed = Signature { params: vec![Field::new("other", Kind::Int)] };
        assert!(taking(Kind::Int).is_twin_of(&renamed));
    }

    #[test]
    fn the_order_of_keys_and_of_values_does_not_tell_twins_apart() {
        let x = Field::new("x", Kind::Int);
        let y = Field::new("y", Kind::Bool);
        assert!(taking(Kind::Object(vec![x.clone(), y.clone()])).is_twin_of(&taking(Kind::Object(vec![y, x]))));
        assert!(taking(one_of(&["a", "b"])).is_twin_of(&taking(one_of(&["b", "a"]))));
        assert!(!taking(one_of(&["a"])).is_twin_of(&taking(one_of(&["a", "b"]))));
    }

    #[test]
    fn a_bound_or_null_tells_twins_apart() {
        let int = || Type::from(Kind::Int);
        assert!(!taking(int()).is_twin_of(&taking(int().nullable())));
        assert!(!taking(int()).is_twin_of(&taking(int().between(Some(0.0), None))));
    }

    #[test]
    fn any_takes_null_without_being_told() {
        let any = || Type::from(Kind::Any { dates: false });
        assert!(taking(any()).is_twin_of(&taking(any().nullable())));
    }
}
