//! The arguments of `cargo xtask test`.

use std::path::Path;
use std::thread;

use super::suite::Suite;
use crate::shell::{self, Result};

/// Suites, files and names narrow each other. An empty list narrows nothing.
#[derive(Debug)]
pub(super) struct Selection {
    suites: Vec<Suite>,
    /// Relative to the workspace.
    pub(super) files: Vec<String>,
    /// Parts of tests' names.
    pub(super) names: Vec<String>,
    /// How many files run at a time.
    pub(super) jobs: usize,
}

impl Selection {
    pub(super) fn parse(arguments: &[String], caller_folder: &Path) -> Result<Self> {
        let mut selection = Self { suites: Vec::new(), files: Vec::new(), names: Vec::new(), jobs: default_jobs() };
        let mut arguments = arguments.iter();
        while let Some(argument) = arguments.next() {
            if argument == "--jobs" {
                selection.jobs = parse_jobs(arguments.next())?;
            } else if let Some(suite) = Suite::from_name(argument) {
                selection.suites.push(suite);
            } else if argument.ends_with(".mjs") || argument.ends_with(".rs") {
                selection.files.push(locate(argument, caller_folder)?);
            } else {
                selection.names.push(argument.clone());
            }
        }
        Ok(selection)
    }

    pub(super) fn has_suite(&self, suite: Suite) -> bool {
        self.suites.is_empty() || self.suites.contains(&suite)
    }
}

/// Test files spend about half of their time waiting.
fn default_jobs() -> usize {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    // All share one PostgreSQL cluster, whose connections are limited.
    (2 * cores).min(8)
}

fn parse_jobs(value: Option<&String>) -> Result<usize> {
    match value.map(|value| value.parse()) {
        Some(Ok(jobs)) if jobs > 0 => Ok(jobs),
        _ => Err("--jobs takes how many files run at a time, such as `--jobs 1`".into()),
    }
}

/// The path of a file, relative to the workspace.
fn locate(file: &str, caller_folder: &Path) -> Result<String> {
    let path = caller_folder.join(file).canonicalize().map_err(|error| format!("{file}: {error}"))?;
    let Ok(relative) = path.strip_prefix(shell::root().canonicalize()?) else {
        return Err(format!("{file} is outside the workspace").into());
    };
    if file.ends_with(".mjs") && !file.ends_with(".test.mjs") {
        return Err(format!("{file} is not a test file; name the *.test.mjs that imports it").into());
    }
    Ok(relative.display().to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(arguments: &[&str]) -> Result<Selection> {
        let arguments: Vec<String> = arguments.iter().map(ToString::to_string).collect();
        Selection::parse(&arguments, &shell::root().join("xtask"))
    }

    #[test]
    fn arguments_are_told_apart_as_suites_files_and_names() {
        let selection = parse(&["postgres", "src/main.rs", "rolls back", "--jobs", "3"]).unwrap();
        assert_eq!(selection.suites, [Suite::Postgres]);
        assert_eq!(selection.files, ["xtask/src/main.rs"]);
        assert_eq!(selection.names, ["rolls back"]);
        assert_eq!(selection.jobs, 3);
    }

    #[test]
    fn a_missing_file_is_an_error_and_not_a_name() {
        let error = parse(&["missing.test.mjs"]).unwrap_err();
        assert!(error.to_string().starts_with("missing.test.mjs: "), "{error}");
    }

    #[test]
    fn jobs_must_be_a_positive_number() {
        assert!(parse(&["--jobs"]).is_err());
        assert!(parse(&["--jobs", "0"]).is_err());
        assert!(parse(&["--jobs", "engine"]).is_err());
    }
}
