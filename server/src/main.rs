//! The `server-methods` command.

use std::ffi::{c_int, c_long};

/// It also replaces `malloc` for QuickJS and SQLite. An insert spends a fifth of its time in the system's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay` in `mimalloc.h`: for how many milliseconds freed pages stay resident.
const PURGE_DELAY: c_int = 15;

#[expect(unsafe_code, reason = "the mimalloc crate does not wrap its options")]
unsafe extern "C" {
    /// It takes two numbers, and ignores an option that it does not know. A value from the environment wins.
    safe fn mi_option_set_default(option: c_int, value: c_long);
}

fn main() -> std::process::ExitCode {
    // With the usual delay of a second, what a run of large calls has freed can outgrow the memory budget.
    mi_option_set_default(PURGE_DELAY, 0);
    server_methods::Server::builder().run_cli()
}
