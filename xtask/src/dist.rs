//! What users install.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use crate::programs;
use crate::shell::{self, Result, Run, command, say};

const CRATES: [&str; 3] = ["server-methods-protocol", "server-methods-macros", "server-methods"];

pub(crate) fn build() -> Result {
    let programs = programs::for_release("--bin server-methods")?;
    let dist = shell::target().join("dist");
    pack_client(&dist)?;

    let binary = dist.join("server-methods");
    // A program that is running can be removed, but not overwritten.
    let _ = fs::remove_file(&binary);
    fs::copy(programs.join("server-methods"), &binary)?;

    pack_crates(&dist)?;
    say(&format!("the binary, the npm tarball and the crates are in {}", dist.display()));
    Ok(())
}

/// Gives the path of the npm tarball.
pub(crate) fn pack_client(destination: &Path) -> Result<PathBuf> {
    say("packing the npm package");
    let stage = shell::target().join("npm");
    let _ = fs::remove_dir_all(&stage);
    shell::write(stage.join("package.json"), published_manifest()?)?;
    shell::copy("client/README.md", stage.join("README.md"))?;
    for license in ["LICENSE-MIT", "LICENSE-APACHE"] {
        shell::copy(license, stage.join(license))?;
    }
    for entry in fs::read_dir("client/dist")? {
        let file = entry?.path();
        shell::copy(&file, stage.join(&file))?;
    }

    fs::create_dir_all(destination)?;
    let name = command("npm pack --silent --pack-destination").arg(destination).current_dir(stage).read();
    Ok(destination.join(name.ok_or("`npm pack` failed")?))
}

/// The root `package.json`, less what only building needs.
fn published_manifest() -> Result<String> {
    let mut manifest: Map<String, Value> = serde_json::from_slice(&fs::read("package.json")?)?;
    manifest.retain(|key, _| key != "devDependencies" && key != "scripts");
    Ok(serde_json::to_string_pretty(&manifest)?)
}

pub(crate) fn pack_crates(destination: &Path) -> Result {
    say("packing the crates");
    // The assets are built files that git does not know, which cargo calls dirty.
    let mut cargo = command("cargo package --quiet --no-verify --allow-dirty");
    for name in CRATES {
        cargo.args(["--package", name]);
    }
    cargo.run()?;

    for name in CRATES {
        let file = format!("{name}-{}.crate", env!("CARGO_PKG_VERSION"));
        shell::copy(shell::target().join("package").join(&file), destination.join(&file))?;
    }
    Ok(())
}
