//! Whether a call that failed is sent again, and what its caller may assume if it is not.

use server_methods_protocol::ErrorKind;

use crate::failure::Failure;
use crate::manifest::Conduct;

const MAX_RETRIES: u32 = 5;
const BEFORE_RETRY: BackOff = BackOff { first: 100.0, longest: 5000.0 };

/// Waits that double, in milliseconds.
pub(crate) struct BackOff {
    pub(crate) first: f64,
    pub(crate) longest: f64,
}

impl BackOff {
    /// `random` adds up to a quarter, so that clients which failed together do not return together.
    pub(crate) fn wait(&self, failures: u32, random: f64) -> f64 {
        let doubled = self.first * f64::from(1_u32 << failures.min(16));
        doubled.min(self.longest) * (1.0 + random / 4.0)
    }
}

/// Counts a client's changes of sign-in.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Identity(u32);

impl Identity {
    pub(crate) fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

#[derive(Debug, PartialEq)]
pub(crate) enum Verdict<V> {
    Retry { wait: f64 },
    GiveUp(Failure<V>),
}

/// The history of one call's attempts.
pub(crate) struct Attempts {
    conduct: Conduct,
    retries: u32,
    /// `None` until the call is first sent.
    sent_as: Option<Identity>,
    /// An earlier attempt of this write got no answer.
    may_have_run: bool,
    /// The server has started this stream, at least once.
    has_opened: bool,
}

impl Attempts {
    pub(crate) fn new(conduct: Conduct) -> Self {
        Self { conduct, retries: 0, sent_as: None, may_have_run: false, has_opened: false }
    }

    /// Keys are kept per caller, so for another caller the server would run a write again.
    pub(crate) fn may_send_as(&self, identity: Identity) -> bool {
        self.conduct.read_only || self.sent_as.is_none_or(|earlier| earlier == identity)
    }

    pub(crate) fn note_sent(&mut self, identity: Identity) {
        self.sent_as = Some(identity);
    }

    pub(crate) fn has_opened(&self) -> bool {
        self.has_opened
    }

    pub(crate) fn note_opened(&mut self) {
        self.has_opened = true;
        self.retries = 0;
    }

    pub(crate) fn judge<V>(&mut self, failure: Failure<V>, random: fn() -> f64) -> Verdict<V> {
        match failure.kind {
            ErrorKind::Transport => {}
            // The server decides these before it looks for the key, so they say nothing of an earlier attempt.
            ErrorKind::Limit if self.may_have_run => {}
            ErrorKind::Outdated | ErrorKind::Unauthenticated | ErrorKind::Forbidden | ErrorKind::Timeout
                if self.may_have_run =>
            {
                return Verdict::GiveUp(self.unanswered(failure));
            }
            _ => return Verdict::GiveUp(failure),
        }
        self.may_have_run = self.sent_as.is_some() && !self.conduct.read_only;
        if !self.should_repeat(failure.status) {
            return Verdict::GiveUp(self.unanswered(failure));
        }
        let wait = BEFORE_RETRY.wait(self.retries, random());
        self.retries += 1;
        Verdict::Retry { wait }
    }

    fn should_repeat(&self, status: Option<u16>) -> bool {
        if self.has_opened {
            return self.conduct.watch;
        }
        let is_safe = self.sent_as.is_none() || is_safe_to_repeat(self.conduct);
        let may_help = status.is_none_or(|status| status == 200 || status >= 500);
        is_safe && may_help && self.retries < MAX_RETRIES
    }

    /// Adds what the page can assume of a call that got no answer.
    pub(crate) fn unanswered<V>(&self, failure: Failure<V>) -> Failure<V> {
        if self.sent_as.is_none() {
            failure.noting("; nothing was sent")
        } else if self.conduct.read_only {
            failure
        } else {
            failure.noting("; the call's outcome is unknown")
        }
    }
}

/// The server keeps no key for a stream.
fn is_safe_to_repeat(conduct: Conduct) -> bool {
    conduct.read_only || (conduct.retry && !conduct.stream)
}

/// Makes the attempts of a blocking call, which cannot wait between them.
pub fn repeat_blocking<V>(
    conduct: Conduct,
    mut attempt: impl FnMut() -> Result<V, Failure<V>>,
) -> Result<V, Failure<V>> {
    let mut attempts = Attempts::new(conduct);
    attempts.note_sent(Identity::default());
    loop {
        match attempt() {
            Err(failure) if failure.kind == ErrorKind::Transport => {
                if !is_safe_to_repeat(conduct) || attempts.retries == MAX_RETRIES {
                    return Err(attempts.unanswered(failure));
                }
                attempts.retries += 1;
            }
            outcome => return outcome,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WRITE: Conduct =
        Conduct { read_only: false, retry: false, stream: false, watch: false, changes_sign_in: false };
    const READ: Conduct = Conduct { read_only: true, ..WRITE };
    const RETRY: Conduct = Conduct { retry: true, ..WRITE };

    fn sent(conduct: Conduct) -> Attempts {
        let mut attempts = Attempts::new(conduct);
        attempts.note_sent(Identity::default());
        attempts
    }

    fn judge(attempts: &mut Attempts, failure: Failure<()>) -> Result<f64, String> {
        match attempts.judge(failure, || 0.0) {
            Verdict::Retry { wait } => Ok(wait),
            Verdict::GiveUp(failure) => Err(failure.message),
        }
    }

    fn lose(attempts: &mut Attempts) -> Result<f64, String> {
        judge(attempts, Failure::transport("lost"))
    }

    #[test]
    fn read_is_repeated_five_times_with_waits_that_double() {
        let mut attempts = sent(READ);
        for wait in [100.0, 200.0, 400.0, 800.0, 1600.0] {
            assert_eq!(lose(&mut attempts), Ok(wait));
        }
        assert_eq!(lose(&mut attempts), Err("lost".into()));
    }

    #[test]
    fn waits_have_a_ceiling_and_jitter() {
        assert_eq!(BEFORE_RETRY.wait(1000, 0.0), 5000.0);
        assert_eq!(BEFORE_RETRY.wait(0, 0.5), 112.5);
    }

    #[test]
    fn write_that_was_sent_is_repeated_only_if_declared_so() {
        let unknown = Err("lost; the call's outcome is unknown".into());
        assert_eq!(lose(&mut sent(RETRY)), Ok(100.0));
        assert_eq!(lose(&mut sent(WRITE)), unknown);
        assert_eq!(lose(&mut sent(Conduct { stream: true, ..RETRY })), unknown);
    }

    #[test]
    fn call_that_never_left_is_repeated_and_says_so() {
        let mut attempts = Attempts::new(WRITE);
        for _ in 0..MAX_RETRIES {
            assert!(lose(&mut attempts).is_ok());
        }
        assert_eq!(lose(&mut attempts), Err("lost; nothing was sent".into()));
    }

    #[test]
    fn status_in_the_400s_is_not_retried() {
        for (status, is_retried) in [(200, true), (404, false), (429, false), (502, true)] {
            assert_eq!(judge(&mut sent(READ), Failure::of_status(status)).is_ok(), is_retried, "{status}");
        }
    }

    #[test]
    fn refusal_of_a_retry_leaves_the_outcome_unknown() {
        let second_attempt = |kind| {
            let mut attempts = sent(RETRY);
            lose(&mut attempts).unwrap();
            judge(&mut attempts, Failure::new(kind, "no"))
        };
        assert_eq!(second_attempt(ErrorKind::Outdated), Err("no; the call's outcome is unknown".into()));
        assert_eq!(second_attempt(ErrorKind::Application), Err("no".into()));
        assert_eq!(second_attempt(ErrorKind::Limit), Ok(200.0));
        assert_eq!(judge(&mut sent(RETRY), Failure::new(ErrorKind::Limit, "no")), Err("no".into()));
    }

    #[test]
    fn of_open_streams_only_a_watch_is_repeated_and_without_end() {
        let mut stream = sent(Conduct { stream: true, ..READ });
        stream.note_opened();
        assert_eq!(lose(&mut stream), Err("lost".into()));

        let mut watch = sent(Conduct { stream: true, watch: true, ..READ });
        watch.note_opened();
        assert!((0..50).all(|_| lose(&mut watch).is_ok()));
    }

    #[test]
    fn blocking_call_is_tried_six_times_or_once() {
        for (conduct, expected) in [(READ, 6), (RETRY, 6), (WRITE, 1)] {
            let mut count = 0;
            let outcome = repeat_blocking::<()>(conduct, || {
                count += 1;
                Err(Failure::transport("lost"))
            });
            assert_eq!(count, expected);
            assert_eq!(outcome.unwrap_err().message.contains("unknown"), !conduct.read_only);
        }
    }
}
