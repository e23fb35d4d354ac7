//! Running commands, and writing files.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::SystemTime;
use std::{env, fs};

pub(crate) type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The workspace's folder, which is the current folder of every task.
pub(crate) fn root() -> PathBuf {
    // One target folder may serve several copies of the sources, so where it runs counts before where it was built.
    let package = env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    let mut folder = PathBuf::from(package);
    folder.pop();
    folder
}

pub(crate) fn target() -> PathBuf {
    root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

pub(crate) fn say(text: &str) {
    eprintln!("\n==> {text}");
}

/// `line` is a program and its arguments, with single spaces between them.
pub(crate) fn command(line: &str) -> Command {
    let mut words = line.split(' ');
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words);
    // `cargo run` set these for us. Build scripts that see them change would run again, and rebuild half the tree.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(&name);
        }
    }
    command
}

pub(crate) trait Run {
    /// Fails unless the command succeeds.
    fn run(&mut self) -> Result;
    /// What it prints, if it succeeds.
    fn read(&mut self) -> Option<String>;

    /// Whether it succeeds. It prints nothing.
    fn succeeds(&mut self) -> bool {
        self.read().is_some()
    }
}

impl Run for Command {
    fn run(&mut self) -> Result {
        match self.status() {
            Ok(status) if status.success() => Ok(()),
            Ok(status) => Err(format!("`{}` failed ({status})", spell(self)).into()),
            Err(error) => Err(format!("cannot run `{}`: {error}", spell(self)).into()),
        }
    }

    fn read(&mut self) -> Option<String> {
        let output = self.stderr(Stdio::null()).output().ok()?;
        if !output.status.success() {
            return None;
        }
        Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
    }
}

fn spell(command: &Command) -> String {
    let mut words = vec![command.get_program().to_string_lossy()];
    for argument in command.get_args() {
        words.push(argument.to_string_lossy());
    }
    words.join(" ")
}

pub(crate) fn is_on_path(program: &str) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path).any(|folder| folder.join(program).is_file())
}

/// Leaves an unchanged file alone, so that cargo does not rebuild what embeds it.
pub(crate) fn write(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result {
    let path = path.as_ref();
    let contents = contents.as_ref();
    if fs::read(path).is_ok_and(|present| present == contents) {
        return Ok(());
    }
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    Ok(fs::write(path, contents)?)
}

pub(crate) fn copy(from: impl AsRef<Path>, to: impl AsRef<Path>) -> Result {
    let from = from.as_ref();
    let contents = fs::read(from).map_err(|error| format!("{}: {error}", from.display()))?;
    write(to, contents)
}

/// Whether `output` exists, and is no older than `input`.
pub(crate) fn is_fresh(output: impl AsRef<Path>, input: impl AsRef<Path>) -> bool {
    let Some(made) = modified(output.as_ref()) else {
        return false;
    };
    modified(input.as_ref()).is_none_or(|changed| made >= changed)
}

fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).ok()?.modified().ok()
}
