//! Leads each call from its start to its end, by joining the parts that own the state.

use server_methods_protocol::ErrorKind;

use crate::batching::{Batch, Batches, Queue, Route, SocketOffer};
use crate::call::{Call, Caller, Request, Requests};
use crate::command::{Commands, Io, Notice, Timer};
use crate::credit::Credit;
use crate::deadline::Alarm;
use crate::event::{Event, Reply, SocketState};
use crate::exchanges::Exchanges;
use crate::failure::Failure;
use crate::ids::{CallId, Carrier, SocketId};
use crate::manifest::{Limits, Overload};
use crate::pending::Pending;
use crate::retry::{Identity, Verdict};
use crate::settings::{Settings, Transport};
use crate::sockets::{Loss, Sockets};
use crate::wire::{self, Json};

#[cfg(test)]
mod tests;

/// More calls than this wait in the queue, rather than be refused by the server.
const MAX_SENT: usize = 4000;
const MAX_PENDING: usize = 200_000;

/// Who the calls are made as.
struct SignIn {
    token: Option<String>,
    identity: Identity,
}

/// The state of one client.
pub struct Client<C: Caller> {
    transport: Transport,
    random: fn() -> f64,
    limits: Limits,
    sign_in: SignIn,
    requests: Requests,
    pending: Pending<C>,
    queue: Queue,
    alarm: Alarm,
    exchanges: Exchanges,
    sockets: Sockets,
    is_closed: bool,
    /// Gathered while one event is handled.
    out: Commands<C>,
}

impl<C: Caller> Client<C> {
    /// A client that waits for its first [`Event::Manifest`].
    pub fn new(settings: Settings) -> Self {
        Self {
            transport: settings.transport,
            random: settings.random,
            limits: Limits::default(),
            sign_in: SignIn { token: settings.token, identity: Identity::default() },
            requests: Requests::new(settings.key_prefix),
            pending: Pending::new(),
            queue: Queue::default(),
            alarm: Alarm::new(),
            exchanges: Exchanges::default(),
            sockets: Sockets::default(),
            is_closed: false,
            out: Commands::default(),
        }
    }

    /// The limits of the last manifest.
    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// The bearer token for HTTP requests.
    pub fn token(&self) -> Option<&str> {
        self.sign_in.token.as_deref()
    }

    /// The socket whose state [`Event::TurnEnded`] and [`Self::uses_socket`] ask for.
    pub fn current_socket(&self) -> Option<SocketId> {
        self.sockets.current()
    }

    /// Whether the next call would go by the socket.
    pub fn uses_socket(&self, state: SocketState) -> bool {
        self.transport == Transport::Socket || matches!(self.socket_offer(state), SocketOffer::Open(_))
    }

    /// The calls that have not ended, oldest first.
    pub fn callers(&self) -> impl Iterator<Item = (CallId, &C)> {
        self.pending.iter().map(|call| (call.request.id, &call.caller))
    }

    /// Writes the request of a call whose arguments are valid. It fails if that is too large to send.
    pub fn request(
        &mut self,
        method: &str,
        overload: &Overload,
        arguments: &Json,
    ) -> Result<Request, Failure<C::Value>> {
        self.requests.write(method, overload, arguments, self.limits)
    }

    /// Whether a call may start. Only a blocking call needs to ask, since it makes no [`Event::Call`].
    pub fn admit(&self, is_aborted: bool) -> Result<(), Failure<C::Value>> {
        if self.is_closed {
            Err(Failure::closed())
        } else if is_aborted {
            Err(Failure::aborted())
        } else if self.pending.len() >= MAX_PENDING {
            Err(Failure::new(ErrorKind::Limit, &format!("{MAX_PENDING} calls are waiting already")))
        } else {
            Ok(())
        }
    }

    /// Takes in an event, and gives what is to be done about it.
    pub fn handle(&mut self, event: Event<C>) -> Commands<C> {
        // Any event may let a queued call go, by ending another or by changing the socket.
        let may_free_queue = !matches!(event, Event::TurnEnded(_));
        match event {
            Event::Call { caller, request, deadline, is_aborted } => match self.admit(is_aborted) {
                Ok(()) => self.start(Call::new(caller, request, deadline)),
                Err(failure) => self.notify(Notice::Failed { caller, failure }),
            },
            Event::Aborted(id) => {
                self.discard_items(id);
                self.give_up(id, Failure::aborted());
            }
            Event::Taken { id, count } => self.note_taken(id, count),
            Event::Left(id) => {
                if let Some(caller) = self.end(id) {
                    self.notify(Notice::Left { caller });
                }
            }
            Event::SignInChanged { token } => self.change_sign_in(token),
            Event::Manifest(limits) => {
                self.limits = limits;
                self.connect();
            }
            Event::Closed => self.close(),
            Event::Reply { carrier, id, reply } => self.receive(carrier, id, reply),
            Event::ExchangeEnded { exchange, failure } => {
                if self.exchanges.is_awaited(exchange) {
                    self.fail_carried(Carrier::Http(exchange), &failure);
                }
            }
            Event::SocketOpened(socket) => self.sockets.greet(socket, self.sign_in.token.as_deref(), &mut self.out.io),
            Event::FrameArrived(socket) => {
                self.sockets.note_frame(socket);
                self.queue.expect_turn_end();
            }
            Event::SocketLost { socket, reason } => self.lose_socket(socket, &reason),
            Event::TurnEnded(state) => self.send_queued(state),
            Event::Alarm { due, now } => {
                if self.alarm.acknowledge(due) {
                    self.end_overdue(now);
                }
            }
            Event::Timer(timer) => self.on_timer(timer),
        }
        if may_free_queue {
            self.queue.await_turn_end(&mut self.out.io);
        }
        std::mem::take(&mut self.out)
    }

    fn notify(&mut self, notice: Notice<C>) {
        self.out.notices.push(notice);
    }

    fn on_timer(&mut self, timer: Timer) {
        match timer {
            Timer::Retry(id) => self.queue.push(id),
            Timer::Heartbeat(socket) => {
                if !self.sockets.check_pulse(socket, &mut self.out.io) {
                    self.lose_socket(socket, "the socket went silent");
                }
            }
            Timer::Reconnect => {
                self.sockets.end_back_off();
                self.connect();
            }
            Timer::CookieDoubt => self.sockets.allow_doubt(),
        }
    }

    // Sending

    fn start(&mut self, call: Call<C>) {
        self.alarm.ring_by(call.deadline.at, &mut self.out.io);
        self.queue.push(call.request.id);
        self.pending.insert(call);
    }

    fn send_queued(&mut self, state: SocketState) {
        let mut queued = self.queue.end_turn();
        if queued.is_empty() {
            return;
        }
        if self.transport == Transport::Socket || !self.sockets.is_backing_off() {
            self.connect();
        }
        queued.retain(|&id| self.pending.get(id).is_some());
        let mut room = MAX_SENT.saturating_sub(self.pending.len() - queued.len());
        let offer = self.socket_offer(state);
        let mut batches = Batches::new(self.limits);
        for id in queued {
            let Some(call) = self.pending.get_mut(id) else { continue };
            let Some(route) = Route::choose(call.request.conduct, self.transport, offer).filter(|_| room > 0) else {
                self.queue.push(id);
                continue;
            };
            if call.attempts.may_send_as(self.sign_in.identity) {
                call.attempts.note_sent(self.sign_in.identity);
                batches.add(route, id, call.request.json.byte_count());
                room -= 1;
            } else {
                let failure = call.attempts.unanswered(Failure::transport("the sign-in changed before a retry"));
                self.give_up(id, failure);
            }
        }
        for batch in batches.finish() {
            self.send(&batch);
        }
    }

    fn socket_offer(&self, state: SocketState) -> SocketOffer {
        match self.sockets.ready().filter(|_| state.is_open) {
            Some(socket) if state.backlog > self.limits.body_bytes => SocketOffer::Congested(socket),
            Some(socket) => SocketOffer::Open(socket),
            None if self.sockets.current().is_some() => SocketOffer::Opening,
            None => SocketOffer::None,
        }
    }

    fn send(&mut self, batch: &Batch) {
        let mut requests = Vec::with_capacity(batch.calls.len());
        for &id in &batch.calls {
            if let Some(call) = self.pending.get(id) {
                requests.push(&call.request.json);
            }
        }
        let text = wire::batch(&requests);
        let carrier = if let Route::Socket(socket) = batch.route {
            self.sockets.carry_calls(socket, batch.calls.len());
            self.out.io.push(Io::Send { socket, text });
            Carrier::Socket(socket)
        } else {
            let exchange = self.exchanges.begin(batch.calls.len());
            let token = self.sign_in.token.clone();
            self.out.io.push(Io::Post { exchange, body: text, token, is_stream: batch.route == Route::HttpStream });
            Carrier::Http(exchange)
        };
        for &id in &batch.calls {
            if let Some(call) = self.pending.get_mut(id) {
                call.carrier = Some(carrier);
            }
        }
    }

    // Replies

    fn receive(&mut self, carrier: Carrier, id: CallId, reply: Reply<C::Value>) {
        // A connection that the call has left may still have a late word for it.
        let Some(call) = self.pending.get_mut(id).filter(|call| call.carrier == Some(carrier)) else { return };
        match reply {
            Reply::Result(result) => self.succeed(id, result),
            Reply::Error(failure) => {
                let uses_socket_cookie = matches!(carrier, Carrier::Socket(_)) && self.sign_in.token.is_none();
                if failure.kind == ErrorKind::Unauthenticated && uses_socket_cookie {
                    self.sockets.doubt_cookie(&mut self.out.io);
                }
                self.fail(id, failure);
            }
            Reply::Opened | Reply::Item(_) if !call.request.conduct.stream => {}
            Reply::Opened => self.open_stream(id),
            Reply::Item(value) => {
                call.credit.note_item();
                if let Carrier::Http(exchange) = carrier
                    && call.credit.is_full()
                {
                    self.out.io.push(Io::PauseExchange(exchange));
                }
                let caller = call.caller.clone();
                self.notify(Notice::Item { caller, id, value });
            }
        }
    }

    fn open_stream(&mut self, id: CallId) {
        let Some(call) = self.pending.get_mut(id) else { return };
        let is_restart = call.attempts.has_opened();
        call.attempts.note_opened();
        if !call.deadline.is_own {
            call.deadline.at = f64::INFINITY;
        }
        let caller = call.caller.clone();
        if is_restart {
            // The page will read everything anew, so older changes would only mislead it.
            call.credit = Credit::default();
            call.credit.note_item();
            self.discard_items(id);
            self.notify(Notice::Missed { caller, id });
        } else {
            self.notify(Notice::Opened { caller });
        }
    }

    fn note_taken(&mut self, id: CallId, count: u32) {
        let Some(call) = self.pending.get_mut(id) else { return };
        let was_full = call.credit.is_full();
        call.credit.note_taken(count);
        match call.carrier {
            Some(Carrier::Socket(socket)) => {
                if let Some(count) = call.credit.grant() {
                    self.sockets.notify(socket, wire::credit(id, count), &mut self.out.io);
                }
            }
            Some(Carrier::Http(exchange)) if was_full && !call.credit.is_full() => {
                self.out.io.push(Io::ResumeExchange(exchange));
            }
            _ => {}
        }
    }

    fn discard_items(&mut self, id: CallId) {
        if let Some(call) = self.pending.get(id).filter(|call| call.request.conduct.stream) {
            self.notify(Notice::Discard { caller: call.caller.clone() });
        }
    }

    // Endings

    fn succeed(&mut self, id: CallId, result: C::Value) {
        let Some(call) = self.pending.remove(id) else { return };
        if let Some(carrier) = call.carrier {
            self.release(carrier);
        }
        if call.request.conduct.changes_sign_in {
            self.change_sign_in(None);
            self.notify(Notice::SignedIn { caller: call.caller, result });
        } else {
            self.notify(Notice::Succeeded { caller: call.caller, result });
        }
    }

    /// Ends a call with a failure, or sends it again if that is safe and may help.
    fn fail(&mut self, id: CallId, failure: Failure<C::Value>) {
        let Some(call) = self.pending.get_mut(id) else { return };
        match call.attempts.judge(failure, self.random) {
            Verdict::GiveUp(failure) => self.give_up(id, failure),
            Verdict::Retry { wait } => {
                self.withdraw(id);
                self.out.io.push(Io::SetTimer { timer: Timer::Retry(id), wait });
            }
        }
    }

    fn fail_carried(&mut self, carrier: Carrier, failure: &Failure<C::Value>) {
        for id in self.pending.select(&|call| call.carrier == Some(carrier)) {
            self.fail(id, failure.clone());
        }
    }

    fn give_up(&mut self, id: CallId, failure: Failure<C::Value>) {
        if let Some(caller) = self.end(id) {
            self.notify(Notice::Failed { caller, failure });
        }
    }

    fn end_overdue(&mut self, now: f64) {
        for id in self.pending.select(&|call| call.deadline.at <= now) {
            if let Some(call) = self.pending.get(id) {
                self.give_up(id, call.attempts.unanswered(Failure::timeout()));
            }
        }
        let mut earliest = f64::INFINITY;
        for call in self.pending.iter() {
            earliest = earliest.min(call.deadline.at);
        }
        self.alarm.ring_by(earliest, &mut self.out.io);
    }

    /// Ends a call that has no result. Gives `None` if it had ended already.
    fn end(&mut self, id: CallId) -> Option<C> {
        self.withdraw(id);
        Some(self.pending.remove(id)?.caller)
    }

    /// Takes a call off its carrier, and stops its producer if it is a stream.
    fn withdraw(&mut self, id: CallId) {
        let Some(call) = self.pending.get_mut(id) else { return };
        let Some(carrier) = call.carrier.take() else { return };
        if let Carrier::Socket(socket) = carrier
            && call.request.conduct.stream
        {
            self.sockets.notify(socket, wire::cancel(id), &mut self.out.io);
        }
        self.release(carrier);
    }

    fn release(&mut self, carrier: Carrier) {
        match carrier {
            Carrier::Http(exchange) => self.exchanges.release_call(exchange, &mut self.out.io),
            Carrier::Socket(socket) => self.sockets.release_call(socket, &mut self.out.io),
        }
    }

    // The connection

    fn connect(&mut self) {
        if self.transport != Transport::Http && !self.is_closed {
            self.sockets.connect(&mut self.out.io);
        }
    }

    fn lose_socket(&mut self, socket: SocketId, reason: &str) {
        let Some(loss) = self.sockets.lose(socket, self.random, &mut self.out.io) else { return };
        let failure = Failure::transport(reason);
        // With `auto`, the calls that waited go by HTTP instead.
        if loss == Loss::NeverOpened && self.transport == Transport::Socket {
            for id in self.queue.take() {
                self.fail(id, failure.clone());
            }
        }
        self.fail_carried(Carrier::Socket(socket), &failure);
    }

    fn change_sign_in(&mut self, token: Option<String>) {
        self.sign_in = SignIn { token, identity: self.sign_in.identity.next() };
        self.sockets.retire(&mut self.out.io);
        // A watch starts anew, so that it shows what the new caller may read.
        for id in self.pending.select(&|call| call.request.conduct.watch && call.carrier.is_some()) {
            self.discard_items(id);
            self.fail(id, Failure::transport("the sign-in changed"));
        }
    }

    fn close(&mut self) {
        self.is_closed = true;
        for id in self.pending.select(&|_| true) {
            self.give_up(id, Failure::closed());
        }
        self.sockets.retire(&mut self.out.io);
    }
}
