//! The `server-methods` command.

fn main() -> std::process::ExitCode {
    server_methods::Server::builder().run_cli()
}
