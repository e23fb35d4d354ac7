//! Chooses among the overloads of a method.

use crate::{Inspect, Issue, Shape, Signature, Validator};

/// An overload that the arguments fit.
struct Fit<'a> {
    index: usize,
    signature: &'a Signature,
}

/// An overload that they do not fit.
struct Miss {
    index: usize,
    takes_as_many: bool,
    issues: Vec<Issue>,
}

impl Miss {
    fn is_nearer_than(&self, other: &Self) -> bool {
        if self.takes_as_many != other.takes_as_many {
            return self.takes_as_many;
        }
        self.issues.len() < other.issues.len()
    }
}

/// Picks the overload for `arguments`: by arity, then the most specific that they fit, then the first.
///
/// If none fits, gives the nearest overload and its issues.
pub fn choose<'a, V: Inspect>(
    overloads: impl Iterator<Item = &'a Signature>,
    arguments: &[V],
    mut validator: Validator,
) -> Result<usize, (usize, Vec<Issue>)> {
    let arguments = without_trailing_undefined(arguments);
    let count = arguments.len();
    let mut best: Option<Fit> = None;
    let mut nearest: Option<Miss> = None;

    for (index, signature) in overloads.enumerate() {
        let issues = signature.check(arguments, &mut validator);
        if issues.is_empty() {
            // A specificity allocates, so it is worked out only when a second overload fits.
            if best.as_ref().is_none_or(|best| signature.specificity(count) < best.signature.specificity(count)) {
                best = Some(Fit { index, signature });
            }
        } else {
            let miss = Miss { index, takes_as_many: signature.takes(count), issues };
            if nearest.as_ref().is_none_or(|nearest| miss.is_nearer_than(nearest)) {
                nearest = Some(miss);
            }
        }
    }

    if let Some(fit) = best {
        return Ok(fit.index);
    }
    match nearest {
        Some(miss) => Err((miss.index, miss.issues)),
        None => Err((0, Vec::new())),
    }
}

/// In JavaScript, `f(1, undefined)` means `f(1)`.
fn without_trailing_undefined<V: Inspect>(mut arguments: &[V]) -> &[V] {
    while let [before @ .., last] = arguments
        && last.shape() == Shape::Undefined
    {
        arguments = before;
    }
    arguments
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_value::Value::{self, Array, Bool, Null, Number, Text, Undefined};
    use crate::test_value::in_page;
    use crate::{Field, Format, Kind, Type, summarize};

    const STRING: Kind = Kind::String(None);
    const ANY: Kind = Kind::Any { dates: false };

    /// Its parameters are called a, b and c.
    fn taking<T: Into<Type>>(types: impl IntoIterator<Item = T>) -> Signature {
        let params = ["a", "b", "c"].into_iter().zip(types).map(|(name, ty)| Field::new(name, ty));
        Signature { params: params.collect() }
    }

    fn rest_of(kind: Kind) -> Type {
        Kind::Rest(Box::new(kind.into())).into()
    }

    /// The chosen overload's signature, or the nearest one's with its issues. Their order must not matter.
    fn chosen(overloads: &[Signature], arguments: &[Value]) -> String {
        let arguments: Vec<_> = arguments.iter().map(in_page).collect();
        let choose_among =
            |overloads: Vec<&Signature>| match choose(overloads.iter().copied(), &arguments, Validator::new(8)) {
                Ok(index) => overloads[index].spell("f"),
                Err((index, issues)) => summarize(&overloads[index].spell("f"), &issues),
            };
        let forwards = choose_among(overloads.iter().collect());
        assert_eq!(forwards, choose_among(overloads.iter().rev().collect()));
        forwards
    }

    #[test]
    fn the_number_of_arguments_chooses_first() {
        let overloads = [taking([Kind::Int]), taking([Kind::Int, Kind::Int])];
        assert_eq!(chosen(&overloads, &[Number(1.0)]), "f(a: int)");
        assert_eq!(chosen(&overloads, &[Number(1.0), Number(2.0)]), "f(a: int, b: int)");
    }

    #[test]
    fn trailing_undefined_arguments_do_not_count() {
        assert_eq!(chosen(&[taking([Kind::Int])], &[Number(1.0), Undefined, Undefined]), "f(a: int)");
    }

    #[test]
    fn int_goes_before_double_and_double_before_any() {
        let overloads = [taking([ANY]), taking([Kind::Double]), taking([Kind::Int])];
        assert_eq!(chosen(&overloads, &[Number(1.0)]), "f(a: int)");
        assert_eq!(chosen(&overloads, &[Number(1.5)]), "f(a: double)");
        assert_eq!(chosen(&overloads, &[Bool(true)]), "f(a: any)");
    }

    #[test]
    fn an_enum_goes_before_a_format_and_a_format_before_any_text() {
        let overloads =
            [taking([STRING]), taking([Kind::String(Some(Format::Time))]), taking([Kind::Enum(vec!["12:00".into()])])];
        let index = |text| choose(overloads.iter(), &[in_page(&Text(text))], Validator::new(8));
        assert_eq!(index("12:00"), Ok(2));
        assert_eq!(index("19:30"), Ok(1));
        assert_eq!(index("noon"), Ok(0));
    }

    #[test]
    fn the_leftmost_difference_decides() {
        let overloads = [taking([Kind::Double, Kind::Int]), taking([Kind::Int, Kind::Double])];
        assert_eq!(chosen(&overloads, &[Number(1.0), Number(2.0)]), "f(a: int, b: double)");
    }

    #[test]
    fn arrays_compare_by_their_items() {
        let overloads = [Kind::Double, Kind::Int].map(|item| taking([Kind::Array(Box::new(item.into()))]));
        assert_eq!(chosen(&overloads, &[Array(vec![Number(1.0)])]), "f(a: int[])");
    }

    #[test]
    fn a_type_that_refuses_null_goes_before_one_that_takes_it() {
        let overloads = [taking([Type::from(Kind::Int).nullable()]), taking([Kind::Int])];
        assert_eq!(chosen(&overloads, &[Number(1.0)]), "f(a: int)");
        assert_eq!(chosen(&overloads, &[Null]), "f(a: int | null)");
    }

    #[test]
    fn fixed_parameters_go_before_a_rest_however_broad_they_are() {
        let overloads = [taking([rest_of(Kind::Int)]), taking([ANY])];
        assert_eq!(chosen(&overloads, &[Number(1.0)]), "f(a: any)");
        assert_eq!(chosen(&overloads, &[Number(1.0), Number(2.0)]), "f(a: ...int)");
    }

    #[test]
    fn of_two_that_fit_alike_the_one_with_fewer_parameters_wins() {
        let overloads = [taking([Kind::Int.into(), Type::from(Kind::Int).optional()]), taking([Kind::Int])];
        assert_eq!(chosen(&overloads, &[Number(1.0)]), "f(a: int)");
    }

    #[test]
    fn the_nearest_miss_takes_as_many_arguments_even_with_more_issues() {
        let overloads = [taking([STRING]), taking([Kind::Int, Kind::Int])];
        assert_eq!(
            chosen(&overloads, &[Text("x"), Text("y")]),
            "f(a: int, b: int): a: expected int, got string; b: expected int, got string"
        );
    }

    #[test]
    fn among_those_the_nearest_miss_has_the_fewest_issues() {
        let overloads = [taking([Kind::Int, Kind::Int]), taking([STRING, Kind::Int])];
        assert_eq!(chosen(&overloads, &[Text("x"), Text("y")]), "f(a: string, b: int): b: expected int, got string");
    }

    #[test]
    fn missing_and_surplus_arguments_are_issues() {
        let overloads = [taking([Kind::Int, Kind::Int])];
        assert_eq!(chosen(&overloads, &[Number(1.0)]), "f(a: int, b: int): b: expected int, got undefined");
        assert_eq!(
            chosen(&overloads, &[Number(1.0), Number(2.0), Null]),
            "f(a: int, b: int): arguments: expected at most 2 arguments, got 3"
        );
    }

    #[test]
    fn a_rest_checks_each_argument_and_their_number() {
        let overloads = [taking([rest_of(Kind::Int).between(None, Some(1.0))])];
        assert_eq!(
            chosen(&overloads, &[Number(1.0), Null]),
            "f(a: ...int): a: expected at most 1 argument, got 2; a[1]: expected int, got null"
        );
    }
}
