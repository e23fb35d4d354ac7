//! Sends the calls of one turn together, by the transport that suits them.

use std::collections::VecDeque;
use std::rc::Rc;

use server_methods_protocol::ErrorKind;
use wasm_bindgen_futures::spawn_local;

use crate::call::Call;
use crate::client::{Client, Transport};
use crate::exception::Failure;
use crate::js;

/// More calls than this wait here, rather than be refused by the server.
const MAX_SENT: usize = 4000;

impl Client {
    pub(crate) fn enqueue(self: &Rc<Self>, call: Rc<Call>) {
        self.queue.borrow_mut().push_back(call);
        self.flush_soon();
    }

    pub(crate) fn flush_soon(self: &Rc<Self>) {
        if !self.queue.borrow().is_empty() && !self.flush_is_due.replace(true) {
            let client = self.clone();
            spawn_local(async move {
                js::next_turn().await;
                client.end_turn();
            });
        }
    }

    /// Promises that `end_turn` will follow, so that calls need not arrange for it.
    pub(crate) fn begin_turn(&self) {
        self.flush_is_due.set(true);
    }

    pub(crate) fn end_turn(self: &Rc<Self>) {
        self.flush_is_due.set(false);
        self.turn_started.set(None);
        if !self.queue.borrow().is_empty() {
            self.flush();
        }
    }

    /// When the first call of this turn was made, if it is still waiting to be sent.
    pub(crate) fn turn_started(&self) -> Option<f64> {
        self.turn_started.get()
    }

    /// Sends what is queued, in as few requests as the server's limits allow.
    fn flush(self: &Rc<Self>) {
        let mut queued = self.queue.take();
        queued.retain(|call| self.is_open(call));
        let mut room = MAX_SENT.saturating_sub(self.open.borrow().len() - queued.len());
        let (socket, is_connecting) = self.socket_for_calls();
        let (mut by_http, mut by_socket, mut orphaned) = (Vec::new(), Vec::new(), Vec::new());
        for call in queued {
            let (streams, needs_http) = (call.items().is_some(), call.method.changes_sign_in());
            // Over HTTP a stream would hold one of the browser's six connections, so it gives the socket a moment.
            let awaits_socket =
                socket.is_none() && !needs_http && (self.transport == Transport::Socket || streams && is_connecting);
            if room == 0 || awaits_socket {
                self.queue.borrow_mut().push_back(call);
                continue;
            }
            room -= 1;
            // Keys are kept per caller, so for another one the server would run the call again.
            if call.sent_as.replace(Some(self.identity.get())).is_some_and(|it| it != self.identity.get())
                && !call.overload().read_only
            {
                orphaned.push(call);
                continue;
            }
            match &socket {
                Some(_) if !needs_http && (streams || self.sockets.may_carry_calls(self)) => by_socket.push(call),
                _ if streams => self.post(vec![call]),
                _ => by_http.push(call),
            }
        }
        self.in_batches(by_http, &|batch| self.post(batch));
        self.in_batches(by_socket, &|batch| socket.iter().for_each(|socket| socket.send_calls(&batch)));
        for call in orphaned {
            self.finish(
                &call,
                Err(call.unanswered(Failure::new(ErrorKind::Transport, "the sign-in changed before a retry"))),
            );
        }
    }

    fn in_batches(&self, calls: Vec<Rc<Call>>, send: &dyn Fn(Vec<Rc<Call>>)) {
        let (limits, mut batch, mut bytes) = (self.stubs.limits.get(), Vec::new(), 1);
        for call in calls {
            if !batch.is_empty() && (batch.len() == limits.batch || bytes + call.request.len() >= limits.body_bytes) {
                send(std::mem::take(&mut batch));
                bytes = 1;
            }
            bytes += call.request.len() + 1;
            batch.push(call);
        }
        if !batch.is_empty() {
            send(batch);
        }
    }

    /// The calls that were waiting for a socket, when it has failed to open.
    pub(crate) fn take_queue(&self) -> VecDeque<Rc<Call>> {
        self.queue.take()
    }
}

/// One request, or a batch.
pub(crate) fn body_of(calls: &[Rc<Call>]) -> String {
    let requests: Vec<&str> = calls.iter().map(|call| call.request.as_str()).collect();
    if let [only] = requests[..] { only.into() } else { ["[", &requests.join(","), "]"].concat() }
}
