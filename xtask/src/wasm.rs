//! Compiles the client crate, and generates its JavaScript glue.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use crate::shell::{self, Result, Run, command, is_fresh, say};
use crate::tools;

const TARGET: &str = "wasm32-unknown-unknown";
const DEBIAN_PACKAGES: &str = "rustc-web cargo-web rust-web-src rust-web-clippy";
const DOWNLOAD_TIME: Duration = Duration::from_secs(90);
pub(crate) const OPTIMIZED: &str = "client/generated/client.wasm";

enum Route {
    /// The toolchain has the target's standard library.
    Installed,
    /// Debian's Rust builds the standard library from source, for machines that cannot download it.
    FromSource,
}

fn sysroot(rustc: &str) -> Option<PathBuf> {
    command(&format!("{rustc} --print sysroot")).read().map(PathBuf::from)
}

fn find_route() -> Option<Route> {
    if sysroot("rustc")?.join("lib/rustlib").join(TARGET).exists() {
        return Some(Route::Installed);
    }
    let has_source = sysroot("/usr/bin/rustc")?.join("lib/rustlib/src/rust/library/Cargo.lock").exists();
    (has_source && Path::new("/usr/bin/cargo-clippy").exists()).then_some(Route::FromSource)
}

fn route() -> Result<Route> {
    let advice = format!("Rust's target {TARGET} is missing. Install it with:\n  rustup target add {TARGET}");
    if find_route().is_none() && tools::may_install() {
        say(&format!("installing Rust's target {TARGET}"));
        if let Ok(mut rustup) = command(&format!("rustup target add {TARGET}")).spawn() {
            let started = Instant::now();
            while rustup.try_wait()?.is_none() && started.elapsed() < DOWNLOAD_TIME {
                std::thread::sleep(Duration::from_millis(200));
            }
            let _ = rustup.kill().and_then(|()| rustup.wait());
        }
        if find_route().is_none() {
            let fallback =
                tools::install_packages("Debian's Rust, which can build that target from source,", DEBIAN_PACKAGES);
            fallback.map_err(|error| format!("{advice}\nIf that cannot download: {error}"))?;
        }
    }
    Ok(find_route().ok_or(advice)?)
}

fn target_folder() -> PathBuf {
    shell::target().join("client")
}

/// `cargo VERB` for the client crate.
pub(crate) fn cargo(verb: &str) -> Result<Command> {
    let arguments = format!("{verb} --package server-methods-client --profile wasm --target {TARGET}");
    let mut cargo = match route()? {
        Route::Installed => command(&format!("cargo {arguments}")),
        Route::FromSource => {
            // Debian's Rust has no wasm linker, so it borrows that of the usual toolchain.
            let libraries = command("rustc --print target-libdir").read().ok_or("rustc does not run")?;
            let program = if verb == "clippy" { "cargo-clippy" } else { "cargo" };
            let mut cargo = command(&format!("/usr/bin/{program} {arguments} -Zbuild-std=std,panic_abort"));
            cargo.env(
                "CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER",
                Path::new(&libraries).with_file_name("bin/rust-lld"),
            );
            cargo.env("PATH", format!("/usr/bin:{}", std::env::var("PATH")?)).env("CARGO", "/usr/bin/cargo");
            cargo.env("RUSTC", "/usr/bin/rustc").env("RUSTC_BOOTSTRAP", "1").env_remove("LD_LIBRARY_PATH");
            cargo
        }
    };
    // Panic messages name source files, and the builder's home folder is nobody's business.
    let home = std::env::var("CARGO_HOME").or_else(|_| std::env::var("HOME"))?;
    cargo
        .env("CARGO_ENCODED_RUSTFLAGS", format!("--remap-path-prefix={home}="))
        .env("CARGO_TARGET_DIR", target_folder());
    Ok(cargo)
}

/// Fills `client/generated`.
pub(crate) fn build() -> Result {
    say("compiling the client to wasm");
    cargo("build")?.run()?;
    let compiled = target_folder().join(TARGET).join("wasm/server_methods_client.wasm");
    if is_fresh("client/generated/wasm.ts", &compiled) {
        return Ok(());
    }
    let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
    bindgen.input_path(&compiled).out_name("client").web(true)?.typescript(true).omit_default_module_path(true);
    bindgen.generate("client/generated")?;
    let features = "--enable-bulk-memory --enable-reference-types --enable-multivalue --enable-sign-ext --enable-nontrapping-float-to-int";
    let optimize =
        format!("-Oz --strip-debug --strip-producers {features} client/generated/client_bg.wasm -o {OPTIMIZED}");
    command(&format!("node node_modules/binaryen/bin/wasm-opt {optimize}")).run()?;
    Ok(std::fs::write("client/generated/wasm.ts", format!("export default {};\n", pack(&std::fs::read(OPTIMIZED)?)))?)
}

/// The module as ASCII text for `client/js/unpack.ts`: one character for each of the 93 commonest bytes, and two for
/// the others. Gzipped, that is as small as the bytes themselves, where base64 would be over a quarter larger.
fn pack(bytes: &[u8]) -> serde_json::Value {
    let mut by_rank: Vec<u8> = (0..=255).collect();
    by_rank.sort_by_cached_key(|wanted| std::cmp::Reverse(bytes.iter().filter(|byte| *byte == wanted).count()));
    let digits = |byte: &u8| match by_rank.iter().position(|ranked| ranked == byte).unwrap_or_default() as u8 {
        rank @ ..93 => vec![rank],
        rank => vec![93 + (rank - 93) / 95, (rank - 93) % 95],
    };
    let text: String = bytes.iter().flat_map(digits).map(|digit| char::from(digit + 32)).collect();
    serde_json::json!({ "bytesByRank": by_rank, "length": bytes.len(), "text": text })
}
