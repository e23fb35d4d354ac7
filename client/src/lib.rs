//! The wasm module: adapters that join `server-methods-client-core` to the page, the network and the clock.
//!
//! `exports` is what JavaScript calls, and `driver` gives the core its events and carries out its commands. No
//! `RefCell` is borrowed while the page's code runs, since a handler may make another call.
//!
//! Values for the page are made by serde-wasm-bindgen. Values from the page and the server are read by typed getters
//! and by `Inspect`, because serde's deserializer formats floats in its errors, which adds a quarter to the download.

mod arguments;
mod blocking;
mod call;
mod driver;
mod endpoint;
mod exception;
mod exports;
mod handlers;
mod http;
mod invoke;
mod js;
mod network;
mod options;
mod refusal;
mod replies;
mod socket;
mod stream;
mod stubs;
mod value;
