//! The formatter's check, the linters and the type checker.

use crate::shell::{Result, Run, command, say};
use crate::{assets, tools, wasm};

const TYPESCRIPT_PROJECTS: [&str; 4] = ["client", "server/prelude", "server/prelude/globals", "www/console"];

pub(crate) fn run() -> Result {
    tools::rust_linters()?;
    command("cargo fmt --all --check").run()?;

    tools::c_compiler()?;
    assets::build_all()?;
    say("linting");
    command("cargo clippy --workspace --exclude server-methods-client --all-targets -- --deny warnings").run()?;
    wasm::cargo("clippy")?.args(["--", "--deny", "warnings"]).run()?;
    command("node_modules/.bin/eslint --max-warnings 0 .").run()?;
    for project in TYPESCRIPT_PROJECTS {
        command("node_modules/.bin/tsc --project").arg(project).run()?;
    }
    Ok(())
}
