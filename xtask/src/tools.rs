//! Finds the tools that a task needs. It installs what it may, and otherwise gives the command.

use std::path::Path;

use crate::shell::{Result, Run, command, is_fresh, is_on_path, say};

/// Set where nothing outside the project may be changed.
pub(crate) fn may_install() -> bool {
    std::env::var_os("XTASK_NO_INSTALL").is_none()
}

pub(crate) fn install_packages(purpose: &str, packages: &str) -> Result {
    let install = format!("apt-get install -y --no-install-recommends {packages}");
    let is_root = command("id -u").read().as_deref() == Some("0");
    if !(may_install() && is_on_path("apt-get") && (is_root || command("sudo -n true").read().is_some())) {
        return Err(format!(
            "{purpose} is missing. On Debian, install it with:\n  sudo apt-get update && sudo {install}"
        )
        .into());
    }
    say(&format!("installing {purpose}: {install}"));
    let prefix = if is_root { "env" } else { "sudo -n env" };
    ["apt-get update", &install].iter().try_for_each(|line| {
        command(&format!("{prefix} DEBIAN_FRONTEND=noninteractive {line}")).stdout(std::io::stderr()).run()
    })
}

fn require(purpose: &str, programs: &[&str], packages: &str) -> Result {
    if programs.iter().any(|program| is_on_path(program)) { Ok(()) } else { install_packages(purpose, packages) }
}

/// The npm packages of a folder, as its lock file has them.
pub(crate) fn node_modules(folder: &str) -> Result {
    let version = command("node --version").read().unwrap_or_default();
    let major: u32 =
        version.trim_start_matches('v').split('.').next().and_then(|major| major.parse().ok()).unwrap_or(0);
    if major < 20 || !is_on_path("npm") {
        return Err(
            "Node 20 or later, with npm, is missing. Install it from nodejs.org, or with your package manager".into()
        );
    }
    let folder = Path::new(folder);
    if is_fresh(folder.join("node_modules/.package-lock.json"), folder.join("package-lock.json")) {
        return Ok(());
    }
    say(&format!("installing the npm packages of {}", folder.display()));
    command("npm ci --ignore-scripts --include=dev --no-audit --no-fund")
        .current_dir(folder)
        .stdout(std::io::stderr())
        .run()
}

pub(crate) fn c_compiler() -> Result {
    require("a C compiler, for SQLite and QuickJS,", &["cc"], "build-essential")
}

pub(crate) fn chromium() -> Result {
    if std::env::var_os("CHROMIUM").is_some() {
        return Ok(());
    }
    require("Chromium", &["chromium", "chromium-browser", "google-chrome"], "chromium fonts-dejavu-core")
}

pub(crate) fn firefox() -> Result {
    if std::env::var_os("FIREFOX").is_some() {
        Ok(())
    } else {
        require("Firefox", &["firefox-esr", "firefox"], "firefox-esr")
    }
}

pub(crate) fn postgres() -> Result {
    let versions = Path::new("/usr/lib/postgresql").read_dir().into_iter().flatten().flatten();
    let is_installed = { versions }.any(|version| version.path().join("bin/initdb").exists());
    if is_installed { Ok(()) } else { require("PostgreSQL", &["initdb"], "postgresql") }
}

/// What the deployment tests put around the server, and look at it with.
pub(crate) fn operations() -> Result {
    require("sqlite3", &["sqlite3"], "sqlite3")?;
    require("ps", &["ps"], "procps")?;
    require("prlimit", &["prlimit"], "util-linux")?;
    require("OpenSSL", &["openssl"], "openssl")?;
    if Path::new("/usr/sbin/nginx").exists() { Ok(()) } else { require("nginx", &["nginx"], "nginx-light") }
}

/// The tutorial's commands use it.
pub(crate) fn curl() -> Result {
    require("curl", &["curl"], "curl")
}

pub(crate) fn load_generators() -> Result {
    require("wrk", &["wrk"], "wrk")?;
    require("pip, for PocketBase,", &["pip", "pip3"], "python3-pip")
}

pub(crate) fn rust_linters() -> Result {
    if command("cargo fmt --version").read().and(command("cargo clippy --version").read()).is_some() {
        return Ok(());
    }
    say("installing rustfmt and clippy");
    command("rustup component add rustfmt clippy").run()
}
