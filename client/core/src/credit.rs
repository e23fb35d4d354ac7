//! Keeps a stream's producer from running far ahead of the page.
//!
//! On a socket the server sends only what it has credit for. Over HTTP the client stops reading the response, and TCP
//! holds the server back.

use server_methods_protocol::wire::STREAM_WINDOW;

#[derive(Default)]
pub(crate) struct Credit {
    /// Items that have arrived, and that the page has not taken.
    unread: u32,
    /// Items that the page has taken, and that the server has not been told of.
    earned: u32,
}

impl Credit {
    pub(crate) fn note_item(&mut self) {
        self.unread += 1;
    }

    pub(crate) fn note_taken(&mut self, count: u32) {
        self.unread = self.unread.saturating_sub(count);
        self.earned = self.earned.saturating_add(count);
    }

    pub(crate) fn is_full(&self) -> bool {
        self.unread >= STREAM_WINDOW
    }

    /// The credit to send. It waits for half a window, so that one message serves several items.
    pub(crate) fn grant(&mut self) -> Option<u32> {
        (self.earned >= STREAM_WINDOW / 2).then(|| std::mem::take(&mut self.earned))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credit_is_granted_for_half_a_window_at_a_time() {
        let mut credit = Credit::default();
        credit.note_taken(7);
        assert_eq!(credit.grant(), None);
        credit.note_taken(2);
        assert_eq!(credit.grant(), Some(9));
        assert_eq!(credit.grant(), None);
    }

    #[test]
    fn window_is_full_while_sixteen_items_are_unread() {
        let mut credit = Credit::default();
        for _ in 0..16 {
            assert!(!credit.is_full());
            credit.note_item();
        }
        assert!(credit.is_full());
        credit.note_taken(1);
        assert!(!credit.is_full());
    }
}
