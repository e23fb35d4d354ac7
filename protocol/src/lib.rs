//! What both sides of a call agree on: types, the validator, overload choice and error kinds.
//!
//! This crate is an implementation detail of `server-methods`, and is compiled into the browser client too.
//! It therefore does no I/O, and neither parses nor formats floats, which would add a third to the client.
//! Where a message needs one, [`Inspect::spell`] asks the side that it runs on.

mod error_kind;
mod formats;
mod inspect;
mod issue;
mod overload;
mod signature;
#[cfg(test)]
mod test_value;
mod types;
mod validate;
pub mod wire;

pub use error_kind::ErrorKind;
pub use formats::{is_date, is_email, parse_datetime};
pub use inspect::{Inspect, Shape};
pub use issue::{Issue, summarize};
pub use overload::choose;
pub use signature::{Signature, Specificity};
pub use types::{Field, Format, Kind, Type};
pub use validate::Validator;
