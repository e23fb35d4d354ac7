//! Gathers the calls of one turn of the event loop, and divides them among requests.

use crate::command::Io;
use crate::ids::{CallId, SocketId};
use crate::manifest::{Conduct, Limits};
use crate::settings::Transport;

/// The calls that are ready to be sent. Some may have ended since they joined.
#[derive(Default)]
pub(crate) struct Queue {
    calls: Vec<CallId>,
    /// `TurnEnded` is on its way.
    turn_end_is_due: bool,
}

impl Queue {
    pub(crate) fn push(&mut self, id: CallId) {
        self.calls.push(id);
    }

    pub(crate) fn take(&mut self) -> Vec<CallId> {
        std::mem::take(&mut self.calls)
    }

    pub(crate) fn await_turn_end(&mut self, io: &mut Vec<Io>) {
        if !self.calls.is_empty() && !self.turn_end_is_due {
            self.turn_end_is_due = true;
            io.push(Io::AwaitTurnEnd);
        }
    }

    /// The adapter will report the end of this turn unasked, which is sooner than it could if asked.
    pub(crate) fn expect_turn_end(&mut self) {
        self.turn_end_is_due = true;
    }

    pub(crate) fn end_turn(&mut self) -> Vec<CallId> {
        self.turn_end_is_due = false;
        self.take()
    }
}

/// What the socket can do for the calls of this turn.
#[derive(Clone, Copy)]
pub(crate) enum SocketOffer {
    None,
    Opening,
    /// It is open, but has more than a full request still to send.
    Congested(SocketId),
    Open(SocketId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Route {
    Socket(SocketId),
    Http,
    /// A stream over HTTP takes a request of its own.
    HttpStream,
}

impl Route {
    /// Gives `None` for a call that is to wait for the socket.
    pub(crate) fn choose(conduct: Conduct, transport: Transport, offer: SocketOffer) -> Option<Self> {
        let http = if conduct.stream { Self::HttpStream } else { Self::Http };
        if conduct.changes_sign_in {
            return Some(http);
        }
        let insists = transport == Transport::Socket;
        // Over HTTP a stream would hold one of the browser's six connections.
        let prefers_socket = insists || conduct.stream;
        match offer {
            SocketOffer::Open(socket) => Some(Self::Socket(socket)),
            SocketOffer::Congested(socket) if prefers_socket => Some(Self::Socket(socket)),
            SocketOffer::Opening if prefers_socket => None,
            SocketOffer::None if insists => None,
            _ => Some(http),
        }
    }
}

/// The calls of one HTTP request or one frame.
pub(crate) struct Batch {
    pub(crate) route: Route,
    pub(crate) calls: Vec<CallId>,
    /// The size of the array that holds them.
    bytes: usize,
}

/// Puts calls into as few batches as the server's limits allow, in their order.
pub(crate) struct Batches {
    limits: Limits,
    batches: Vec<Batch>,
}

impl Batches {
    pub(crate) fn new(limits: Limits) -> Self {
        Self { limits, batches: Vec::new() }
    }

    pub(crate) fn add(&mut self, route: Route, id: CallId, request_bytes: usize) {
        // Each request is followed by a comma or the closing bracket.
        let bytes = request_bytes + 1;
        if route != Route::HttpStream
            && let Some(batch) = self.batches.iter_mut().rfind(|batch| batch.route == route)
            && batch.calls.len() < self.limits.batch
            && batch.bytes + bytes <= self.limits.body_bytes
        {
            batch.calls.push(id);
            batch.bytes += bytes;
        } else {
            self.batches.push(Batch { route, calls: vec![id], bytes: "[".len() + bytes });
        }
    }

    pub(crate) fn finish(self) -> Vec<Batch> {
        self.batches
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SOCKET: SocketId = SocketId(1);

    /// The ids in each batch, for calls that are numbered from 0.
    fn divide(calls: &[(Route, usize)]) -> Vec<Vec<u32>> {
        let mut batches = Batches::new(Limits { batch: 3, body_bytes: 100, nesting: 0 });
        for (number, &(route, bytes)) in (0..).zip(calls) {
            batches.add(route, CallId(number), bytes);
        }
        batches.finish().iter().map(|batch| batch.calls.iter().map(|id| id.0).collect()).collect()
    }

    #[test]
    fn batch_holds_no_more_calls_than_the_limit() {
        assert_eq!(divide(&[(Route::Http, 1); 4]), [vec![0, 1, 2], vec![3]]);
    }

    #[test]
    fn brackets_and_commas_count_towards_the_body_limit() {
        assert_eq!(divide(&[(Route::Http, 50), (Route::Http, 47)]), [[0, 1]]);
        assert_eq!(divide(&[(Route::Http, 50), (Route::Http, 48)]), [[0], [1]]);
    }

    #[test]
    fn each_route_has_its_own_batches_and_http_streams_go_alone() {
        let socket = Route::Socket(SOCKET);
        let routes = [socket, Route::Http, Route::HttpStream, Route::HttpStream, socket, Route::Http];
        assert_eq!(divide(&routes.map(|route| (route, 1))), [vec![0, 4], vec![1, 5], vec![2], vec![3]]);
    }

    #[test]
    fn auto_sends_calls_by_http_unless_the_socket_is_free() {
        let route = |offer| Route::choose(Conduct::default(), Transport::Auto, offer);
        assert_eq!(route(SocketOffer::Open(SOCKET)), Some(Route::Socket(SOCKET)));
        for offer in [SocketOffer::None, SocketOffer::Opening, SocketOffer::Congested(SOCKET)] {
            assert_eq!(route(offer), Some(Route::Http));
        }
    }

    #[test]
    fn auto_gives_a_stream_any_socket_that_is_open_or_opening() {
        let route = |offer| Route::choose(Conduct { stream: true, ..Conduct::default() }, Transport::Auto, offer);
        assert_eq!(route(SocketOffer::Congested(SOCKET)), Some(Route::Socket(SOCKET)));
        assert_eq!(route(SocketOffer::Opening), None);
        assert_eq!(route(SocketOffer::None), Some(Route::HttpStream));
    }

    #[test]
    fn websocket_transport_uses_http_only_to_sign_in() {
        let sign_in = Conduct { changes_sign_in: true, ..Conduct::default() };
        assert_eq!(Route::choose(Conduct::default(), Transport::Socket, SocketOffer::None), None);
        assert_eq!(Route::choose(sign_in, Transport::Socket, SocketOffer::Open(SOCKET)), Some(Route::Http));
    }
}
