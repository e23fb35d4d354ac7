//! Compiles the server's programs. Each function gives the folder that they are in.

use std::path::PathBuf;

use crate::shell::{self, Result, Run, command, say};
use crate::{assets, tools};

/// The binary alone, with nothing that only tests or the npm package need.
pub(crate) fn for_demo() -> Result<PathBuf> {
    tools::c_compiler()?;
    assets::build_embedded()?;
    build_debug("--bin server-methods")
}

/// Examples bring in the dev-dependencies, so these have the features of `cargo test`, and share its work.
pub(crate) fn for_tests() -> Result<PathBuf> {
    tools::c_compiler()?;
    assets::build_all()?;
    build_debug("--bins --examples")
}

/// `targets` are cargo's flags, such as `--bins`.
pub(crate) fn for_release(targets: &str) -> Result<PathBuf> {
    tools::c_compiler()?;
    assets::build_all()?;
    say("compiling the server for release; the first time takes some minutes");
    command(&format!("cargo build --release {targets}")).run()?;
    Ok(shell::target().join("release"))
}

fn build_debug(targets: &str) -> Result<PathBuf> {
    say("compiling the server");
    command(&format!("cargo build {targets}")).run()?;
    Ok(shell::target().join("debug"))
}
