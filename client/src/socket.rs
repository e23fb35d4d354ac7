//! One WebSocket: what it hears becomes events.
//!
//! It is web-sys's and not gloo-net's, which copies each frame into wasm and passes it through a channel and a task.
//! That makes each call slower, and adds 4 kB to the download.

use js_sys::Function;
use server_methods_client_core::{Carrier, SocketId, SocketState};
use server_methods_protocol::wire::RPC_PATH;
use wasm_bindgen::prelude::*;
use web_sys::{MessageEvent, WebSocket};

use crate::call::{Dispatch, Event};
use crate::{js, replies};

#[derive(Clone)]
pub(crate) struct Socket {
    pub(crate) id: SocketId,
    inner: WebSocket,
}

impl Socket {
    /// `end_turn` is called after each frame, when the page has made the calls that its replies led to.
    pub(crate) fn open(
        id: SocketId,
        server_url: &str,
        dispatch: &Dispatch,
        end_turn: &Function,
    ) -> Result<Self, JsValue> {
        let url = format!("ws{}{RPC_PATH}", server_url.strip_prefix("http").unwrap_or_default());
        let inner = WebSocket::new(&url)?;
        let listen = |name, hear: fn(SocketId, &Dispatch, JsValue)| {
            let dispatch = dispatch.clone();
            inner.add_event_listener_with_callback(name, &js::function(move |event| hear(id, &dispatch, event)))
        };
        listen("open", on_open)?;
        listen("error", on_close)?;
        listen("close", on_close)?;
        listen("message", on_frame)?;
        // A browser runs all promise jobs between two listeners, so the page's next calls need not wait for a turn.
        inner.add_event_listener_with_callback("message", end_turn)?;
        Ok(Self { id, inner })
    }

    pub(crate) fn state(&self) -> SocketState {
        let is_open = self.inner.ready_state() == WebSocket::OPEN;
        SocketState { is_open, backlog: self.inner.buffered_amount() as usize }
    }

    pub(crate) fn send(&self, text: &str) {
        // A failure shows as the socket closing.
        let _ = self.inner.send_with_str(text);
    }

    pub(crate) fn close(&self) {
        let _ = self.inner.close();
    }
}

fn on_open(socket: SocketId, dispatch: &Dispatch, _event: JsValue) {
    dispatch(Event::SocketOpened(socket));
}

fn on_close(socket: SocketId, dispatch: &Dispatch, _event: JsValue) {
    dispatch(Event::SocketLost { socket, reason: "the socket closed".to_owned() });
}

fn on_frame(socket: SocketId, dispatch: &Dispatch, event: JsValue) {
    dispatch(Event::FrameArrived(socket));
    let Ok(parsed) = js::parse(&event.unchecked_ref::<MessageEvent>().data()) else { return };
    // If the server has refused a whole frame, there is no telling which.
    if let Some(refusal) = replies::pass_on(parsed, Carrier::Socket(socket), dispatch) {
        dispatch(Event::SocketLost { socket, reason: refusal.message });
    }
}
