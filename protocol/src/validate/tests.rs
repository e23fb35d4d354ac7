use crate::test_value::Value::{self, *};
use crate::test_value::{in_page, on_wire};
use crate::{Field, Format, Inspect, Kind, Type, Validator, summarize};

const STRING: Kind = Kind::String(None);
const ANY: Kind = Kind::Any { dates: false };
const VALID: &str = "";

/// The messages of the issues of a value called `x`.
fn verdict(mut validator: Validator, ty: impl Into<Type>, value: impl Inspect) -> String {
    validator.check("x", &ty.into(), &value);
    summarize("", &validator.take_issues())
}

fn page(ty: impl Into<Type>, value: Value) -> String {
    verdict(Validator::new(3), ty, in_page(&value))
}

fn wire(ty: impl Into<Type>, value: Value) -> String {
    verdict(Validator::new(3), ty, on_wire(&value))
}

fn script(ty: impl Into<Type>, value: Value) -> String {
    verdict(Validator::in_script(3), ty, in_page(&value))
}

fn between(kind: Kind, min: f64, max: f64) -> Type {
    Type::from(kind).between(Some(min), Some(max))
}

fn array_of(item: impl Into<Type>) -> Kind {
    Kind::Array(Box::new(item.into()))
}

fn person() -> Kind {
    Kind::Object(vec![Field::new("name", STRING), Field::new("age", Type::from(Kind::Int).optional())])
}

#[test]
fn nothing_is_converted() {
    assert_eq!(page(Kind::Int, Text("1")), "x: expected int, got string");
    assert_eq!(page(STRING, Number(1.0)), "x: expected string, got number");
    assert_eq!(page(Kind::Bool, Number(1.0)), "x: expected bool, got number");
    assert_eq!(page(Kind::BigInt, Number(1.0)), "x: expected bigint, got number");
}

#[test]
fn an_int_is_whole_and_safe() {
    assert_eq!(page(Kind::Int, Number(-9_007_199_254_740_991.0)), VALID);
    assert_eq!(page(Kind::Int, Number(9_007_199_254_740_992.0)), "x: expected int, got 9007199254740992");
    assert_eq!(page(Kind::Int, Number(1.5)), "x: expected int, got 1.5");
}

#[test]
fn a_double_is_finite() {
    assert_eq!(page(Kind::Double, Number(1.5)), VALID);
    assert_eq!(page(Kind::Double, Number(f64::NAN)), "x: expected double, got NaN");
}

#[test]
fn a_flag_is_zero_one_or_a_boolean() {
    for value in [Number(0.0), Number(1.0), Bool(false)] {
        assert_eq!(page(Kind::Flag, value), VALID);
    }
    assert_eq!(page(Kind::Flag, Number(2.0)), "x: expected flag, got 2");
}

#[test]
fn optional_and_nullable_are_not_each_other() {
    let int = || Type::from(Kind::Int);
    assert_eq!(page(int().optional(), Undefined), VALID);
    assert_eq!(page(int().optional(), Null), "x: expected int, got null");
    assert_eq!(page(int().nullable(), Null), VALID);
    assert_eq!(page(int().nullable(), Undefined), "x: expected int | null, got undefined");
}

#[test]
fn bounds_include_their_ends() {
    let digit = || between(Kind::Int, 0.0, 9.0);
    assert_eq!(page(digit(), Number(0.0)), VALID);
    assert_eq!(page(digit(), Number(9.0)), VALID);
    assert_eq!(page(digit(), Number(-1.0)), "x: expected at least 0, got -1");
    assert_eq!(page(digit(), Number(10.0)), "x: expected at most 9, got 10");
}

#[test]
fn a_bound_names_its_unit() {
    let record = Kind::Record(Box::new(ANY.into()));
    assert_eq!(page(between(Kind::Bytes, 1.0, 2.0), Bytes(3)), "x: expected at most 2 bytes, got 3");
    assert_eq!(page(between(array_of(ANY), 1.0, 2.0), Array(vec![])), "x: expected at least 1 item, got 0");
    assert_eq!(page(between(record, 2.0, 3.0), Object(vec![("a", Null)])), "x: expected at least 2 keys, got 1");
    assert_eq!(page(between(Kind::DateTime, 1.0, 2.0), Date(0.0)), "x: expected at least 1 ms since 1970, got 0");
}

#[test]
fn a_text_is_measured_in_code_points() {
    assert_eq!(page(between(STRING, 0.0, 2.0), Text("é🎭")), VALID);
    assert_eq!(page(between(STRING, 0.0, 2.0), Text("abc")), "x: expected at most 2 characters, got 3");
}

#[test]
fn a_lone_surrogate_is_refused() {
    assert_eq!(page(STRING, LoneSurrogate), "x: expected well-formed text, got a lone surrogate");
}

#[test]
fn a_text_of_the_wrong_form_is_not_shown() {
    let secret = || Text("hunter2");
    assert_eq!(page(Kind::Enum(vec!["a".into()]), secret()), "x: expected \"a\", got other text");
    assert_eq!(page(Kind::String(Some(Format::Email)), secret()), "x: expected an email address, got other text");
    assert_eq!(page(Kind::String(Some(Format::Time)), secret()), "x: expected a time such as 19:30, got other text");
}

#[test]
fn a_blank_type_takes_the_empty_text_and_no_other_wrong_one() {
    let date = Type::from(Kind::String(Some(Format::Date)));
    let blank = Type { blank: true, ..date.clone() };
    let refusal = "x: expected a date such as 2030-01-31, got other text";
    assert_eq!(page(date, Text("")), refusal);
    assert_eq!(page(blank.clone(), Text("")), VALID);
    assert_eq!(page(blank, Text(" ")), refusal);
}

#[test]
fn big_integers_dates_and_bytes_are_text_on_the_wire_alone() {
    for (kind, text) in [(Kind::BigInt, "-12"), (Kind::DateTime, "2030-01-31T19:30:00Z"), (Kind::Bytes, "AA==")] {
        assert_eq!(wire(kind.clone(), Text(text)), VALID);
        assert_eq!(page(kind.clone(), Text(text)), format!("x: expected {}, got string", kind.name()));
        assert!(wire(kind, Text("?")).ends_with("got other text"));
    }
}

#[test]
fn a_big_integer_is_compared_exactly() {
    let ty = || between(Kind::BigInt, 0.0, 9_007_199_254_740_992.0);
    assert_eq!(page(ty(), BigInt("9007199254740992")), VALID);
    assert_eq!(page(ty(), BigInt("9007199254740993")), "x: expected at most 9007199254740992, got 9007199254740993");
    assert_eq!(page(ty(), BigInt("-1")), "x: expected at least 0, got -1");
}

#[test]
fn an_invalid_date_is_named_as_one() {
    assert_eq!(page(Kind::DateTime, Date(f64::NAN)), "x: expected datetime, got an invalid Date");
}

#[test]
fn an_object_has_its_required_keys_and_no_unknown_one() {
    assert_eq!(page(person(), Object(vec![("name", Text("Ada"))])), VALID);
    assert_eq!(
        page(person(), Object(vec![("age", Number(36.0)), ("nmae", Text("Ada"))])),
        "x.nmae: expected no such key, got an unknown key; x.name: expected string, got undefined"
    );
}

#[test]
fn an_undefined_property_is_an_absent_one() {
    assert_eq!(page(person(), Object(vec![("name", Text("Ada")), ("unknown", Undefined)])), VALID);
    assert_eq!(page(person(), Object(vec![("name", Undefined)])), "x.name: expected string, got undefined");
}

#[test]
fn an_issue_has_the_path_to_its_value() {
    let people = Array(vec![Object(vec![("name", Text("Ada"))]), Object(vec![("name", Null)])]);
    assert_eq!(page(array_of(person()), people), "x[1].name: expected string, got null");
}

#[test]
fn a_long_key_is_left_out_of_the_path() {
    let key = "k".repeat(201).leak();
    assert_eq!(page(ANY, Object(vec![(key, Bytes(1))])), "x.(a long key): expected any, got Uint8Array");
}

#[test]
fn an_array_has_no_holes_outside_a_script() {
    let ty = || array_of(Type::from(Kind::Int).optional());
    assert_eq!(page(ty(), Array(vec![Undefined])), "x[0]: expected int, got undefined");
    assert_eq!(script(ty(), Array(vec![Undefined])), VALID);
}

#[test]
fn any_is_what_json_can_carry_outside_a_script() {
    assert_eq!(page(ANY, Array(vec![Null, Bool(true), Number(1.5), Text("a"), Object(vec![])])), VALID);
    assert_eq!(page(ANY, Array(vec![Instance("Map")])), "x[0]: expected any, got Map");
    assert_eq!(script(ANY, Array(vec![Instance("Map")])), VALID);
}

#[test]
fn any_with_dates_takes_them_at_every_depth() {
    let value = || Object(vec![("at", Array(vec![Date(0.0)]))]);
    assert_eq!(page(Kind::Any { dates: true }, value()), VALID);
    assert_eq!(page(ANY, value()), "x.at[0]: expected any, got Date");
}

#[test]
fn an_instance_is_of_its_own_class() {
    let dictionary = || Kind::Instance("Dictionary".into());
    assert_eq!(script(dictionary(), Instance("Dictionary")), VALID);
    assert_eq!(script(dictionary(), Instance("Map")), "x: expected Dictionary, got Map");
}

#[test]
fn nesting_is_limited_but_breadth_is_not() {
    let nested = |levels| (0..levels).fold(Null, |inner, _| Array(vec![inner]));
    assert_eq!(page(ANY, Array(vec![nested(2); 10])), VALID);
    assert_eq!(page(ANY, nested(4)), "x[0][0][0]: expected at most 3 levels of nesting, got more, or a cycle");
}

#[test]
fn only_the_first_twenty_issues_are_kept() {
    let messages = page(array_of(Kind::Int), Array(vec![Null; 1000]));
    assert!(messages.ends_with("; x[19]: expected int, got null"), "{messages}");
}
