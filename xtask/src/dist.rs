//! What users install.

use std::fs;
use std::path::{Path, PathBuf};

use crate::shell::{self, Result, Run, command, say};
use crate::{assets, tools};

/// Builds the server's programs with fresh assets, and gives the folder that they are in.
pub(crate) fn build_programs(release: bool, packages: &str) -> Result<PathBuf> {
    tools::c_compiler()?;
    assets::build()?;
    say(if release {
        "compiling the server for release; the first time takes some minutes"
    } else {
        "compiling the server"
    });
    command(&format!("cargo build {packages}")).args(release.then_some("--release")).run()?;
    Ok(shell::target().join(if release { "release" } else { "debug" }))
}

pub(crate) fn build() -> Result {
    let (programs, dist) = (build_programs(true, "--bin server-methods")?, shell::target().join("dist"));
    pack_client(&dist)?;
    let _ = fs::remove_file(dist.join("server-methods"));
    fs::copy(programs.join("server-methods"), dist.join("server-methods"))?;
    pack_crates(&dist)?;
    say(&format!("the binary, the npm tarball and the crates are in {}", dist.display()));
    Ok(())
}

/// The root manifest, less what only building needs, with the package's own README.
pub(crate) fn pack_client(destination: &Path) -> Result<PathBuf> {
    say("packing the npm package");
    let stage = shell::target().join("npm");
    let _ = fs::remove_dir_all(&stage);
    let mut manifest: serde_json::Map<_, serde_json::Value> = serde_json::from_slice(&fs::read("package.json")?)?;
    manifest.retain(|key, _| key != "devDependencies" && key != "scripts");
    shell::write(stage.join("package.json"), serde_json::to_string_pretty(&manifest)?)?;
    shell::copy("client/README.md", stage.join("README.md"))?;
    let built = fs::read_dir("client/dist")?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    for file in built.into_iter().chain(["LICENSE-MIT".into(), "LICENSE-APACHE".into()]) {
        shell::copy(&file, stage.join(&file))?;
    }
    fs::create_dir_all(destination)?;
    let name = command("npm pack --silent --pack-destination").arg(destination).current_dir(stage).read();
    Ok(destination.join(name.ok_or("`npm pack` failed")?))
}

pub(crate) fn pack_crates(destination: &Path) -> Result {
    say("packing the crates");
    let crates = ["server-methods-protocol", "server-methods-macros", "server-methods"];
    // The assets are built files that git does not know, which cargo calls dirty.
    command("cargo package --quiet --no-verify --allow-dirty")
        .args(crates.map(|name| format!("--package={name}")))
        .run()?;
    let files = crates.map(|name| format!("{name}-{}.crate", env!("CARGO_PKG_VERSION")));
    files.iter().try_for_each(|file| shell::copy(shell::target().join("package").join(file), destination.join(file)))
}
