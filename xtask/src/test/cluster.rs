//! One throw-away PostgreSQL cluster for a whole run. Each test site makes its own database in it.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use crate::shell::{Result, command};
use crate::tools;

pub(super) struct Cluster {
    pub(super) url: String,
    keeper: Child,
}

impl Cluster {
    pub(super) fn start() -> Result<Self> {
        tools::postgres()?;
        // The cluster lasts as long as the command does, and `cat` ends with its input: so at the latest when we end.
        let mut keeper = command("node tests/support/with-postgres.mjs sh -c")
            .arg("echo \"$TEST_POSTGRES_URL\" && exec cat")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let output = keeper.stdout.as_mut().ok_or("the cluster's keeper has no output")?;
        let mut line = String::new();
        BufReader::new(output).read_line(&mut line)?;
        if line.is_empty() {
            return Err("PostgreSQL did not start; its error is above".into());
        }
        Ok(Self { url: line.trim().to_owned(), keeper })
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // Waiting closes the keeper's input first.
        let _ = self.keeper.wait();
    }
}
