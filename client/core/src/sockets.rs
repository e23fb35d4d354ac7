//! The life of the WebSocket: opening, heartbeats, retiring and reconnecting.

use crate::command::{Io, Timer};
use crate::ids::SocketId;
use crate::retry::BackOff;
use crate::wire;

const OPENING_TIME: f64 = 5000.0;
const HEARTBEAT: f64 = 15_000.0;
const BEFORE_RECONNECT: BackOff = BackOff { first: 250.0, longest: 30_000.0 };
/// Someone who is simply not signed in must not cause a new socket for each refused call.
const DOUBT_INTERVAL: f64 = 10_000.0;

/// What has been heard of a socket since its last heartbeat.
#[derive(Clone, Copy, PartialEq)]
enum Pulse {
    Opening,
    Heard,
    Silent,
    Pinged,
}

struct Socket {
    id: SocketId,
    pulse: Pulse,
    calls: usize,
}

/// What the loss of a socket means for the calls that have not been sent.
#[derive(Debug, PartialEq)]
pub(crate) enum Loss {
    /// They were waiting for this one.
    NeverOpened,
    Other,
}

/// The socket that takes new calls, and the retired ones, each of which closes when its own calls are done.
#[derive(Default)]
pub(crate) struct Sockets {
    live: Vec<Socket>,
    current: Option<SocketId>,
    last_id: u32,
    /// How many have been lost since a frame last arrived.
    failures: u32,
    is_backing_off: bool,
    has_doubted_cookie: bool,
}

impl Sockets {
    /// It may still be opening.
    pub(crate) fn current(&self) -> Option<SocketId> {
        self.current
    }

    /// The current socket, once it has been greeted.
    pub(crate) fn ready(&self) -> Option<SocketId> {
        let socket = &self.live[self.position(self.current?)?];
        (socket.pulse != Pulse::Opening).then_some(socket.id)
    }

    pub(crate) fn is_backing_off(&self) -> bool {
        self.is_backing_off
    }

    pub(crate) fn connect(&mut self, io: &mut Vec<Io>) {
        if self.current.is_some() {
            return;
        }
        self.last_id += 1;
        let id = SocketId(self.last_id);
        self.live.push(Socket { id, pulse: Pulse::Opening, calls: 0 });
        self.current = Some(id);
        io.push(Io::OpenSocket(id));
        io.push(Io::SetTimer { timer: Timer::Heartbeat(id), wait: OPENING_TIME });
    }

    pub(crate) fn greet(&mut self, id: SocketId, token: Option<&str>, io: &mut Vec<Io>) {
        if let Some(socket) = self.find(id) {
            socket.pulse = Pulse::Heard;
            io.push(Io::Send { socket: id, text: wire::hello(token) });
        }
    }

    pub(crate) fn note_frame(&mut self, id: SocketId) {
        if let Some(socket) = self.find(id) {
            socket.pulse = Pulse::Heard;
            self.failures = 0;
        }
    }

    /// Returns false if the socket has not opened in time, or has not answered a ping.
    pub(crate) fn check_pulse(&mut self, id: SocketId, io: &mut Vec<Io>) -> bool {
        let Some(socket) = self.find(id) else { return false };
        match socket.pulse {
            Pulse::Opening | Pulse::Pinged => return false,
            Pulse::Heard => socket.pulse = Pulse::Silent,
            Pulse::Silent => {
                socket.pulse = Pulse::Pinged;
                io.push(Io::Send { socket: id, text: wire::ping() });
            }
        }
        io.push(Io::SetTimer { timer: Timer::Heartbeat(id), wait: HEARTBEAT });
        true
    }

    /// Sends a notification, unless the socket is gone.
    pub(crate) fn notify(&self, id: SocketId, text: String, io: &mut Vec<Io>) {
        if self.position(id).is_some() {
            io.push(Io::Send { socket: id, text });
        }
    }

    pub(crate) fn carry_calls(&mut self, id: SocketId, count: usize) {
        if let Some(socket) = self.find(id) {
            socket.calls += count;
        }
    }

    pub(crate) fn release_call(&mut self, id: SocketId, io: &mut Vec<Io>) {
        if let Some(socket) = self.find(id) {
            socket.calls -= 1;
            self.close_if_done(id, io);
        }
    }

    /// After a change of sign-in, new calls must not go where the old one still counts.
    pub(crate) fn retire(&mut self, io: &mut Vec<Io>) {
        if let Some(id) = self.current.take() {
            self.close_if_done(id, io);
        }
    }

    /// A socket keeps the cookie that it opened with, and there may be a newer one by now.
    pub(crate) fn doubt_cookie(&mut self, io: &mut Vec<Io>) {
        if !self.has_doubted_cookie {
            self.has_doubted_cookie = true;
            io.push(Io::SetTimer { timer: Timer::CookieDoubt, wait: DOUBT_INTERVAL });
            self.retire(io);
        }
    }

    pub(crate) fn allow_doubt(&mut self) {
        self.has_doubted_cookie = false;
    }

    /// Closes a socket, and plans the next if this was the current one. Gives `None` if it was gone already.
    pub(crate) fn lose(&mut self, id: SocketId, random: fn() -> f64, io: &mut Vec<Io>) -> Option<Loss> {
        let socket = self.close(id, io)?;
        if self.current != Some(id) {
            return Some(Loss::Other);
        }
        self.current = None;
        if !self.is_backing_off {
            self.is_backing_off = true;
            io.push(Io::SetTimer { timer: Timer::Reconnect, wait: BEFORE_RECONNECT.wait(self.failures, random()) });
        }
        self.failures += 1;
        Some(if socket.pulse == Pulse::Opening { Loss::NeverOpened } else { Loss::Other })
    }

    pub(crate) fn end_back_off(&mut self) {
        self.is_backing_off = false;
    }

    fn close_if_done(&mut self, id: SocketId, io: &mut Vec<Io>) {
        if self.current != Some(id) && self.find(id).is_some_and(|socket| socket.calls == 0) {
            self.close(id, io);
        }
    }

    fn close(&mut self, id: SocketId, io: &mut Vec<Io>) -> Option<Socket> {
        let position = self.position(id)?;
        io.push(Io::CloseSocket(id));
        Some(self.live.swap_remove(position))
    }

    fn find(&mut self, id: SocketId) -> Option<&mut Socket> {
        let position = self.position(id)?;
        self.live.get_mut(position)
    }

    fn position(&self, id: SocketId) -> Option<usize> {
        self.live.iter().position(|socket| socket.id == id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn opening(sockets: &mut Sockets) -> SocketId {
        sockets.connect(&mut Vec::new());
        sockets.current().unwrap()
    }

    fn open(sockets: &mut Sockets) -> SocketId {
        let id = opening(sockets);
        sockets.greet(id, None, &mut Vec::new());
        id
    }

    #[test]
    fn socket_that_does_not_open_in_time_is_lost() {
        let mut sockets = Sockets::default();
        let id = opening(&mut sockets);
        assert_eq!(sockets.ready(), None);
        assert!(!sockets.check_pulse(id, &mut Vec::new()));
        assert_eq!(sockets.lose(id, || 0.0, &mut Vec::new()), Some(Loss::NeverOpened));
        assert_eq!(sockets.lose(id, || 0.0, &mut Vec::new()), None);
    }

    #[test]
    fn silent_socket_is_pinged_and_lives_only_if_it_answers() {
        for answers in [true, false] {
            let mut sockets = Sockets::default();
            let mut io = Vec::new();
            let id = open(&mut sockets);
            let ping = Io::Send { socket: id, text: wire::ping() };
            assert!(sockets.check_pulse(id, &mut io));
            assert!(!io.contains(&ping));
            assert!(sockets.check_pulse(id, &mut io));
            assert!(io.contains(&ping));
            if answers {
                sockets.note_frame(id);
            }
            assert_eq!(sockets.check_pulse(id, &mut io), answers);
        }
    }

    #[test]
    fn waits_before_reconnecting_double_until_a_frame_arrives() {
        let mut sockets = Sockets::default();
        for (hears, wait) in [(false, 250.0), (false, 500.0), (false, 1000.0), (true, 250.0)] {
            let mut io = Vec::new();
            let id = open(&mut sockets);
            if hears {
                sockets.note_frame(id);
            }
            sockets.lose(id, || 0.0, &mut io);
            assert_eq!(io, [Io::CloseSocket(id), Io::SetTimer { timer: Timer::Reconnect, wait }]);
            sockets.end_back_off();
        }
    }

    #[test]
    fn retired_socket_closes_after_its_last_call() {
        let mut sockets = Sockets::default();
        let mut io = Vec::new();
        let id = open(&mut sockets);
        sockets.carry_calls(id, 2);
        sockets.retire(&mut io);
        sockets.release_call(id, &mut io);
        assert_eq!(sockets.ready(), None);
        assert_eq!(io, []);
        sockets.release_call(id, &mut io);
        assert_eq!(io, [Io::CloseSocket(id)]);
    }

    #[test]
    fn cookie_is_doubted_once_in_an_interval() {
        let mut sockets = Sockets::default();
        open(&mut sockets);
        sockets.doubt_cookie(&mut Vec::new());
        assert_eq!(sockets.ready(), None);
        let second = open(&mut sockets);
        sockets.doubt_cookie(&mut Vec::new());
        assert_eq!(sockets.ready(), Some(second));
        sockets.allow_doubt();
        sockets.doubt_cookie(&mut Vec::new());
        assert_eq!(sockets.ready(), None);
    }
}
