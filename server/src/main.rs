//! The `server-methods` command.

/// It also replaces `malloc` for QuickJS and SQLite. An insert spends a fifth of its time in the system's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    server_methods::Server::builder().run_cli()
}
