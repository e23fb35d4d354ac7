//! Which builds may go without the web assets. `tests/packaging` shows that the others get the real ones.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const TRIED_TO_BUILD: &str = "cargo::error=cannot build the browser client";
const WENT_WITHOUT: &str = "cargo::rustc-env=SERVER_METHODS_NO_ASSETS=";

/// A workspace with no assets, and the compiled build script.
struct Checkout {
    folder: tempfile::TempDir,
}

impl Checkout {
    fn new() -> Self {
        let checkout = Self { folder: tempfile::tempdir().unwrap() };
        checkout.write("client/js/api.ts");
        checkout.write("server/Cargo.toml");
        let status = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
            .args(["build.rs", "--edition=2024", "--out-dir"])
            .arg(checkout.path("target"))
            .status();
        assert!(status.unwrap().success());
        checkout
    }

    fn path(&self, relative: &str) -> PathBuf {
        self.folder.path().join(relative)
    }

    fn write(&self, file: &str) {
        let path = self.path(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "").unwrap();
    }

    /// What the script tells cargo. Its own cargo is `false`, so an attempt to build the assets fails at once.
    fn build(&self, profile: &str, started_in: Option<&Path>) -> String {
        let mut script = Command::new(self.path("target/build"));
        script
            .env("CARGO", "false")
            .env("CARGO_MANIFEST_DIR", self.path("server"))
            .env("OUT_DIR", self.path("target/out"))
            .env("PROFILE", profile);
        match started_in {
            Some(folder) => script.env("SERVER_METHODS_CHECKOUT", folder),
            None => script.env_remove("SERVER_METHODS_CHECKOUT"),
        };
        String::from_utf8(script.output().unwrap().stdout).unwrap()
    }
}

#[test]
fn a_debug_build_in_the_checkout_goes_without_and_says_so() {
    let checkout = Checkout::new();
    let output = checkout.build("debug", Some(&checkout.path(".")));
    assert!(output.contains(WENT_WITHOUT) && output.contains("cargo::warning="), "{output}");

    let client = fs::read_to_string(checkout.path("target/out/no-assets/client.js")).unwrap();
    assert!(client.starts_with("throw ") && client.contains("cargo xtask assets"), "{client}");
}

#[test]
fn every_other_build_makes_the_assets_or_fails() {
    let checkout = Checkout::new();
    let release = checkout.build("release", Some(&checkout.path(".")));
    let as_dependency = checkout.build("debug", None);
    let from_another_checkout = checkout.build("debug", Some(Path::new(env!("CARGO_MANIFEST_DIR"))));
    for output in [release, as_dependency, from_another_checkout] {
        assert!(output.contains(TRIED_TO_BUILD) && !output.contains(WENT_WITHOUT), "{output}");
    }
}

#[test]
fn assets_that_are_there_are_used() {
    let checkout = Checkout::new();
    checkout.write("server/assets/client.js");
    let output = checkout.build("debug", Some(&checkout.path(".")));
    let expected = format!("SERVER_METHODS_ASSETS={}\n", checkout.path("server/assets").display());
    assert!(output.contains(&expected) && !output.contains(WENT_WITHOUT), "{output}");
}
