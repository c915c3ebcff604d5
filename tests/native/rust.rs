//! Rust programs on the safe API.

use crate::support::{AERODROME, Ran, command, library_directory, run, source};

/// Builds `file` at each level of optimisation, and hands `check` a way to run it behind some words.
fn with_each_build(file: &str, check: impl Fn(&dyn Fn(&str, &[&str]) -> Ran)) {
    let (directory, libraries) = (tempfile::tempdir().unwrap(), library_directory());
    let program = directory.path().join("program");
    for level in ["-Copt-level=0", "-Copt-level=3"] {
        let mut rustc = command("rustc");
        rustc.args(["--edition=2024", "-g", "-Dwarnings", level, "-L"]).arg(&libraries);
        rustc.arg(format!("--extern=aerodrome={}/libaerodrome.rlib", libraries.display()));
        run(rustc.arg(source(file)).arg("-o").arg(&program)).stays_silent();
        check(&|options, words| run(command("env").args(words).arg(&program).env("AERODROME_OPTIONS", options)));
    }
}

#[test]
fn each_call_has_its_conflicts_and_no_others() {
    with_each_build("tests/programs/rust_api.rs", |run| {
        assert_eq!(run("", &[]).reports().stdout, "update writer mutex poisoned at 3\n");
    });
}

#[test]
fn the_example_is_reported_with_its_own_lines_and_its_fix_stays_silent() {
    with_each_build("examples/rust/bug.rs", |run| {
        let found = run("provoke=1", &[AERODROME, "run", "--runs=10", "--"]).reports();
        found.says("SEATS").says("bug::book bug.rs:10").says("bug.rs:12 in book");
    });
    with_each_build("examples/rust/fixed.rs", |run| _ = run("provoke=1", &[]).stays_silent().prints("0 seats left"));
}
