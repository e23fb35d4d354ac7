//! The stored outcomes behind `meta.key`, which make a repeated call run once.

use std::sync::LazyLock;

use serde_json::{Value as Json, json};

use crate::call::Call;
use crate::exception::{Exception, Result};
use crate::ids;
use crate::json::{integer, text};
use crate::store::ColumnType::{Integer, Text};
use crate::store::{Operator, Query, Session, Table};

const LIFE_MS: i64 = 24 * 3600 * 1000;

pub(crate) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    Table::new("sm_outcome", &[("request", Text), ("result", Text), ("expires_at", Integer)], &[&["expires_at"]])
});

/// Gives the stored result of this caller's `key`, or else runs `work` and, if that writes, stores its result.
pub(crate) fn once(
    call: &Call,
    key: &str,
    method: &str,
    arguments: &[Option<Json>],
    work: impl FnOnce() -> Result<String>,
) -> Result<String> {
    let session = &call.session;
    let id = ids::sha256(json!([call.caller.id(), key]).to_string());
    // The key, which is stored nowhere, salts the digest of arguments that may hold a password.
    let mut request = json!([key, method, arguments.iter().map(Option::as_slice).collect::<Vec<_>>()]);
    request.sort_all_objects();
    let request = ids::sha256(request.to_string());
    if let Some(stored) = session.get(&TABLE, &id)?.filter(|row| integer(row, "expires_at") > call.now()) {
        if text(&stored, "request") != request {
            return Err(Exception::conflict("this meta.key was already used for another method or other arguments"));
        }
        return Ok(text(&stored, "result").into());
    }
    let store = |result: &str| {
        session
            .put(&TABLE, json!({ "id": id, "request": request, "result": result, "expires_at": call.now() + LIFE_MS }))
    };
    // Where calls write side by side, this row makes a second copy wait for the first.
    let is_shared = call.node.store.is_shared();
    if is_shared {
        store("")?;
    }
    let writes = session.writes();
    let result = work()?;
    if session.writes() > writes {
        store(&result)?;
    } else if is_shared {
        session.delete(&TABLE, &Query::by("id", id.as_str()))?;
    }
    Ok(result)
}

pub(crate) fn remove_expired(session: &Session, now: i64) -> Result<()> {
    session.delete(&TABLE, &Query::all().and("expires_at", Operator::AtMost, now)).map(drop)
}
