//! Runs jobs side by side.

use std::collections::VecDeque;
use std::sync::{Mutex, mpsc};
use std::thread;

use super::job::{Job, Outcome};
use super::report;

/// Runs up to `width` jobs at a time, in order, and then those that must run alone. Prints each as it ends.
pub(super) fn run(jobs: Vec<Job>, width: usize) -> Vec<Outcome> {
    let (alone, together) = jobs.into_iter().partition(|job| job.runs_alone);
    let mut outcomes = run_queue(together, width);
    outcomes.extend(run_queue(alone, 1));
    outcomes
}

fn run_queue(jobs: VecDeque<Job>, width: usize) -> Vec<Outcome> {
    let queue = Mutex::new(jobs);
    let next_job = || queue.lock().expect("nothing panics under this lock").pop_front();
    let (sender, receiver) = mpsc::channel();

    thread::scope(|scope| {
        for _ in 0..width {
            let sender = sender.clone();
            scope.spawn(move || {
                while let Some(job) = next_job() {
                    sender.send(job.run()).expect("the receiver outlives the workers");
                }
            });
        }
        drop(sender);

        let mut outcomes = Vec::new();
        for outcome in receiver {
            report::print(&outcome);
            outcomes.push(outcome);
        }
        outcomes
    })
}
