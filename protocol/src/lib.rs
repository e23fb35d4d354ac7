//! What both sides of a call agree on: types, the validator, overload choice and error kinds.
//!
//! This crate is an implementation detail of `server-methods`, and is compiled into the browser client too.
//! It therefore does no I/O, and neither parses nor formats floats, which would add a third to the client.

mod error_kind;
mod formats;
mod inspect;
mod overload;
mod types;
mod validate;
pub mod wire;

pub use error_kind::ErrorKind;
pub use formats::{is_date, is_email, parse_datetime};
pub use inspect::{Inspect, Shape};
pub use overload::{Signature, choose};
pub use types::{Field, Format, Kind, Type};
pub use validate::{Issue, Validator, summarize};
