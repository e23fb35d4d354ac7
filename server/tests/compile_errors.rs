//! What the macros say about a mistake. Each program in `compile_errors/` must fail as the `.stderr` file beside it
//! says. `SNAPSHOTS=overwrite` renews those files.
//!
//! rustc checks the programs against the library that cargo has just built, so no dependency is compiled again.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const PROGRAMS: &str = "tests/compile_errors";

#[test]
fn each_mistake_is_a_compile_error_that_says_what_to_write() {
    let library = library();
    let mut programs: Vec<PathBuf> = files_in(Path::new(PROGRAMS));
    programs.retain(|file| file.extension().is_some_and(|extension| extension == "rs"));
    assert!(!programs.is_empty());

    for program in programs {
        let actual = normalize(&compile_errors(&program, &library));
        let snapshot = program.with_extension("stderr");
        if env::var("SNAPSHOTS").is_ok_and(|value| value == "overwrite") {
            fs::write(&snapshot, &actual).unwrap();
        }
        let expected = fs::read_to_string(&snapshot).unwrap_or_default();
        assert!(actual == expected, "{} has:\n\n{expected}\nbut rustc says:\n\n{actual}", snapshot.display());
    }
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// The library lies beside this test, once for each set of features. The newest was built from the present sources.
fn library() -> PathBuf {
    let this_test = env::current_exe().unwrap();
    let mut builds = files_in(this_test.parent().unwrap());
    builds.retain(|file| {
        let name = file.file_name().unwrap().to_string_lossy();
        name.starts_with("libserver_methods-") && name.ends_with(".rlib")
    });
    builds.sort_by_key(|file| file.metadata().unwrap().modified().unwrap());
    builds.pop().expect("cargo builds the library before its tests")
}

fn compile_errors(program: &Path, library: &Path) -> String {
    let scratch = tempfile::tempdir().unwrap();
    let output = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
        // The library knows its sources by their paths from the workspace, and rustc quotes them.
        .current_dir("..")
        .arg(Path::new("server").join(program))
        .args(["--edition=2024", "--emit=metadata", "--allow=dead_code", "--diagnostic-width=140"])
        .arg(format!("--extern=server_methods={}", library.display()))
        .arg(format!("-Ldependency={}", library.parent().unwrap().display()))
        .arg(format!("--out-dir={}", scratch.path().display()))
        .output()
        .unwrap();
    assert!(!output.status.success(), "{} compiles, and should not", program.display());
    String::from_utf8(output.stderr).unwrap().replace(&format!("server/{PROGRAMS}"), PROGRAMS)
}

/// Drops rustc's closing remarks, and what would change with every edit of the library.
fn normalize(errors: &str) -> String {
    let mut diagnostics = Vec::new();
    for diagnostic in errors.split("\n\n") {
        if diagnostic.starts_with("error: aborting due to") {
            break;
        }
        diagnostics.push(narrow_margin(hide_library_details(diagnostic)));
    }
    diagnostics.join("\n")
}

/// Hides where the library is, its line numbers, and how many types implement a trait.
fn hide_library_details(diagnostic: &str) -> Vec<String> {
    let mut lines = Vec::new();
    let mut quotes_library = false;
    for line in diagnostic.lines() {
        let text = line.trim_start();
        let indent = &line[..line.len() - text.len()];
        if let Some((arrow @ ("-->" | ":::"), place)) = text.split_once(' ') {
            quotes_library = !place.starts_with(PROGRAMS);
            if quotes_library {
                lines.push(format!("{indent}{arrow} {}", file_in_library(place)));
                continue;
            }
        }

        if text.starts_with("and ") && text.ends_with(" others") {
            lines.push(format!("{indent}and $N others"));
        } else if quotes_library {
            let after_number = text.trim_start_matches(|letter: char| letter.is_ascii_digit());
            lines.push(format!("{after_number:>width$}", width = line.chars().count()));
        } else {
            lines.push(line.to_owned());
        }
    }
    lines
}

/// `src/a.rs`, of `server/src/a.rs:3:1`.
fn file_in_library(place: &str) -> &str {
    let start = place.rfind("src/").unwrap_or(0);
    place[start..].split(':').next().unwrap()
}

/// The margin is as wide as the longest line number, which may be one that is now hidden.
fn narrow_margin(mut lines: Vec<String>) -> String {
    let is_in_margin = |line: &str| line.starts_with(|letter: char| letter == ' ' || letter.is_ascii_digit());
    let has_room = |line: &str| {
        let is_numbered = line.trim_start().starts_with(|letter: char| letter.is_ascii_digit());
        line.starts_with(if is_numbered { " " } else { "  " })
    };
    while lines.iter().any(|line| is_in_margin(line)) && lines.iter().all(|line| !is_in_margin(line) || has_room(line))
    {
        for line in lines.iter_mut().filter(|line| is_in_margin(line)) {
            line.remove(0);
        }
    }
    lines.join("\n") + "\n"
}
