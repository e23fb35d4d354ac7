//! Compiles the client crate, and generates its JavaScript glue.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use serde_json::json;

use crate::shell::{self, Result, Run, command, is_fresh, say};
use crate::tools;

const TARGET: &str = "wasm32-unknown-unknown";
const DEBIAN_PACKAGES: &str = "rustc-web cargo-web rust-web-src rust-web-clippy";
const DOWNLOAD_TIME: Duration = Duration::from_secs(90);
/// What rustc uses for this target, and wasm-opt must be told of.
const FEATURES: [&str; 5] = ["bulk-memory", "reference-types", "multivalue", "sign-ext", "nontrapping-float-to-int"];
const PACKED: &str = "client/generated/wasm.ts";
pub(crate) const OPTIMIZED: &str = "client/generated/client.wasm";

/// The packed form's digits are the printable ASCII characters, from the space on.
const DIGITS: u8 = 95;
/// How many digits stand for a byte by themselves. Each of the others starts a pair.
const SINGLE_DIGITS: u8 = 93;

enum Toolchain {
    /// The usual one, which has the target's standard library.
    Usual,
    /// Debian's Rust builds the standard library from source, for machines that cannot download it.
    Debian,
}

fn sysroot(rustc: &str) -> Option<PathBuf> {
    command(rustc).args(["--print", "sysroot"]).read().map(PathBuf::from)
}

fn find_toolchain() -> Option<Toolchain> {
    if sysroot("rustc")?.join("lib/rustlib").join(TARGET).exists() {
        return Some(Toolchain::Usual);
    }
    let has_source = sysroot("/usr/bin/rustc")?.join("lib/rustlib/src/rust/library/Cargo.lock").exists();
    let has_clippy = Path::new("/usr/bin/cargo-clippy").exists();
    (has_source && has_clippy).then_some(Toolchain::Debian)
}

fn find_or_install_toolchain() -> Result<Toolchain> {
    if let Some(toolchain) = find_toolchain() {
        return Ok(toolchain);
    }
    let advice = format!("Rust's target {TARGET} is missing. Install it with:\n  rustup target add {TARGET}");
    if !tools::may_install() {
        return Err(advice.into());
    }

    try_rustup()?;
    if let Some(toolchain) = find_toolchain() {
        return Ok(toolchain);
    }

    tools::install_packages("Debian's Rust, which can build that target from source,", DEBIAN_PACKAGES)
        .map_err(|error| format!("{advice}\nIf that cannot download: {error}"))?;
    Ok(find_toolchain().ok_or(advice)?)
}

/// Gives up after a while, since rustup may wait long for a server that it cannot reach.
fn try_rustup() -> Result {
    say(&format!("installing Rust's target {TARGET}"));
    let Ok(mut rustup) = command("rustup target add").arg(TARGET).spawn() else {
        return Ok(());
    };
    let deadline = Instant::now() + DOWNLOAD_TIME;
    while rustup.try_wait()?.is_none() {
        if Instant::now() > deadline {
            rustup.kill()?;
        }
        thread::sleep(Duration::from_millis(200));
    }
    Ok(())
}

fn target_folder() -> PathBuf {
    shell::target().join("client")
}

/// `cargo VERB` for the client crate.
pub(crate) fn cargo(verb: &str) -> Result<Command> {
    let mut cargo = match find_or_install_toolchain()? {
        Toolchain::Usual => command(&format!("cargo {verb}")),
        Toolchain::Debian => debian_cargo(verb)?,
    };
    cargo.args(["--package", "server-methods-client", "--profile", "wasm", "--target", TARGET]);
    cargo.env("CARGO_TARGET_DIR", target_folder()).env("CARGO_BUILD_BUILD_DIR", target_folder());
    // Panic messages name source files, and the builder's home folder is nobody's business.
    let home = env::var("CARGO_HOME").or_else(|_| env::var("HOME"))?;
    cargo.env("CARGO_ENCODED_RUSTFLAGS", format!("--remap-path-prefix={home}="));
    Ok(cargo)
}

fn debian_cargo(verb: &str) -> Result<Command> {
    // Debian's Rust has no wasm linker, so it borrows that of the usual toolchain.
    let libraries = command("rustc --print target-libdir").read().ok_or("rustc does not run")?;
    let linker = Path::new(&libraries).with_file_name("bin/rust-lld");

    let program = if verb == "clippy" { "cargo-clippy" } else { "cargo" };
    let mut cargo = command(&format!("/usr/bin/{program} {verb} -Zbuild-std=std,panic_abort"));
    cargo
        .env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", linker)
        .env("PATH", format!("/usr/bin:{}", env::var("PATH")?))
        .env("CARGO", "/usr/bin/cargo")
        .env("RUSTC", "/usr/bin/rustc")
        .env("RUSTC_BOOTSTRAP", "1")
        .env_remove("LD_LIBRARY_PATH");
    Ok(cargo)
}

/// Fills `client/generated`.
pub(crate) fn build() -> Result {
    say("compiling the client to wasm");
    cargo("build")?.run()?;
    let compiled = target_folder().join(TARGET).join("wasm/server_methods_client.wasm");
    if is_fresh(PACKED, &compiled) {
        return Ok(());
    }

    wasm_bindgen_cli_support::Bindgen::new()
        .input_path(&compiled)
        .out_name("client")
        .web(true)?
        .typescript(true)
        .omit_default_module_path(true)
        .generate("client/generated")?;
    command("node node_modules/binaryen/bin/wasm-opt -Oz --strip-debug --strip-producers")
        .args(FEATURES.map(|feature| format!("--enable-{feature}")))
        .args(["client/generated/client_bg.wasm", "-o", OPTIMIZED])
        .run()?;

    let packed = pack(&fs::read(OPTIMIZED)?);
    Ok(fs::write(PACKED, format!("export default {packed};\n"))?)
}

/// The module as ASCII text for `client/js/unpack.ts`: one character for each of the commonest bytes, and two for
/// the others. Gzipped, that is as small as the bytes themselves, where base64 would be over a quarter larger.
fn pack(bytes: &[u8]) -> serde_json::Value {
    let bytes_by_rank = commonest_first(bytes);
    let mut rank_of = [0; 256];
    for rank in 0..=u8::MAX {
        let byte = bytes_by_rank[usize::from(rank)];
        rank_of[usize::from(byte)] = rank;
    }

    let character = |digit: u8| char::from(b' ' + digit);
    let mut text = String::new();
    for &byte in bytes {
        let rank = rank_of[usize::from(byte)];
        if rank < SINGLE_DIGITS {
            text.push(character(rank));
        } else {
            let pair = rank - SINGLE_DIGITS;
            text.push(character(SINGLE_DIGITS + pair / DIGITS));
            text.push(character(pair % DIGITS));
        }
    }
    json!({ "bytesByRank": bytes_by_rank, "length": bytes.len(), "text": text })
}

/// All 256 values, ordered by how often they occur in `bytes`.
fn commonest_first(bytes: &[u8]) -> Vec<u8> {
    let mut counts = [0_usize; 256];
    for &byte in bytes {
        counts[usize::from(byte)] += 1;
    }
    let mut values: Vec<u8> = (0..=u8::MAX).collect();
    values.sort_by_key(|&value| Reverse(counts[usize::from(value)]));
    values
}
