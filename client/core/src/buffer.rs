//! A stream's items, between their arrival and `for await`. The page may go on reading after the call has ended.

use std::collections::VecDeque;

/// The answer to one `next()`.
#[derive(Debug, PartialEq)]
pub enum Next<V> {
    /// The oldest item.
    Item(V),
    /// The stream's exception, which is thrown once, after the last item.
    Throw(V),
    /// There are no more.
    Done,
}

/// Items of type `V`, and readers of type `R` that wait for them.
pub struct Buffer<V, R> {
    items: VecDeque<V>,
    readers: VecDeque<R>,
    has_ended: bool,
    exception: Option<V>,
}

impl<V, R> Default for Buffer<V, R> {
    fn default() -> Self {
        Self { items: VecDeque::new(), readers: VecDeque::new(), has_ended: false, exception: None }
    }
}

impl<V, R> Buffer<V, R> {
    /// Adds an item that has arrived.
    pub fn push(&mut self, item: V) {
        self.items.push_back(item);
    }

    /// Adds a call of `next()`.
    pub fn wait(&mut self, reader: R) {
        self.readers.push_back(reader);
    }

    /// Drops the items that have not been read.
    pub fn discard(&mut self) {
        self.items = VecDeque::new();
    }

    /// No more items will come.
    pub fn end(&mut self, exception: Option<V>) {
        self.has_ended = true;
        self.exception = exception;
    }

    /// The first reader and its answer, if it can have one.
    pub fn serve(&mut self) -> Option<(R, Next<V>)> {
        if self.items.is_empty() && !self.has_ended {
            return None;
        }
        let reader = self.readers.pop_front()?;
        let next = match self.items.pop_front() {
            Some(item) => Next::Item(item),
            None => self.exception.take().map_or(Next::Done, Next::Throw),
        };
        Some((reader, next))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn readers_get_items_in_order_whichever_comes_first() {
        let mut buffer = Buffer::default();
        buffer.wait(1);
        assert_eq!(buffer.serve(), None);
        buffer.push("a");
        buffer.push("b");
        assert_eq!(buffer.serve(), Some((1, Next::Item("a"))));
        assert_eq!(buffer.serve(), None);
        buffer.wait(2);
        assert_eq!(buffer.serve(), Some((2, Next::Item("b"))));
    }

    #[test]
    fn exception_is_thrown_once_after_the_last_item() {
        let mut buffer = Buffer::default();
        buffer.push("a");
        buffer.end(Some("broke"));
        for next in [Next::Item("a"), Next::Throw("broke"), Next::Done] {
            buffer.wait(());
            assert_eq!(buffer.serve(), Some(((), next)));
        }
    }

    #[test]
    fn discarded_items_are_not_read() {
        let mut buffer = Buffer::default();
        buffer.push("old");
        buffer.discard();
        buffer.wait(());
        assert_eq!(buffer.serve(), None);
    }
}
