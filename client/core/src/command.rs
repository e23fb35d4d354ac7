//! What the core asks of its adapter.

use crate::call::Caller;
use crate::failure::Failure;
use crate::ids::{CallId, ExchangeId, SocketId};

/// All that follows from one event.
///
/// The adapter starts the I/O first, which runs none of the page's code. A notice does run it, and it may call the
/// client again; by then the core's state and the connections agree.
pub struct Commands<C: Caller> {
    /// In order.
    pub io: Vec<Io>,
    /// In order.
    pub notices: Vec<Notice<C>>,
}

impl<C: Caller> Default for Commands<C> {
    fn default() -> Self {
        Self { io: Vec::new(), notices: Vec::new() }
    }
}

/// Something to do with the network or a timer. Times are in milliseconds.
#[derive(Debug, PartialEq)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Io {
    /// Post `body`, with the bearer token if there is one. Answered by `Reply` events, and then `ExchangeEnded`.
    Post { exchange: ExchangeId, body: String, token: Option<String>, is_stream: bool },
    /// Read no more of a stream's response for now.
    PauseExchange(ExchangeId),
    /// Read on.
    ResumeExchange(ExchangeId),
    /// No call waits for this exchange, so abort what is left of it.
    DropExchange(ExchangeId),
    /// Answered by `SocketOpened` or `SocketLost`.
    OpenSocket(SocketId),
    /// Send `text` as one frame.
    Send { socket: SocketId, text: String },
    /// Close the socket. Its later events are ignored.
    CloseSocket(SocketId),
    /// Send `TurnEnded` after this turn of the event loop.
    AwaitTurnEnd,
    /// Send `Alarm` once the clock has passed this time.
    SetAlarm(f64),
    /// Send `Timer` after `wait`.
    SetTimer { timer: Timer, wait: f64 },
}

/// What a timer is for. Timers are never cancelled: the core ignores one that has lost its purpose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timer {
    /// A call is to be sent again.
    Retry(CallId),
    /// A socket is to show that it is alive.
    Heartbeat(SocketId),
    /// A new socket may be opened.
    Reconnect,
    /// A refused call may again make the client replace its socket.
    CookieDoubt,
}

/// Something to tell the page.
#[derive(Debug, PartialEq)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Notice<C: Caller> {
    /// The call has ended with a result.
    Succeeded { caller: C, result: C::Value },
    /// The call has changed the cookie. Tell the other tabs and renew the stubs, and then give the result.
    SignedIn { caller: C, result: C::Value },
    /// The call has ended with a failure.
    Failed { caller: C, failure: Failure<C::Value> },
    /// The stream has ended because the page left its loop, which is no failure.
    Left { caller: C },
    /// The server has started the stream.
    Opened { caller: C },
    /// The stream has an item. Answered by `Taken` when the page has read it.
    Item { caller: C, id: CallId, value: C::Value },
    /// The watch has started again, so its next item is `missed`. That too is answered by `Taken`.
    Missed { caller: C, id: CallId },
    /// The items that the page has not read are no longer for it.
    Discard { caller: C },
}
