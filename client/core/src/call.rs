//! One call: its request, and its state while it is under way.

use server_methods_protocol::ErrorKind;

use crate::credit::Credit;
use crate::failure::Failure;
use crate::ids::{CallId, Carrier};
use crate::manifest::{Conduct, Limits, Overload};
use crate::retry::Attempts;
use crate::wire::{self, Json, Meta};

/// The adapter's handle on whoever waits for a call. The core only hands it back, with what has become of the call.
pub trait Caller: Clone {
    /// A result, an item or an error, as the adapter has parsed it. The core never looks inside.
    type Value: Clone;
}

/// A call as it goes on the wire. It is written once, so every attempt has the same id, key and arguments.
#[derive(Debug)]
pub struct Request {
    /// The id that its response will have.
    pub id: CallId,
    /// The whole message.
    pub json: Json,
    /// That of its overload.
    pub conduct: Conduct,
}

/// Numbers and writes a client's requests.
pub(crate) struct Requests {
    key_prefix: String,
    last_id: u32,
}

impl Requests {
    pub(crate) fn new(key_prefix: String) -> Self {
        Self { key_prefix, last_id: 0 }
    }

    pub(crate) fn write<V>(
        &mut self,
        method: &str,
        overload: &Overload,
        arguments: &Json,
        limits: Limits,
    ) -> Result<Request, Failure<V>> {
        self.last_id += 1;
        let id = CallId(self.last_id);
        let conduct = overload.conduct;
        // Also a write that we would not repeat has a key, since a browser or a proxy may repeat it.
        let may_write = !conduct.read_only && !conduct.stream;
        let key = may_write.then(|| self.key(id));
        let json = wire::call(id, method, Meta { signature: &overload.fingerprint, key: key.as_deref() }, arguments);
        if json.byte_count() > limits.body_bytes {
            let message = format!("the arguments are larger than the server's limit of {} bytes", limits.body_bytes);
            return Err(Failure::new(ErrorKind::Limit, &message));
        }
        Ok(Request { id, json, conduct })
    }

    /// This runs for each write, and `format!` is slow in a module that is optimised for size.
    fn key(&self, id: CallId) -> String {
        [self.key_prefix.as_str(), itoa::Buffer::new().format(id.0)].concat()
    }
}

/// When a call times out, in milliseconds on the adapter's clock.
#[derive(Clone, Copy, Debug)]
pub struct Deadline {
    /// The time.
    pub at: f64,
    /// The page set it for this call alone, so for a stream it covers more than the start.
    pub is_own: bool,
}

pub(crate) struct Call<C> {
    pub(crate) caller: C,
    pub(crate) request: Request,
    pub(crate) deadline: Deadline,
    pub(crate) attempts: Attempts,
    /// `None` while it waits to be sent, or to be sent again.
    pub(crate) carrier: Option<Carrier>,
    /// Only a stream uses it.
    pub(crate) credit: Credit,
}

impl<C> Call<C> {
    pub(crate) fn new(caller: C, request: Request, deadline: Deadline) -> Self {
        let attempts = Attempts::new(request.conduct);
        Self { caller, request, deadline, attempts, carrier: None, credit: Credit::default() }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    fn write(requests: &mut Requests, conduct: Conduct, arguments: &str) -> Result<Value, Failure<()>> {
        let overload = Overload { conduct, ..Overload::default() };
        let limits = Limits { body_bytes: 200, ..Limits::default() };
        let request = requests.write("m", &overload, &Json::from_text(arguments.to_owned()), limits)?;
        Ok(serde_json::from_str(&request.json.into_text()).unwrap())
    }

    #[test]
    fn each_call_that_may_write_has_a_key_of_its_own() {
        let mut requests = Requests::new("random".into());
        let mut key = |conduct| write(&mut requests, conduct, "[]").unwrap()["meta"].get("key").cloned();
        let plain = Conduct::default();
        assert_eq!(key(plain), Some("random1".into()));
        assert_eq!(key(Conduct { retry: true, ..plain }), Some("random2".into()));
        assert_eq!(key(Conduct { read_only: true, ..plain }), None);
        assert_eq!(key(Conduct { stream: true, ..plain }), None);
    }

    #[test]
    fn request_over_the_body_limit_in_bytes_is_refused() {
        let mut requests = Requests::new(String::new());
        let mut write_text = |text: String| write(&mut requests, Conduct::default(), &format!("[{text:?}]"));
        assert!(write_text("e".repeat(60)).is_ok());
        let failure = write_text("€".repeat(60)).unwrap_err();
        assert_eq!(failure.message, "the arguments are larger than the server's limit of 200 bytes");
    }
}
