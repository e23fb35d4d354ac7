//! The HTTP requests that calls are waiting for. One is dropped when the last of its calls has left it.

use crate::command::Io;
use crate::ids::ExchangeId;

#[derive(Default)]
pub(crate) struct Exchanges {
    open: Vec<Exchange>,
    last_id: u32,
}

struct Exchange {
    id: ExchangeId,
    calls: usize,
}

impl Exchanges {
    pub(crate) fn begin(&mut self, calls: usize) -> ExchangeId {
        self.last_id += 1;
        let id = ExchangeId(self.last_id);
        self.open.push(Exchange { id, calls });
        id
    }

    pub(crate) fn is_awaited(&self, id: ExchangeId) -> bool {
        self.position(id).is_some()
    }

    pub(crate) fn release_call(&mut self, id: ExchangeId, io: &mut Vec<Io>) {
        let Some(position) = self.position(id) else { return };
        self.open[position].calls -= 1;
        if self.open[position].calls == 0 {
            self.open.swap_remove(position);
            io.push(Io::DropExchange(id));
        }
    }

    fn position(&self, id: ExchangeId) -> Option<usize> {
        self.open.iter().position(|exchange| exchange.id == id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exchange_is_dropped_with_its_last_call() {
        let mut exchanges = Exchanges::default();
        let mut io = Vec::new();
        let shared = exchanges.begin(2);
        let other = exchanges.begin(1);
        exchanges.release_call(shared, &mut io);
        assert_eq!(io, []);
        exchanges.release_call(shared, &mut io);
        assert_eq!(io, [Io::DropExchange(shared)]);
        assert!(!exchanges.is_awaited(shared));
        assert!(exchanges.is_awaited(other));
    }
}
