//! The browser client: it validates, batches, sends, retries, and routes each failure to the right handler.
//!
//! Two rules hold throughout. No `RefCell` is borrowed while the page's code runs, since a handler may make another
//! call. And nothing is formatted with `format!`, whose machinery would add a tenth to the download.

mod batching;
mod blocking;
mod call;
mod client;
mod exception;
mod exports;
mod http;
mod js;
mod manifest;
mod outcome;
mod replies;
mod socket;
mod stream;
mod value;
