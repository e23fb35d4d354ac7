//! One command that runs tests, and how it went.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::shell::{self, Result, Run};

pub(super) struct Job {
    /// The suite, and the file or cargo's flags.
    pub(super) title: String,
    pub(super) command: Command,
    /// Whether no other job may run beside it.
    pub(super) runs_alone: bool,
}

pub(super) struct Outcome {
    pub(super) title: String,
    pub(super) succeeded: bool,
    /// Both of its streams, as they were written.
    pub(super) output: String,
    pub(super) duration: Duration,
}

impl Job {
    pub(super) fn run(mut self) -> Outcome {
        let started = Instant::now();
        let log_name = self.title.replace(|letter: char| !letter.is_alphanumeric(), "-");
        let log = shell::target().join("test-logs").join(log_name).with_extension("log");
        let result = self.run_into(&log);

        let written = fs::read(&log).unwrap_or_default();
        let mut output = String::from_utf8_lossy(&written).into_owned();
        if let Err(error) = &result {
            output.push_str(&format!("{error}\n"));
        }
        Outcome { title: self.title, succeeded: result.is_ok(), output, duration: started.elapsed() }
    }

    /// A file and not a pipe: it can be read while a test hangs, and a stray process cannot hold it open against us.
    fn run_into(&mut self, log: &Path) -> Result {
        shell::write(log, "")?;
        let file = File::create(log)?;
        self.command.stdin(Stdio::null()).stdout(file.try_clone()?).stderr(file);
        self.command.run()
    }
}
