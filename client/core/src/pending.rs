//! The calls that have started and not ended.

use std::collections::VecDeque;

use crate::call::Call;
use crate::ids::CallId;

/// Sorted by id. Calls join at the back and mostly leave near the front, and a map would add to the download.
pub(crate) struct Pending<C> {
    entries: VecDeque<Entry<C>>,
}

struct Entry<C> {
    id: CallId,
    /// Boxed, so that a removal from the middle moves little.
    call: Box<Call<C>>,
}

impl<C> Pending<C> {
    pub(crate) fn new() -> Self {
        Self { entries: VecDeque::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn insert(&mut self, call: Call<C>) {
        let id = call.request.id;
        let (Ok(position) | Err(position)) = self.search(id);
        self.entries.insert(position, Entry { id, call: Box::new(call) });
    }

    pub(crate) fn get(&self, id: CallId) -> Option<&Call<C>> {
        let position = self.search(id).ok()?;
        Some(&self.entries.get(position)?.call)
    }

    pub(crate) fn get_mut(&mut self, id: CallId) -> Option<&mut Call<C>> {
        let position = self.search(id).ok()?;
        Some(&mut self.entries.get_mut(position)?.call)
    }

    pub(crate) fn remove(&mut self, id: CallId) -> Option<Box<Call<C>>> {
        let position = self.search(id).ok()?;
        Some(self.entries.remove(position)?.call)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Call<C>> {
        self.entries.iter().map(|entry| &*entry.call)
    }

    /// The calls that pass `test`, oldest first.
    pub(crate) fn select(&self, test: &dyn Fn(&Call<C>) -> bool) -> Vec<CallId> {
        let mut ids = Vec::new();
        for entry in &self.entries {
            if test(&entry.call) {
                ids.push(entry.id);
            }
        }
        ids
    }

    /// Where `id` is, or where it belongs.
    fn search(&self, id: CallId) -> Result<usize, usize> {
        // Ids are consecutive until a call ends out of turn, so the distance from the first is usually the place.
        let Some(first) = self.entries.front() else { return Err(0) };
        let guess = id.0.wrapping_sub(first.id.0) as usize;
        match self.entries.get(guess) {
            Some(entry) if entry.id == id => Ok(guess),
            _ if self.entries.back().is_some_and(|last| last.id < id) => Err(self.entries.len()),
            _ => self.entries.binary_search_by_key(&id, |entry| entry.id),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::call::{Deadline, Request};
    use crate::manifest::Conduct;
    use crate::wire::Json;

    #[test]
    fn calls_are_found_in_whatever_order_they_come_and_go() {
        let mut pending = Pending::new();
        for number in [2, 3, 7, 1, 5, 4] {
            let json = Json::from_text("{}".into());
            let request = Request { id: CallId(number), json, conduct: Conduct::default() };
            pending.insert(Call::new(number, request, Deadline { at: 0.0, is_own: false }));
        }
        assert_eq!(pending.remove(CallId(3)).map(|call| call.caller), Some(3));
        assert_eq!(pending.select(&|_| true), [1, 2, 4, 5, 7].map(CallId));
        let found: Vec<_> = (0..10).filter_map(|number| pending.get(CallId(number))).map(|call| call.caller).collect();
        assert_eq!(found, [1, 2, 4, 5, 7]);
    }
}
