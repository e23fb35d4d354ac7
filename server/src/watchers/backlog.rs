//! The items that one watcher has not read yet.

use std::collections::VecDeque;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use parking_lot::Mutex;

use crate::budget::{Holder, Share};

/// How far a watcher may fall behind. One commit always fits, if the budget has room.
const MAX_COMMITS: usize = 1024;
const MAX_BYTES: usize = 2 << 20;
/// What an item takes beside its text.
const ITEM_BYTES: usize = 64;

pub(super) fn missed() -> Arc<str> {
    r#"{"type":"missed"}"#.into()
}

pub(super) struct Backlog(Mutex<State>);

struct State {
    /// The items of each commit. None is empty.
    commits: VecDeque<VecDeque<Arc<str>>>,
    share: Share,
    /// The reader will select again once it has read `missed`, so until then nothing need be kept for it.
    has_overflowed: bool,
    reader: Option<Waker>,
}

fn size_of_item(item: &Arc<str>) -> usize {
    item.len() + ITEM_BYTES
}

impl Backlog {
    pub(super) fn new(holder: Holder) -> Self {
        let state =
            State { commits: VecDeque::new(), share: holder.empty_share(), has_overflowed: false, reader: None };
        Self(Mutex::new(state))
    }

    pub(super) fn add(&self, items: Vec<Arc<str>>) {
        let mut state = self.0.lock();
        if state.has_overflowed {
            return;
        }
        let is_behind = state.commits.len() >= MAX_COMMITS || state.share.bytes() > MAX_BYTES;
        if is_behind || state.share.grow(items.iter().map(size_of_item).sum()).is_err() {
            state.commits = VecDeque::new();
            state.share.shrink_to(0);
            state.has_overflowed = true;
        } else {
            state.commits.push_back(items.into());
        }
        if let Some(reader) = state.reader.take() {
            reader.wake();
        }
    }

    pub(super) fn poll_next(&self, context: &mut Context) -> Poll<Arc<str>> {
        let mut state = self.0.lock();
        if std::mem::take(&mut state.has_overflowed) {
            return Poll::Ready(missed());
        }
        let Some(item) = state.commits.front_mut().and_then(VecDeque::pop_front) else {
            state.reader = Some(context.waker().clone());
            return Poll::Pending;
        };
        state.commits.pop_front_if(|items| items.is_empty());
        drop(state.share.split(size_of_item(&item)));
        Poll::Ready(item)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;
    use crate::config::Limits;

    fn read(backlog: &Backlog) -> Option<String> {
        match backlog.poll_next(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(item) => Some(item.to_string()),
            Poll::Pending => None,
        }
    }

    #[test]
    fn a_reader_that_falls_behind_holds_nothing_and_goes_on_after_missed() {
        let budget = Budget::new(&Limits::default());
        let backlog = Backlog::new(budget.holder());
        for _ in 0..10 {
            backlog.add(vec!["x".repeat(1 << 20).into()]);
        }
        assert_eq!(budget.held(), 0);
        assert_eq!(read(&backlog), Some(missed().to_string()));
        assert_eq!(read(&backlog), None);
        backlog.add(vec!["1".into(), "2".into()]);
        assert_eq!([read(&backlog), read(&backlog)], [Some("1".into()), Some("2".into())]);
        assert_eq!(budget.held(), 0);
    }
}
