//! What the adapter tells the core.

use crate::call::{Caller, Deadline, Request};
use crate::command::Timer;
use crate::failure::Failure;
use crate::ids::{CallId, Carrier, ExchangeId, SocketId};
use crate::manifest::Limits;

/// Something that the page has done, that has arrived, or that has come due.
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Event<C: Caller> {
    /// The page has made a valid call. `is_aborted` says that its signal has fired already.
    Call { caller: C, request: Request, deadline: Deadline, is_aborted: bool },
    /// The call's signal has fired.
    Aborted(CallId),
    /// The page has read `count` more items of a stream.
    Taken { id: CallId, count: u32 },
    /// The page has left a stream's loop.
    Left(CallId),
    /// Calls are to go with this token, or without one by the cookie, which may be a new one.
    SignInChanged { token: Option<String> },
    /// A manifest has been read.
    Manifest(Limits),
    /// The page has closed the client.
    Closed,

    /// A message about a call has come by `carrier`.
    Reply { carrier: Carrier, id: CallId, reply: Reply<C::Value> },
    /// Nothing more will come by this exchange. The calls that still wait for it fail with `failure`.
    ExchangeEnded { exchange: ExchangeId, failure: Failure<C::Value> },
    /// The socket is ready.
    SocketOpened(SocketId),
    /// A frame has come, and `TurnEnded` will follow unasked.
    FrameArrived(SocketId),
    /// The socket has closed, or is of no more use.
    SocketLost { socket: SocketId, reason: String },

    /// The page's code has had its turn, so the calls that it made can go. This has the current socket's state.
    TurnEnded(SocketState),
    /// The alarm that was set for `due` has rung.
    Alarm { due: f64, now: f64 },
    /// A timer has run out.
    Timer(Timer),
}

/// What the server says of one call.
pub enum Reply<V> {
    /// The response's `result`.
    Result(V),
    /// The response's `error`.
    Error(Failure<V>),
    /// `rpc.open`
    Opened,
    /// `rpc.item`
    Item(V),
}

/// What a socket shows only when it is asked.
#[derive(Clone, Copy, Default)]
pub struct SocketState {
    /// False also for one that has begun to close, whose event is still to come.
    pub is_open: bool,
    /// The bytes that it has been given, and has not sent.
    pub backlog: usize,
}
