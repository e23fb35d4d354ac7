//! `docs.X.watch`: the committed changes that one caller may read.

use futures_util::stream::{self, BoxStream, StreamExt};
use serde_json::{Value as Json, json};
use tokio::sync::broadcast::error::RecvError;

use super::doctype::Doctype;
use super::filter::{Selection, matches};
use super::permissions::{Action, Reach};
use crate::call::Caller;
use crate::exception::Result;
use crate::outbox::{Bus, Change};
use crate::store::{Condition, Operator, Row};

const MAX_LIKE_STEPS: usize = 1_000_000;

pub(crate) fn watch(
    bus: &Bus,
    doctype: &Doctype,
    caller: &Caller,
    selection: &Selection,
) -> Result<BoxStream<'static, Json>> {
    let query = match doctype.permissions.reach(caller, Action::Read) {
        Reach::None => return Err(caller.refusal(format_args!("read {}", doctype.name))),
        Reach::Own => selection.to_query(doctype)?.and("owner", Operator::Equal, caller.id()),
        Reach::All => selection.to_query(doctype)?,
    };
    let commits = stream::unfold(bus.commits.subscribe(), async |mut receiver| match receiver.recv().await {
        Ok(outbox) => Some((Some(outbox), receiver)),
        Err(RecvError::Lagged(_)) => Some((None, receiver)),
        Err(RecvError::Closed) => None,
    });
    let name = doctype.name.clone();
    let items = commits.flat_map(move |outbox| {
        let changes = outbox.iter().flat_map(|outbox| &outbox.changes).filter(|change| change.doctype == name);
        let missed = outbox.as_ref().is_none_or(|outbox| outbox.incomplete).then(|| json!({ "type": "missed" }));
        stream::iter(changes.filter_map(|change| describe(change, &query.conditions)).chain(missed).collect::<Vec<_>>())
    });
    Ok(items.boxed())
}

/// An upper bound on the steps that the LIKE patterns take on a row.
fn like_steps(conditions: &[Condition], row: &Row) -> usize {
    let length = |value: Option<&Json>| value.and_then(Json::as_str).map_or(0, str::len);
    let patterns =
        conditions.iter().filter(|condition| matches!(condition.operator, Operator::Like | Operator::NotLike));
    patterns.map(|condition| length(Some(&condition.value)) * length(row.get(&condition.column))).sum()
}

fn describe(change: &Change, conditions: &[Condition]) -> Option<Json> {
    // This runs on a thread that serves connections. The page can select instead, under a time limit.
    if change.old.iter().chain(&change.new).any(|row| like_steps(conditions, row) > MAX_LIKE_STEPS) {
        return Some(json!({ "type": "missed" }));
    }
    let is_watched = |row: &&Row| conditions.iter().all(|condition| matches(condition, row));
    Some(match (change.old.as_ref().filter(is_watched), change.new.as_ref().filter(is_watched)) {
        (_, Some(doc)) => {
            json!({ "type": if change.old.is_none() { "insert" } else { "update" }, "id": doc["id"], "doc": doc })
        }
        (Some(old), None) => json!({ "type": if change.new.is_none() { "delete" } else { "leave" }, "id": old["id"] }),
        (None, None) => return None,
    })
}
