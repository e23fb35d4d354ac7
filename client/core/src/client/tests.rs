//! Whole conversations with the core, with the test in the place of the page, the network and the clock.

use serde_json::Value;

use super::*;
use crate::call::Deadline;
use crate::ids::ExchangeId;
use crate::manifest::Conduct;

const WRITE: Conduct = Conduct { read_only: false, retry: false, stream: false, watch: false, changes_sign_in: false };
const RETRY: Conduct = Conduct { retry: true, ..WRITE };
const READ: Conduct = Conduct { read_only: true, ..WRITE };
const STREAM: Conduct = Conduct { stream: true, ..READ };
const WATCH: Conduct = Conduct { watch: true, ..STREAM };
const TIMEOUT: Deadline = Deadline { at: 60_000.0, is_own: false };

/// A call's id stands for its caller.
impl Caller for CallId {
    type Value = &'static str;
}

/// A request or a frame that the client has sent.
struct Sent {
    carrier: Carrier,
    messages: Vec<Value>,
}

impl Sent {
    fn ids(&self) -> Vec<CallId> {
        self.messages.iter().map(|message| CallId(message["id"].as_u64().unwrap() as u32)).collect()
    }

    fn exchange(&self) -> ExchangeId {
        let Carrier::Http(exchange) = self.carrier else { panic!("it went by the socket") };
        exchange
    }
}

/// A client, and the commands that it has given and the test has not looked at.
struct Page {
    client: Client<CallId>,
    io: Vec<Io>,
    notices: Vec<Notice<CallId>>,
}

impl Page {
    fn new(transport: Transport) -> Self {
        let settings = Settings { transport, token: None, key_prefix: "key".into(), random: || 0.0 };
        let mut page = Self { client: Client::new(settings), io: Vec::new(), notices: Vec::new() };
        page.handle(Event::Manifest(Limits { batch: 1000, body_bytes: 1_000_000, nesting: 64 }));
        page
    }

    fn with_open_socket() -> Self {
        let mut page = Self::new(Transport::Socket);
        page.open_socket();
        page
    }

    fn handle(&mut self, event: Event<CallId>) {
        let commands = self.client.handle(event);
        self.io.extend(commands.io);
        self.notices.extend(commands.notices);
    }

    fn socket(&self) -> SocketId {
        self.client.current_socket().unwrap()
    }

    fn open_socket(&mut self) {
        self.handle(Event::SocketOpened(self.socket()));
        assert_eq!(self.sent()[0].messages[0]["method"], "rpc.hello");
    }

    fn lose_socket(&mut self) {
        self.handle(Event::SocketLost { socket: self.socket(), reason: "lost".into() });
    }

    fn call_by(&mut self, conduct: Conduct, deadline: Deadline) -> CallId {
        let overload = Overload { conduct, ..Overload::default() };
        let request = self.client.request("m", &overload, &Json::from_text("[]".into())).unwrap();
        let id = request.id;
        self.handle(Event::Call { caller: id, request, deadline, is_aborted: false });
        id
    }

    fn call(&mut self, conduct: Conduct) -> CallId {
        self.call_by(conduct, TIMEOUT)
    }

    /// Ends the turn, which the client must have asked to hear of, and gives what it sends.
    fn end_turn(&mut self) -> Vec<Sent> {
        assert_eq!(self.io.extract_if(.., |io| *io == Io::AwaitTurnEnd).count(), 1);
        self.handle(Event::TurnEnded(SocketState { is_open: true, backlog: 0 }));
        self.sent()
    }

    fn sent(&mut self) -> Vec<Sent> {
        let read = |io| {
            let (carrier, text) = match io {
                Io::Post { exchange, body, .. } => (Carrier::Http(exchange), body),
                Io::Send { socket, text } => (Carrier::Socket(socket), text),
                _ => unreachable!(),
            };
            match serde_json::from_str(&text).unwrap() {
                Value::Array(messages) => Sent { carrier, messages },
                only => Sent { carrier, messages: vec![only] },
            }
        };
        self.io.extract_if(.., |io| matches!(io, Io::Post { .. } | Io::Send { .. })).map(read).collect()
    }

    /// Runs a timer, which the client must have set.
    fn run_timer(&mut self, wanted: Timer) {
        let is_wanted = |io: &mut Io| matches!(io, Io::SetTimer { timer, .. } if *timer == wanted);
        assert_eq!(self.io.extract_if(.., is_wanted).count(), 1);
        self.handle(Event::Timer(wanted));
    }

    fn reply(&mut self, carrier: Carrier, id: CallId, reply: Reply<&'static str>) {
        self.handle(Event::Reply { carrier, id, reply });
    }

    fn open_stream(&mut self, conduct: Conduct) -> (CallId, Carrier) {
        let id = self.call(conduct);
        let carrier = self.end_turn()[0].carrier;
        self.reply(carrier, id, Reply::Opened);
        assert_eq!(self.told(), [Notice::Opened { caller: id }]);
        (id, carrier)
    }

    fn told(&mut self) -> Vec<Notice<CallId>> {
        std::mem::take(&mut self.notices)
    }
}

fn failed(caller: CallId, kind: ErrorKind, message: &str) -> Notice<CallId> {
    Notice::Failed { caller, failure: Failure::new(kind, message) }
}

#[test]
fn calls_of_one_turn_travel_together_and_end_apart() {
    let mut page = Page::new(Transport::Http);
    let first = page.call(READ);
    let second = page.call(WRITE);
    let [sent] = &page.end_turn()[..] else { panic!("expected one request") };
    assert_eq!(sent.ids(), [first, second]);

    page.reply(sent.carrier, second, Reply::Error(Failure::new(ErrorKind::Application, "no")));
    page.reply(sent.carrier, first, Reply::Result("yes"));
    page.reply(sent.carrier, first, Reply::Result("again"));
    assert_eq!(
        page.told(),
        [failed(second, ErrorKind::Application, "no"), Notice::Succeeded { caller: first, result: "yes" }]
    );
    assert_eq!(page.client.callers().count(), 0);
}

#[test]
fn lost_batch_repeats_only_its_safe_calls_and_unchanged() {
    let mut page = Page::new(Transport::Http);
    let safe = page.call(RETRY);
    let other = page.call(WRITE);
    let lost = page.end_turn().remove(0);
    page.handle(Event::ExchangeEnded { exchange: lost.exchange(), failure: Failure::transport("lost") });
    assert_eq!(page.told(), [failed(other, ErrorKind::Transport, "lost; the call's outcome is unknown")]);

    page.run_timer(Timer::Retry(safe));
    assert_eq!(page.end_turn()[0].messages, lost.messages[..1]);
    page.reply(lost.carrier, safe, Reply::Result("late"));
    assert_eq!(page.told(), [], "the call has left that connection");
}

#[test]
fn write_is_not_repeated_as_another_caller() {
    let mut page = Page::new(Transport::Http);
    let write = page.call(RETRY);
    let read = page.call(READ);
    let exchange = page.end_turn()[0].exchange();
    page.handle(Event::ExchangeEnded { exchange, failure: Failure::transport("lost") });
    page.handle(Event::SignInChanged { token: Some("other".into()) });
    page.run_timer(Timer::Retry(write));
    page.run_timer(Timer::Retry(read));
    assert_eq!(page.end_turn()[0].ids(), [read]);
    let message = "the sign-in changed before a retry; the call's outcome is unknown";
    assert_eq!(page.told(), [failed(write, ErrorKind::Transport, message)]);
}

#[test]
fn calls_beyond_4000_wait_for_others_to_end() {
    let mut page = Page::with_open_socket();
    let ids: Vec<_> = (0..4002).map(|_| page.call(READ)).collect();
    let sent = page.end_turn();
    assert_eq!(sent.iter().map(|batch| batch.messages.len()).collect::<Vec<_>>(), [1000; 4]);
    page.reply(sent[0].carrier, ids[0], Reply::Result(""));
    assert_eq!(page.end_turn()[0].ids(), [ids[4000]]);
}

#[test]
fn calls_beyond_200_000_are_refused() {
    let mut page = Page::new(Transport::Http);
    let last = (0..=MAX_PENDING).map(|_| page.call(READ)).last().unwrap();
    assert_eq!(page.told(), [failed(last, ErrorKind::Limit, "200000 calls are waiting already")]);
}

#[test]
fn alarm_ends_overdue_calls_and_is_set_for_the_next() {
    let mut page = Page::new(Transport::Http);
    let sent = page.call_by(WRITE, Deadline { at: 50.0, is_own: true });
    page.call(READ);
    page.end_turn();
    let unsent = page.call_by(WRITE, Deadline { at: 51.0, is_own: true });
    page.handle(Event::Alarm { due: 50.0, now: 51.0 });
    assert_eq!(
        page.told(),
        [
            failed(sent, ErrorKind::Timeout, "no answer came within the timeout; the call's outcome is unknown"),
            failed(unsent, ErrorKind::Timeout, "no answer came within the timeout; nothing was sent"),
        ]
    );
    assert!(page.end_turn().is_empty());
    assert_eq!(page.io, [Io::SetAlarm(50.0), Io::SetAlarm(TIMEOUT.at)]);
}

#[test]
fn open_stream_outlasts_the_clients_timeout_but_not_its_own() {
    let mut page = Page::with_open_socket();
    let (_, carrier) = page.open_stream(STREAM);
    let limited = page.call_by(STREAM, Deadline { is_own: true, ..TIMEOUT });
    page.end_turn();
    page.reply(carrier, limited, Reply::Opened);
    page.told();
    page.handle(Event::Alarm { due: TIMEOUT.at, now: TIMEOUT.at });
    assert_eq!(page.told(), [failed(limited, ErrorKind::Timeout, "no answer came within the timeout")]);
}

#[test]
fn request_is_aborted_only_when_all_its_calls_are() {
    let mut page = Page::new(Transport::Http);
    let ids = [page.call(READ), page.call(READ)];
    let dropped = Io::DropExchange(page.end_turn()[0].exchange());
    page.handle(Event::Aborted(ids[0]));
    assert!(!page.io.contains(&dropped));
    page.handle(Event::Aborted(ids[1]));
    assert!(page.io.contains(&dropped));
    assert_eq!(page.told(), ids.map(|id| failed(id, ErrorKind::Cancelled, "the call was aborted")));
}

#[test]
fn calls_made_in_answer_to_a_frame_need_no_turn_of_their_own() {
    let mut page = Page::with_open_socket();
    page.handle(Event::FrameArrived(page.socket()));
    let id = page.call(READ);
    assert!(!page.io.contains(&Io::AwaitTurnEnd));
    page.handle(Event::TurnEnded(SocketState { is_open: true, backlog: 0 }));
    assert_eq!(page.sent()[0].ids(), [id]);
}

#[test]
fn write_that_waited_for_a_socket_which_failed_goes_by_the_next() {
    let mut page = Page::new(Transport::Socket);
    let id = page.call(WRITE);
    assert!(page.end_turn().is_empty());
    page.lose_socket();
    page.run_timer(Timer::Retry(id));
    assert!(page.end_turn().is_empty());
    page.open_socket();
    assert_eq!(page.end_turn()[0].ids(), [id]);
    assert_eq!(page.told(), []);
}

#[test]
fn auto_falls_back_to_http_until_the_socket_is_back() {
    let mut page = Page::new(Transport::Auto);
    page.call(STREAM);
    assert!(page.end_turn().is_empty());
    page.lose_socket();
    assert!(matches!(page.end_turn()[0].carrier, Carrier::Http(_)));
    assert_eq!(page.client.current_socket(), None);

    page.run_timer(Timer::Reconnect);
    page.open_socket();
    page.call(READ);
    assert_eq!(page.end_turn()[0].carrier, Carrier::Socket(page.socket()));
}

#[test]
fn auto_avoids_a_socket_that_is_closing_or_has_a_backlog() {
    let mut page = Page::new(Transport::Auto);
    page.open_socket();
    assert!(page.client.uses_socket(SocketState { is_open: true, backlog: 1_000_000 }));
    assert!(!page.client.uses_socket(SocketState { is_open: true, backlog: 1_000_001 }));
    assert!(!page.client.uses_socket(SocketState { is_open: false, backlog: 0 }));
}

#[test]
fn stream_on_a_socket_gets_credit_for_what_is_read_and_is_cancelled_when_left() {
    let mut page = Page::with_open_socket();
    let (id, carrier) = page.open_stream(STREAM);
    for _ in 0..8 {
        assert!(page.sent().is_empty());
        page.reply(carrier, id, Reply::Item("x"));
        assert_eq!(page.told(), [Notice::Item { caller: id, id, value: "x" }]);
        page.handle(Event::Taken { id, count: 1 });
    }
    assert_eq!(page.sent()[0].messages[0]["params"]["count"], 8);
    page.handle(Event::Left(id));
    assert_eq!(page.sent()[0].messages[0]["method"], "rpc.cancel");
    assert_eq!(page.told(), [Notice::Left { caller: id }]);
}

#[test]
fn stream_that_the_server_has_ended_is_not_cancelled() {
    let mut page = Page::with_open_socket();
    let (id, carrier) = page.open_stream(STREAM);
    page.reply(carrier, id, Reply::Result(""));
    page.handle(Event::Left(id));
    assert!(page.sent().is_empty());
}

#[test]
fn stream_over_http_is_paused_while_its_window_is_full() {
    let mut page = Page::new(Transport::Http);
    let (id, carrier) = page.open_stream(STREAM);
    let Carrier::Http(exchange) = carrier else { panic!("it went by the socket") };
    page.io.clear();
    for _ in 0..16 {
        page.reply(carrier, id, Reply::Item("x"));
    }
    assert_eq!(page.io, [Io::PauseExchange(exchange)]);
    page.handle(Event::Taken { id, count: 1 });
    assert_eq!(page.io, [Io::PauseExchange(exchange), Io::ResumeExchange(exchange)]);
}

#[test]
fn lost_socket_fails_a_stream_and_restarts_a_watch() {
    let mut page = Page::with_open_socket();
    let (stream, _) = page.open_stream(STREAM);
    let (watch, _) = page.open_stream(WATCH);
    page.lose_socket();
    assert_eq!(page.told(), [failed(stream, ErrorKind::Transport, "lost")]);

    page.run_timer(Timer::Reconnect);
    page.open_socket();
    page.run_timer(Timer::Retry(watch));
    let carrier = page.end_turn()[0].carrier;
    page.reply(carrier, watch, Reply::Opened);
    assert_eq!(page.told(), [Notice::Discard { caller: watch }, Notice::Missed { caller: watch, id: watch }]);
}

#[test]
fn signing_in_drops_the_token_the_socket_and_what_a_watch_has_not_shown() {
    let mut page = Page::new(Transport::Socket);
    page.handle(Event::SignInChanged { token: Some("old".into()) });
    let login = page.call(Conduct { changes_sign_in: true, ..WRITE });
    let by_http = page.end_turn()[0].carrier;
    page.open_socket();
    let socket = page.socket();
    let (watch, _) = page.open_stream(WATCH);

    page.reply(by_http, login, Reply::Result("me"));
    assert_eq!(page.told(), [Notice::Discard { caller: watch }, Notice::SignedIn { caller: login, result: "me" }]);
    assert_eq!(page.client.token(), None);
    assert!(page.io.contains(&Io::CloseSocket(socket)));
}

#[test]
fn refusal_on_a_socket_replaces_it_in_case_the_cookie_is_newer() {
    let mut page = Page::with_open_socket();
    let socket = page.socket();
    let id = page.call(READ);
    page.end_turn();
    page.reply(Carrier::Socket(socket), id, Reply::Error(Failure::new(ErrorKind::Unauthenticated, "who?")));
    assert_eq!(page.told(), [failed(id, ErrorKind::Unauthenticated, "who?")]);
    assert!(page.io.contains(&Io::CloseSocket(socket)));
}

#[test]
fn closing_cancels_open_and_later_calls_and_opens_nothing_more() {
    let mut page = Page::with_open_socket();
    let socket = page.socket();
    let open = page.call(READ);
    page.end_turn();
    page.io.clear();
    page.handle(Event::Closed);
    let later = page.call(READ);
    page.handle(Event::Timer(Timer::Reconnect));
    assert_eq!(page.told(), [open, later].map(|id| failed(id, ErrorKind::Cancelled, "the client is closed")));
    assert_eq!(page.io, [Io::CloseSocket(socket)]);
}
