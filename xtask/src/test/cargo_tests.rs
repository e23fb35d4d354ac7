//! The Rust tests: turns a selection into runs of `cargo test`.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::job::Job;
use super::selection::Selection;
use super::suite::Suite;
use crate::shell::{Result, Run, command, say};
use crate::tools;

/// One `cargo test`.
#[derive(Debug, PartialEq)]
pub(super) struct CargoRun {
    /// Cargo's flags that choose the package and its targets.
    scope: Vec<String>,
    /// Parts of tests' paths, of which one must match.
    filters: Vec<String>,
}

impl CargoRun {
    /// Apart from running, so that the compiler's progress and errors show at once, and it slows no other test.
    pub(super) fn compile(&self) -> Result {
        tools::c_compiler()?;
        say("compiling the Rust tests");
        self.cargo_test().arg("--no-run").run()
    }

    pub(super) fn job(&self) -> Job {
        let mut cargo = self.cargo_test();
        cargo.args(["--no-fail-fast", "--"]).args(&self.filters);
        let words = [&["rust".to_owned()], self.scope.as_slice(), self.filters.as_slice()].concat();
        Job { title: words.join(" "), command: cargo, runs_alone: false }
    }

    fn cargo_test(&self) -> Command {
        let mut cargo = command("cargo test");
        cargo.args(&self.scope);
        cargo
    }
}

pub(super) fn find(selection: &Selection) -> Result<Vec<CargoRun>> {
    let mut runs = Vec::new();
    if !selection.has_suite(Suite::Rust) {
        return Ok(runs);
    }
    let names = &selection.names;

    if selection.files.is_empty() {
        if names.is_empty() || may_have_test(Path::new("."), names)? {
            runs.push(CargoRun { scope: Vec::new(), filters: names.clone() });
            // It is no default member, because its dependencies would change the features of the server's.
            runs.push(CargoRun { scope: vec!["--package=xtask".to_owned()], filters: names.clone() });
        }
        return Ok(runs);
    }

    for file in selection.files.iter().filter(|file| file.ends_with(".rs")) {
        let mut run = run_of_file(file)?;
        if !names.is_empty() {
            run.filters = names.clone();
        }
        runs.push(run);
    }
    Ok(runs)
}

/// Whether a Rust file under `folder` has both tests and one of the names. If none has, nothing need be compiled.
fn may_have_test(folder: &Path, names: &[String]) -> Result<bool> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let is_generated = [".git", "node_modules", "target"].iter().any(|name| path.ends_with(name));
        if path.is_dir() && !is_generated && may_have_test(&path, names)? {
            return Ok(true);
        }
        if path.extension().is_some_and(|extension| extension == "rs") {
            let source = fs::read_to_string(&path)?;
            if names.iter().any(|name| declares_test(&source, name)) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

fn declares_test(source: &str, name: &str) -> bool {
    let function = name.rsplit("::").next().unwrap_or(name);
    let is_identifier = function.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    let has_tests = source.contains("#[test]") || source.contains("::test");
    is_identifier && has_tests && source.lines().any(|line| line.contains("fn ") && line.contains(function))
}

/// The tests in a source file, and in the modules below it.
fn run_of_file(file: &str) -> Result<CargoRun> {
    let path = file.trim_end_matches(".rs");
    if let Some((package, module)) = path.split_once("/src/") {
        let target = if package == "xtask" { "--bins" } else { "--lib" };
        return Ok(run_of_module(package, target, module));
    }
    if let Some((package, inside)) = path.split_once("/tests/") {
        let (test, module) = inside.split_once('/').unwrap_or((inside, "main"));
        return Ok(run_of_module(package, &format!("--test={test}"), module));
    }
    Err(format!("{file} is in no crate's src or tests folder").into())
}

/// `module` is a file's path from the target's folder, less `.rs`.
fn run_of_module(package_folder: &str, target: &str, module: &str) -> CargoRun {
    let scope = vec![format!("--manifest-path={package_folder}/Cargo.toml"), target.to_owned()];
    let mut filters = Vec::new();
    if module != "lib" && module != "main" {
        let path = module.trim_end_matches("/mod").replace('/', "::");
        filters.push(format!("{path}::"));
    }
    CargoRun { scope, filters }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn title_of(file: &str) -> String {
        run_of_file(file).unwrap().job().title
    }

    #[test]
    fn a_source_file_selects_its_module_of_the_library() {
        assert_eq!(title_of("server/src/a/b.rs"), "rust --manifest-path=server/Cargo.toml --lib a::b::");
        assert_eq!(title_of("server/src/a/mod.rs"), "rust --manifest-path=server/Cargo.toml --lib a::");
        assert_eq!(title_of("protocol/src/lib.rs"), "rust --manifest-path=protocol/Cargo.toml --lib");
    }

    #[test]
    fn a_file_under_tests_selects_its_test_program() {
        assert_eq!(title_of("server/tests/a.rs"), "rust --manifest-path=server/Cargo.toml --test=a");
        assert_eq!(title_of("server/tests/a/b.rs"), "rust --manifest-path=server/Cargo.toml --test=a b::");
    }

    #[test]
    fn only_a_functions_name_can_be_that_of_a_rust_test() {
        let source = "#[test]\nfn sums_are_exact() {} // sums are exact";
        assert!(declares_test(source, "are_exact"));
        assert!(declares_test(source, "sums::tests::sums_are_exact"));
        assert!(!declares_test(source, "sums are exact"));
        assert!(!declares_test(source, "products"));
    }
}
