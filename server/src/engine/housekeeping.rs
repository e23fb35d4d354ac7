//! Chores: storing the extension log, freeing the runs of dead nodes, and removing what has expired.

use std::sync::Arc;
use std::time::Duration;

use super::Engine;
use crate::exception::Result;
use crate::extensions::Log;
use crate::store::{Mode, Session};
use crate::{accounts, outcomes, queue};

const TICK: Duration = Duration::from_millis(250);
const ORPHAN_TICKS: u64 = 4;
const EXPIRY_MS: i64 = 60_000;

pub(super) async fn keep_house(engine: Arc<Engine>) {
    let mut next_expiry = 0;
    for tick in 0_u64.. {
        let now = engine.node.clock.millis();
        let expires = now >= next_expiry;
        if expires {
            next_expiry = now + EXPIRY_MS;
        }
        let chores = engine.ask_store(move |engine| {
            engine.extensions.log.flush(&engine.node)?;
            if tick.is_multiple_of(ORPHAN_TICKS) {
                engine.free_orphans(now)?;
            }
            if expires { engine.remove_expired(now) } else { Ok(()) }
        });
        if let Err(error) = chores.await {
            tracing::error!(error = error.to_string(), "housekeeping failed");
        }
        if engine.stopping.run_until_cancelled(tokio::time::sleep(TICK)).await.is_none() {
            return;
        }
    }
}

impl Engine {
    /// Without this, a run whose node has died would wait for the end of its lease.
    fn free_orphans(&self, now: i64) -> Result<()> {
        let store = &self.node.store;
        let running = queue::running(&Session::new(store.clone(), Mode::Lookup))?;
        if running.is_empty() {
            return Ok(());
        }
        let nodes = store.live_nodes()?;
        let mut orphans = running.iter().filter(|run| !run.is_held_by(&nodes));
        Session::run(store, Mode::Bookkeeping, |session| {
            orphans.try_for_each(|run| run.fail(session, now, "the server stopped while it ran"))
        })
    }

    fn remove_expired(&self, now: i64) -> Result<()> {
        Session::run(&self.node.store, Mode::Bookkeeping, |session| {
            accounts::remove_expired(session, now)?;
            outcomes::remove_expired(session, now)?;
            Log::remove_expired(&self.node, session)
        })
    }
}
