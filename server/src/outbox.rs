//! What a call tells the rest of the system, once it has committed and never before.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::{Deserialize, Serialize};
use tokio::sync::{Notify, broadcast, watch};

use crate::store::Row;

/// Past this, watchers hear only that they missed something, so that a bulk write needs no more memory.
const MAX_BYTES: usize = 1 << 20;
/// How many commits a watcher may fall behind.
const WATCH_BACKLOG: usize = 1024;

/// A document before and after a write, with passwords masked.
#[derive(Deserialize, Serialize)]
pub(crate) struct Change {
    pub(crate) doctype: Arc<str>,
    pub(crate) old: Option<Row>,
    pub(crate) new: Option<Row>,
}

#[derive(Default, Deserialize, Serialize)]
pub(crate) struct Outbox {
    pub(crate) changes: Vec<Change>,
    /// There were more changes than are listed.
    pub(crate) incomplete: bool,
    /// A user, role or token has changed.
    pub(crate) accounts: bool,
    pub(crate) extensions: bool,
    pub(crate) jobs: bool,
    #[serde(skip)]
    pub(crate) bytes: usize,
}

impl Outbox {
    pub(crate) fn record(&mut self, change: Change) {
        self.bytes += change.old.iter().chain(&change.new).map(crate::json::weight).sum::<usize>();
        if self.bytes <= MAX_BYTES {
            self.changes.push(change);
        } else {
            self.incomplete = true;
        }
    }

    fn is_empty(&self) -> bool {
        self.changes.is_empty() && !(self.incomplete || self.accounts || self.extensions || self.jobs)
    }

    /// What other nodes are told.
    pub(crate) fn message(&self) -> Option<String> {
        serde_json::to_string(self).ok().filter(|_| !self.is_empty())
    }

    /// Reads another node's message. When one was lost, anything may have changed.
    pub(crate) fn from_message(message: Option<&str>) -> Self {
        let anything = || Self { incomplete: true, accounts: true, extensions: true, jobs: true, ..Self::default() };
        message.and_then(|message| serde_json::from_str(message).ok()).unwrap_or_else(anything)
    }
}

/// Where committed outboxes arrive.
pub(crate) struct Bus {
    pub(crate) commits: broadcast::Sender<Arc<Outbox>>,
    /// Counts changes, so that caches can tell when they are stale.
    pub(crate) accounts: watch::Sender<u64>,
    pub(crate) extensions: AtomicU64,
    pub(crate) jobs: Notify,
}

impl Default for Bus {
    fn default() -> Self {
        let (accounts, extensions, jobs) = Default::default();
        Self { commits: broadcast::Sender::new(WATCH_BACKLOG), accounts, extensions, jobs }
    }
}

impl Bus {
    pub(crate) fn deliver(&self, outbox: Outbox) {
        if outbox.accounts {
            self.accounts.send_modify(|version| *version += 1);
        }
        if outbox.extensions {
            self.extensions.fetch_add(1, Ordering::SeqCst);
        }
        if outbox.jobs {
            self.jobs.notify_one();
        }
        if outbox.incomplete || !outbox.changes.is_empty() {
            let _ = self.commits.send(Arc::new(outbox));
        }
    }
}
