//! Finds the web assets that the library embeds, or builds them.
//!
//! A published crate carries them in `assets/`, and in a checkout `cargo xtask` keeps that folder fresh. Only a build
//! straight from git has none. It builds them from a copy of the sources, to leave cargo's checkout untouched.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let package = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets this"));
    let mut assets = package.join("assets");
    if assets.join("client.js").exists() {
        println!("cargo::rerun-if-changed=assets");
    } else {
        println!("cargo::rerun-if-changed=build.rs");
        let copy = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets this")).join("web");
        copy_sources(package.parent().expect("the crate is inside its workspace"), &copy)?;
        build_assets(&copy)?;
        assets = copy.join("server/assets");
    }
    println!("cargo::rustc-env=SERVER_METHODS_ASSETS={}", assets.display());
    Ok(())
}

fn copy_sources(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (source, name) = (entry.path(), entry.file_name());
        if ["target", "node_modules", ".git"].iter().any(|skipped| name == *skipped) || to.starts_with(&source) {
            continue;
        }
        if source.is_dir() {
            copy_sources(&source, &to.join(name))
        } else {
            fs::copy(&source, to.join(name)).map(drop)
        }?;
    }
    Ok(())
}

fn build_assets(workspace: &Path) -> io::Result<()> {
    let mut cargo = Command::new(env::var_os("CARGO").expect("cargo sets this"));
    cargo.args(["xtask", "assets"]).current_dir(workspace).stdout(io::stderr());
    // These describe the outer build, whose target and flags are not the client's.
    for variable in ["CARGO_ENCODED_RUSTFLAGS", "CARGO_BUILD_TARGET", "RUSTFLAGS", "RUSTC_WORKSPACE_WRAPPER"] {
        cargo.env_remove(variable);
    }
    // A dependency's build must not install system packages. It names what is missing instead.
    cargo.env("CARGO_TARGET_DIR", workspace.join("target")).env("XTASK_NO_INSTALL", "1");
    if !cargo.status()?.success() {
        println!(
            "cargo::error=cannot build the browser client, which needs Node 20 with npm, and Rust's wasm32 target"
        );
        std::process::exit(1);
    }
    Ok(())
}
