//! Unedited Rust projects, under `cargo aerodrome`.

use std::process::Command;

use crate::support::{command, run, source};

fn cargo(project: &str, options: &str, words: &str) -> Command {
    let mut command = command(env!("CARGO_BIN_EXE_cargo-aerodrome"));
    command.arg("aerodrome").args(words.split(' ')).current_dir(source(project)).env("AERODROME_OPTIONS", options);
    command
        .env("CARGO_TARGET_DIR", format!("{}/{project}", env!("CARGO_TARGET_TMPDIR")))
        .env("CARGO_TERM_QUIET", "true");
    command.env("RUSTFLAGS", "--cfg users_flag -Dwarnings");
    command
}

#[test]
fn each_primitive_has_its_conflicts_and_no_others_and_only_the_violating_tests_fail() {
    let options = "atomic=scenes::region critical_sections=1";
    let ran = run(&mut cargo("tests/cargo", options, "test --locked --no-fail-fast -- --format=pretty"));
    let ran = ran.says("SUMMARY: AeroDrome").prints("12 passed; 13 failed").prints("interleave (line 7) ... ok");
    let mut results = ran.stdout.lines().filter(|line| line.starts_with("test ") && line.contains(" ... "));
    assert!(results.all(|line| line.contains("violating::") == line.ends_with("FAILED")), "{}", ran.stdout);
    assert_eq!(ran.stdout.matches("SUMMARY: AeroDrome: atomicity violation").count(), 13);

    run(&mut cargo("tests/cargo", "atomic=greet", "run -- --target x"))
        .exits(0)
        .prints("true [\"--target\", \"x\"]")
        .says("async functions are NOT checked: scenes::greet");
    run(&mut cargo("tests/cargo", "atomic=absent", "run")).exits(2).says("`absent` matches no instrumented function");
    run(&mut cargo("tests/cargo", "", "run --target wasm32-wasip1")).exits(2).says("wasm32-wasip1 cannot work");
}

#[test]
fn the_example_is_hunted_in_each_profile_and_its_fix_stays_silent() {
    for profile in ["--profile=dev", "--release"] {
        let example = |options, words: &str| {
            let mut command = cargo("examples/cargo", options, &words.replacen(' ', &format!(" {profile} "), 1));
            run(command.env("CARGO_PROFILE_RELEASE_LTO", "true").env("CARGO_PROFILE_RELEASE_STRIP", "true"))
        };
        example("", "hunt --json /dev/null bug").exits(66).prints("lib.rs:20 in seats::Show::book (");
        example("", "hunt fix").exits(0).prints("0 windows found");
        example("atomic=book_mended provoke=1", "test --lib fix").stays_silent().prints("1 passed");
    }
}
