//! The usual command line, with Rust methods for the end-to-end tests, and a clock that they can move.

use std::time::Duration;

use futures_util::Stream;
use serde_json::Value as Json;
use server_methods::{Caller, Clock, Exception, Server, Service, Timestamp, Transaction, server_method};

/// Moves the server's clock forward.
#[server_method(name = "host.advanceClock", access = "public")]
async fn advance_clock(seconds: f64, #[inject] clock: Service<Clock>) -> Result<(), Exception> {
    clock.advance(Duration::try_from_secs_f64(seconds)?);
    Ok(())
}

/// The time by the server's clock.
#[server_method(name = "host.now", access = "public")]
async fn now(#[inject] clock: Service<Clock>) -> Timestamp {
    clock.now()
}

/// Adds two numbers.
#[server_method(name = "host.add", access = "public")]
async fn add(a: i32, b: i32) -> Result<i32, Exception> {
    a.checked_add(b).ok_or_else(|| Exception::application("the sum is too large"))
}

/// Panics.
#[server_method(name = "host.panic", access = "public")]
async fn panic() {
    panic!("a deliberate panic");
}

/// Waits.
#[server_method(name = "host.sleep", access = "public")]
async fn sleep(ms: u32) {
    tokio::time::sleep(Duration::from_millis(ms.into())).await;
}

/// Returns its argument.
#[server_method(name = "host.echoBig", access = "public")]
async fn echo_big(value: u64) -> u64 {
    value
}

/// Takes an int.
#[server_method(name = "host.describe", access = "public")]
async fn describe_int(_value: i32) -> &'static str {
    "int"
}

/// Takes a double.
#[server_method(name = "host.describe", access = "public")]
async fn describe_double(_value: f64) -> &'static str {
    "double"
}

/// Takes a string.
#[server_method(name = "host.describe", access = "public")]
async fn describe_string(_value: &str) -> &'static str {
    "string"
}

/// The caller's email address.
#[server_method(name = "host.whoami", access = "public")]
async fn whoami(#[inject] caller: Caller) -> Option<String> {
    caller.email().map(Into::into)
}

/// Streams the numbers below `n`.
#[server_method(name = "host.count", access = "public")]
fn count(n: u32) -> impl Stream<Item = u32> {
    futures_util::stream::iter(0..n)
}

/// Inserts a document as the caller.
#[server_method(name = "host.insert", access = "public")]
async fn insert(doctype: &str, doc: Json, #[inject] transaction: Transaction) -> Result<Json, Exception> {
    transaction.doctype(doctype).insert(doc)
}

/// As in the real binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    let clock = Clock::default();
    Server::builder()
        .clock(clock.clone())
        .service(clock)
        .method::<advance_clock>()
        .method::<now>()
        .method::<add>()
        .method::<panic>()
        .method::<sleep>()
        .method::<echo_big>()
        .method::<describe_double>()
        .method::<describe_int>()
        .method::<describe_string>()
        .method::<whoami>()
        .method::<count>()
        .method::<insert>()
        .run_cli()
}
