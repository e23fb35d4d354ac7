//! Tests, linters and benchmarks.

use std::path::Path;
use std::process::Command;

use crate::shell::{self, Result, Run, command, say};
use crate::{assets, dist, tools, wasm};

const SUITES: [&str; 9] =
    ["rust", "engine", "postgres", "client", "console", "demo", "operations", "manual", "packaging"];
/// One selection for building and testing, so that both use the same features and share their work.
const PROGRAMS: &str = "--bins --examples";

/// Runs the test files of `tests/<folder>` whose names start with `prefix`.
fn node_tests(programs: &Path, folder: &str, prefix: &str, with_postgres: bool) -> Result<Command> {
    let is_test = |name: &String| name.starts_with(prefix) && name.ends_with(".test.mjs");
    let names =
        std::fs::read_dir(format!("tests/{folder}"))?.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    let mut files: Vec<_> = names.filter(is_test).map(|name| format!("tests/{folder}/{name}")).collect();
    files.sort();
    let wrapper = if with_postgres { "node tests/support/with-postgres.mjs " } else { "" };
    let mut node =
        command(&format!("{wrapper}node --test --test-reporter=spec --test-concurrency=1 --test-timeout=3000000"));
    node.args(files).env("SERVER_METHODS_TEST_BIN", programs);
    Ok(node)
}

fn run_suite(suite: &str, programs: &Path) -> Result {
    say(&format!("testing: {suite}"));
    if suite == "rust" {
        return command("cargo test --no-fail-fast").run();
    }
    let with_postgres = matches!(suite, "postgres" | "operations");
    let mut node = node_tests(programs, if suite == "postgres" { "engine" } else { suite }, "", with_postgres)?;
    match suite {
        "engine" => {}
        "postgres" => _ = node.env("TEST_STORE", "postgres"),
        "operations" => tools::operations()?,
        "client" => tools::chromium().and_then(|()| tools::firefox())?,
        "manual" => tools::chromium().and_then(|()| tools::curl())?,
        "packaging" => {
            let packages = shell::target().join("test-packages");
            node.env("SERVER_METHODS_TEST_TARBALL", dist::pack_client(&packages)?)
                .env("SERVER_METHODS_TEST_CRATES", &packages);
            tools::chromium().and_then(|()| dist::pack_crates(&packages))?;
        }
        _ => tools::chromium()?,
    }
    if with_postgres {
        tools::postgres()?;
    }
    node.run()
}

pub(crate) fn test(chosen: &[String]) -> Result {
    if let Some(unknown) = chosen.iter().find(|name| !SUITES.contains(&name.as_str())) {
        return Err(format!("there is no suite {unknown:?}; there are: {}", SUITES.join(" ")).into());
    }
    let programs = dist::build_programs(false, PROGRAMS)?;
    tools::node_modules("tests")?;
    let suites = SUITES.into_iter().filter(|suite| chosen.is_empty() || chosen.iter().any(|name| name == suite));
    let failures: Vec<_> =
        suites.filter_map(|suite| run_suite(suite, &programs).err().map(|error| format!("{suite}: {error}"))).collect();
    if failures.is_empty() { Ok(()) } else { Err(format!("some tests failed:\n{}", failures.join("\n")).into()) }
}

pub(crate) fn lint() -> Result {
    tools::rust_linters()?;
    tools::c_compiler()?;
    assets::build()?;
    say("linting");
    command("cargo fmt --all --check").run()?;
    command("cargo clippy --workspace --exclude server-methods-client --all-targets -- --deny warnings").run()?;
    wasm::cargo("clippy")?.args(["--", "--deny", "warnings"]).run()?;
    command("node_modules/.bin/eslint --max-warnings 0 .").run()?;
    let projects = ["client", "server/prelude", "server/prelude/globals", "www/console"];
    projects.iter().try_for_each(|project| command(&format!("node_modules/.bin/tsc --project {project}")).run())
}

pub(crate) fn bench(arguments: &[String]) -> Result {
    tools::load_generators()?;
    tools::chromium()?;
    tools::postgres()?;
    let programs = dist::build_programs(true, "--bins")?;
    ["tests", "tests/bench"].into_iter().try_for_each(tools::node_modules)?;
    command("node tests/bench/run.mjs").args(arguments).env("SERVER_METHODS_TEST_BIN", programs).run()
}

pub(crate) fn soak() -> Result {
    tools::operations()?;
    tools::postgres()?;
    let programs = dist::build_programs(false, PROGRAMS)?;
    tools::node_modules("tests")?;
    say("the long failure runs");
    node_tests(&programs, "operations", "soak-", true)?.env("SOAK", "1").run()?;
    say("fuzzing the request decoder and the validator for three minutes");
    command("cargo test --lib fuzz -- --nocapture").env("FUZZ_SECONDS", "180").run()
}
