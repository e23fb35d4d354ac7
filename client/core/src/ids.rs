//! The names by which events and commands refer to calls and connections. None is used twice by one client.

use serde::Serialize;

/// A call's `id` on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(transparent)]
pub struct CallId(pub u32);

/// One HTTP request with its response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExchangeId(pub(crate) u32);

/// One WebSocket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SocketId(pub(crate) u32);

/// The connection that a call was sent by, and that its replies must come by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carrier {
    /// An HTTP request.
    Http(ExchangeId),
    /// A WebSocket.
    Socket(SocketId),
}
