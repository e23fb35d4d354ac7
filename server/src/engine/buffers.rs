//! `limits.buffered_bytes`: the requests and replies that are in memory at once.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::exception::{Exception, Result};

/// Smaller ones are bounded by their number, and counting them would cost every call time.
const SMALL: usize = 2048;

#[derive(Clone)]
pub(crate) struct Buffers {
    total: Arc<AtomicUsize>,
    limit: usize,
}

/// One message's part of the total, until it is dropped.
#[derive(Default)]
pub(crate) struct Share(Option<(Arc<AtomicUsize>, usize)>);

impl Drop for Share {
    fn drop(&mut self) {
        if let Some((total, bytes)) = &self.0 {
            total.fetch_sub(*bytes, Relaxed);
        }
    }
}

impl Share {
    pub(crate) fn counts(&self) -> bool {
        self.0.is_some()
    }

    /// For the calls of a batch, each of which keeps it until it has run.
    pub(crate) fn divided(self) -> Option<Arc<Self>> {
        self.counts().then(|| Arc::new(self))
    }
}

impl Buffers {
    pub(super) fn new(limit: usize) -> Self {
        Self { total: Arc::default(), limit }
    }

    /// Makes `share` cover `bytes`. It does so even when that passes the limit, and fails.
    pub(crate) fn grow(&self, share: &mut Share, bytes: usize) -> Result<()> {
        if bytes < SMALL {
            return Ok(());
        }
        let (total, counted) = share.0.get_or_insert_with(|| (self.total.clone(), 0));
        let more = bytes - std::mem::replace(counted, bytes);
        if total.fetch_add(more, Relaxed) + more > self.limit {
            return Err(Exception::limit(
                "the server is busy with large requests or replies (limits.buffered_bytes); try again",
            ));
        }
        Ok(())
    }
}
