//! One WebSocket: what it hears becomes events.

use std::cell::RefCell;
use std::future::poll_fn;
use std::rc::Rc;

use futures_util::{SinkExt, StreamExt};
use gloo_net::websocket::futures::WebSocket;
use gloo_net::websocket::{Message, State};
use js_sys::Function;
use server_methods_client_core::{Carrier, SocketId, SocketState};
use server_methods_protocol::wire::RPC_PATH;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::spawn_local;

use crate::call::{Dispatch, Event};
use crate::exception::transport_failure;
use crate::{js, replies};

pub(crate) struct Socket {
    pub(crate) id: SocketId,
    frames: RefCell<WebSocket>,
    /// gloo-net closes a socket by dropping its listeners. Under Node's `ws`, an error that follows is then uncaught.
    raw: web_sys::WebSocket,
}

impl Socket {
    /// `end_turn` is called after each frame, when the page has made the calls that the replies led to.
    pub(crate) fn open(
        id: SocketId,
        server_url: &str,
        dispatch: Dispatch,
        end_turn: &Function,
    ) -> Result<Rc<Self>, String> {
        let cannot_open = |thrown| transport_failure("the socket cannot be opened", &thrown).message;
        let url = format!("ws{}{RPC_PATH}", server_url.strip_prefix("http").unwrap_or_default());
        let raw = web_sys::WebSocket::new(&url).map_err(cannot_open)?;

        // A browser runs all promise jobs between two listeners. So these two enclose the reading of a frame, and all
        // that the page does about it, and its next calls leave without waiting for another turn.
        let on_frame = dispatch.clone();
        let begin_turn = js::function(move || on_frame(Event::FrameArrived(id)));
        raw.add_event_listener_with_callback("message", &begin_turn).map_err(cannot_open)?;
        let frames = WebSocket::try_from(raw.clone()).map_err(|error| error.message)?;
        raw.add_event_listener_with_callback("message", end_turn).map_err(cannot_open)?;

        let socket = Rc::new(Self { id, frames: RefCell::new(frames), raw });
        spawn_local(socket.clone().listen(dispatch));
        Ok(socket)
    }

    pub(crate) fn state(&self) -> SocketState {
        let frames = self.frames.borrow();
        SocketState { is_open: matches!(frames.state(), State::Open), backlog: frames.buffered_amount() as usize }
    }

    pub(crate) fn send(&self, text: String) {
        // A failure shows as the socket closing.
        let _ = self.frames.borrow_mut().start_send_unpin(Message::Text(text));
    }

    pub(crate) fn close(&self) {
        let _ = self.raw.close();
    }

    async fn listen(self: Rc<Self>, dispatch: Dispatch) {
        let _ = poll_fn(|context| self.frames.borrow_mut().poll_ready_unpin(context)).await;
        if self.state().is_open {
            dispatch(Event::SocketOpened(self.id));
        }
        while let Some(frame) = poll_fn(|context| self.frames.borrow_mut().poll_next_unpin(context)).await {
            let reason = match frame {
                Ok(Message::Text(text)) => self.pass_on(&text.into(), &dispatch),
                Ok(Message::Bytes(_)) => None,
                Err(_) => Some("the socket closed".to_owned()),
            };
            if let Some(reason) = reason {
                dispatch(Event::SocketLost { socket: self.id, reason });
            }
        }
    }

    /// If the server has refused a whole frame there is no telling which, so this gives a reason to drop the socket.
    fn pass_on(&self, text: &JsValue, dispatch: &Dispatch) -> Option<String> {
        let refusal = replies::pass_on(js::parse(text).ok()?, Carrier::Socket(self.id), dispatch)?;
        Some(refusal.message)
    }
}
