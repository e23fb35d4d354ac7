//! A call's admission, and the record of how it ended.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use serde_json::{Value as Json, json};
use server_methods_protocol::ErrorKind;

use super::{Engine, Share};
use crate::call::{Caller, Trace};
use crate::exception::{Exception, Result, outcome_name};
use crate::ids::RequestId;

pub(crate) type Outcome<T> = Result<T, Failure>;

/// An exception that has been logged, and is fit for the caller to see.
pub(crate) struct Failure {
    pub(crate) id: RequestId,
    pub(crate) exception: Exception,
}

impl Failure {
    /// The `data` of a JSON-RPC error.
    pub(crate) fn data(&self) -> Json {
        let parts = &self.exception.0;
        let mut data = json!({ "kind": parts.kind.name(), "requestId": self.id.to_string() });
        if !parts.issues.is_empty() {
            data["issues"] = parts.issues.clone().into();
        }
        if let Some(details) = &parts.details {
            data["details"] = details.clone();
        }
        data
    }
}

/// Counts as a call in flight until it is dropped.
pub(super) struct Ticket {
    pub(super) engine: Arc<Engine>,
    pub(super) id: RequestId,
    pub(super) started: Instant,
    name: Arc<str>,
    traced: bool,
    /// The request stays counted even if its client has gone.
    _request: Option<Arc<Share>>,
    is_stream: bool,
}

impl Engine {
    pub(super) fn admit(
        self: &Arc<Self>,
        caller: &Caller,
        name: &Arc<str>,
        traced: bool,
        request: Option<Arc<Share>>,
    ) -> Outcome<Ticket> {
        let limits = &self.node.config.limits;
        let others = self.in_flight.fetch_add(1, Ordering::SeqCst);
        let ticket = Ticket {
            engine: self.clone(),
            id: RequestId::next(),
            started: Instant::now(),
            name: name.clone(),
            traced,
            _request: request,
            is_stream: false,
        };
        if others >= limits.calls {
            return Err(self
                .refuse(name, Exception::limit(format!("the server is busy with {} calls; try again", limits.calls))));
        }
        self.rates.take(limits, caller).map(|()| ticket).map_err(|exception| self.refuse(name, exception))
    }

    /// The failure of a request that never became a call.
    pub(crate) fn refuse(&self, name: &str, exception: Exception) -> Failure {
        self.node.metrics.calls.record(exception.kind().name(), std::time::Duration::ZERO);
        self.report(RequestId::next(), name, exception)
    }

    fn report(&self, id: RequestId, name: &str, mut exception: Exception) -> Failure {
        let (method, kind) = (&name[..name.floor_char_boundary(200)], exception.kind().name());
        let error = || exception.to_string().chars().take(4000).collect::<String>();
        // The fields are written as quoted strings, so a user's text cannot forge a line.
        match exception.kind() {
            ErrorKind::Internal => tracing::error!(request_id = %id, method, kind, error = error(), "call failed"),
            ErrorKind::Timeout => tracing::warn!(request_id = %id, method, kind, error = error(), "call failed"),
            // An overloaded server must not also drown in its log.
            ErrorKind::Limit => tracing::debug!(request_id = %id, method, kind, error = error(), "call failed"),
            _ => tracing::info!(request_id = %id, method, kind, error = error(), "call failed"),
        }
        if exception.kind() == ErrorKind::Internal {
            let shown = if self.node.dev {
                exception.to_string()
            } else {
                format!("internal error; the server's log has it as request {id}")
            };
            exception = Exception::internal(shown);
        }
        Failure { id, exception }
    }
}

impl Ticket {
    /// An open stream may idle for days, so it gives its place among the calls back.
    pub(super) fn become_stream(&mut self) -> Result<()> {
        let (engine, limit) = (&self.engine, self.engine.node.config.limits.watches);
        engine.in_flight.fetch_sub(1, Ordering::SeqCst);
        (self.is_stream, self._request) = (true, None);
        let is_full = engine.open_streams.fetch_add(1, Ordering::SeqCst) >= limit;
        if is_full {
            Err(Exception::limit(format!("the server has {limit} watches and streams open; try again")))
        } else {
            Ok(())
        }
    }

    pub(super) fn close<T>(&self, outcome: Result<T>, trace: Trace) -> Outcome<T> {
        let (node, took) = (&self.engine.node, self.started.elapsed());
        node.metrics.calls.record(outcome_name(&outcome), took);
        if self.traced || outcome.is_err() {
            node.recent_calls.record(self.id, self.name.clone(), self.started, outcome_name(&outcome), trace);
        }
        if outcome.is_ok() {
            tracing::debug!(request_id = %self.id, method = &*self.name, micros = took.as_micros() as u64, "call succeeded");
        }
        outcome.map_err(|exception| self.engine.report(self.id, &self.name, exception))
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let counter = if self.is_stream { &self.engine.open_streams } else { &self.engine.in_flight };
        counter.fetch_sub(1, Ordering::SeqCst);
    }
}
