//! How the validator looks at a value, on either side.

use std::borrow::Cow;

/// What a value is, without its contents.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Shape {
    Undefined,
    Null,
    Bool(bool),
    Number(f64),
    String,
    BigInt,
    /// Milliseconds since 1970; NaN for an invalid Date.
    Date(f64),
    Bytes(usize),
    Array(usize),
    /// A plain object.
    Object,
    /// Anything else; [`Inspect::class_name`] tells what.
    Other,
}

/// A value that the validator can look at where it is: JSON on the server, a `JsValue` in the page.
pub trait Inspect: Sized {
    /// Whether big integers, dates and bytes come as strings.
    const ON_WIRE: bool;

    /// What the value is.
    fn shape(&self) -> Shape;
    /// The text of a string, or the digits of a big integer. `None` for a string with a lone surrogate.
    fn text(&self) -> Option<Cow<'_, str>>;
    /// An item of an array; undefined past its end.
    fn item(&self, index: usize) -> Self;
    /// An own property of an object; undefined if there is none.
    fn property(&self, key: &str) -> Self;
    /// Visits the keys and values of an object. A key with a lone surrogate is `None`.
    fn each_property(&self, visit: &mut dyn FnMut(Option<&str>, Self));
    /// The name of the class of a value whose shape is [`Shape::Other`].
    fn class_name(&self) -> String;
    /// Spells a number as JavaScript does.
    fn spell(number: f64) -> String;

    /// Whether a string has no lone surrogate. A page can tell without copying the text.
    fn is_well_formed(&self) -> bool {
        self.text().is_some()
    }

    /// The value of a number.
    fn number(&self) -> Option<f64> {
        match self.shape() {
            Shape::Number(number) => Some(number),
            _ => None,
        }
    }

    /// The text of a string.
    fn string(&self) -> Option<String> {
        match self.shape() {
            Shape::String => self.text().map(Cow::into_owned),
            _ => None,
        }
    }

    /// Whether the value is `true`.
    fn is_true(&self) -> bool {
        self.shape() == Shape::Bool(true)
    }

    /// The items of an array; none for anything else.
    fn items(&self) -> Vec<Self> {
        match self.shape() {
            Shape::Array(length) => (0..length).map(|index| self.item(index)).collect(),
            _ => Vec::new(),
        }
    }
}
