//! What a run prints: each job's output as it ends, and the failures again at the very end.

use std::cmp::Reverse;

use super::job::Outcome;
use crate::shell::Result;

const SLOWEST_SHOWN: usize = 5;

#[derive(Debug, Default, PartialEq)]
struct Tally {
    passed: usize,
    failed: usize,
}

impl Tally {
    /// Adds the counts in the closing lines of Node's test runner, or of Rust's.
    fn add(&mut self, output: &str) {
        let count = |word: &str| word.parse().unwrap_or(0);
        for line in output.lines() {
            let words: Vec<&str> = line.split(' ').collect();
            match words[..] {
                ["ℹ", "pass", passed] => self.passed += count(passed),
                ["ℹ", "fail" | "cancelled", failed] => self.failed += count(failed),
                ["test", "result:", _, passed, "passed;", failed, "failed;", ..] => {
                    self.passed += count(passed);
                    self.failed += count(failed);
                }
                _ => {}
            }
        }
    }
}

pub(super) fn print(outcome: &Outcome) {
    println!("\n==> {} ({} s)", outcome.title, outcome.duration.as_secs());
    for line in outcome.output.lines() {
        if !is_about_an_unselected_test(line) {
            println!("{line}");
        }
    }
}

/// Fails if a job did, or if no test ran.
pub(super) fn conclude(outcomes: &[Outcome]) -> Result {
    if outcomes.len() > SLOWEST_SHOWN {
        print_slowest(outcomes);
    }

    let mut tally = Tally::default();
    let mut failed_titles = Vec::new();
    for outcome in outcomes {
        tally.add(&outcome.output);
        if !outcome.succeeded {
            print_failure(outcome);
            failed_titles.push(outcome.title.as_str());
        }
    }
    println!("\n{} passed, {} failed", tally.passed, tally.failed);

    if !failed_titles.is_empty() {
        return Err(format!("tests failed in:\n  {}", failed_titles.join("\n  ")).into());
    }
    if tally.passed == 0 {
        return Err("no test ran. For a name that is put together at run time, give its file too".into());
    }
    Ok(())
}

fn print_slowest(outcomes: &[Outcome]) {
    let mut slowest: Vec<&Outcome> = outcomes.iter().collect();
    slowest.sort_by_key(|outcome| Reverse(outcome.duration));
    println!("\n==> the slowest");
    for outcome in &slowest[..SLOWEST_SHOWN] {
        println!("{:>5} s  {}", outcome.duration.as_secs(), outcome.title);
    }
}

fn print_failure(outcome: &Outcome) {
    println!("\n==> FAILED: {}", outcome.title);
    for line in outcome.output.lines() {
        if !is_about_a_passed_test(line) && !is_about_an_unselected_test(line) {
            println!("{line}");
        }
    }
}

fn is_about_a_passed_test(line: &str) -> bool {
    line.trim_start().starts_with('✔') || line.ends_with(" ... ok")
}

fn is_about_an_unselected_test(line: &str) -> bool {
    line.ends_with("# test name does not match pattern")
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn passing(title: &str, output: &str) -> Outcome {
        Outcome { title: title.to_owned(), succeeded: true, output: output.to_owned(), duration: Duration::ZERO }
    }

    #[test]
    fn both_runners_closing_lines_are_counted() {
        let mut tally = Tally::default();
        tally.add("ℹ tests 9\nℹ pass 5\nℹ fail 2\nℹ cancelled 1\nℹ skipped 1");
        tally.add("test result: FAILED. 10 passed; 20 failed; 0 ignored; 0 measured");
        assert_eq!(tally, Tally { passed: 15, failed: 23 });
    }

    #[test]
    fn a_job_that_crashes_before_it_counts_fails_the_run() {
        let crashed = Outcome { succeeded: false, ..passing("engine b", "") };
        let error = conclude(&[passing("engine a", "ℹ pass 1"), crashed]).unwrap_err();
        assert_eq!(error.to_string(), "tests failed in:\n  engine b");
    }

    #[test]
    fn a_run_of_no_test_fails() {
        assert!(conclude(&[passing("engine a", "ℹ pass 0")]).is_err());
        assert!(conclude(&[passing("engine a", "ℹ pass 1")]).is_ok());
    }
}
