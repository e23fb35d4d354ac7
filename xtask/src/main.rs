//! `cargo xtask`: builds, tests and packs the project, and installs what that needs.

mod assets;
mod checks;
mod demo;
mod dist;
mod shell;
mod tools;
mod wasm;

use std::process::ExitCode;

use shell::Result;

const USAGE: &str = "usage: cargo xtask TASK

  demo [--listen HOST:PORT]   builds everything, and serves the box office
  test [SUITE…]               runs all tests, or these: rust engine postgres client console demo operations manual packaging
  lint                        runs rustfmt, clippy, ESLint and tsc
  dist                        leaves the release binary, the npm tarball and the crates in target/dist
  bench [ROW…] [--quick]      measures against the peers
  soak                        the long runs of the failure tests, and the fuzzer
  assets                      builds the client and the console, which the server embeds
  client                      builds the npm package's files in client/dist";

fn run(task: &str, arguments: &[String]) -> Result {
    std::env::set_current_dir(shell::root())?;
    match task {
        "demo" => demo::serve(arguments),
        "test" => checks::test(arguments),
        "lint" => checks::lint(),
        "dist" => dist::build(),
        "bench" => checks::bench(arguments),
        "soak" => checks::soak(),
        "assets" => assets::build(),
        "client" => assets::build_client(),
        _ => Err(USAGE.into()),
    }
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (task, arguments) = arguments.split_first().map_or(("", &[][..]), |(task, rest)| (task, rest));
    run(task, arguments)
        .inspect_err(|error| eprintln!("xtask: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
