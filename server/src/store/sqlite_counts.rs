//! Remembers counts until the next commit, so that turning pages does not count the same rows each time.

use std::collections::HashMap;

use super::Row;
use super::sql::Statement;

const MAX_COUNTS: usize = 500;
const MAX_KEY_BYTES: usize = 1000;

/// Of one reading connection.
#[derive(Default)]
pub(super) struct KnownCounts {
    /// SQLite changes it when a snapshot includes a new commit, by any connection or process.
    data_version: i64,
    results: HashMap<String, Vec<Row>>,
}

fn key(statement: &Statement) -> String {
    format!("{} {:?}", statement.text, statement.parameters)
}

impl KnownCounts {
    /// The connection must be in a transaction, so that the version and a later count are of one snapshot.
    pub(super) fn recall(
        &mut self,
        connection: &rusqlite::Connection,
        statement: &Statement,
    ) -> rusqlite::Result<Option<Vec<Row>>> {
        let version = connection.prepare_cached("PRAGMA data_version")?.query_row([], |row| row.get(0))?;
        if std::mem::replace(&mut self.data_version, version) != version || self.results.len() >= MAX_COUNTS {
            self.results.clear();
        }
        Ok(self.results.get(&key(statement)).cloned())
    }

    pub(super) fn remember(&mut self, statement: &Statement, result: &[Row]) {
        let key = Some(key(statement)).filter(|key| key.len() <= MAX_KEY_BYTES);
        self.results.extend(key.map(|key| (key, result.to_vec())));
    }
}
