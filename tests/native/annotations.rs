//! ThreadSanitizer's annotations, and abseil's locks.

use crate::support::{COMPILERS, Program, checking_compiler, command, run, run_patiently};

/// What every kind of lock must give.
fn holds_are_seen(program: &Program) {
    program.run("critical_sections=0 exitcode=0", &[]).exits(0).prints("as expected").says_times("warning", 0);
    program.run("", &["nested"]).reports().says("critical section");
    program.run("", &["wait"]).stays_silent();
    if !program.is_preloaded() {
        program.run("atomic=one_hold provoke=1", &["one_hold"]).stays_silent();
        run_patiently(&mut program.command("atomic=two_holds provoke=1", &["two_holds"])).reports();
        program.run("atomic=lock_when", &["lock_when"]).stays_silent();
    }
}

#[test]
fn annotations_mean_what_they_do_to_thread_sanitizer() {
    for program in Program::instrumented("tests/programs/annotations.c", &[]) {
        holds_are_seen(&program);
        program.run("", &["unfinished"]).exits(0).says("without its counterpart");
    }
}

const ABSEIL: &str = "tests/programs/abseil.cpp";

fn abseil_flags() -> String {
    run(command("pkg-config").args(["--libs", "absl_synchronization"])).stays_silent().stdout
}

#[test]
fn abseil_as_it_is_packaged() {
    let flags = abseil_flags();
    let flags: Vec<&str> = flags.split_whitespace().collect();
    // Calls go through entries that are filled in late, that are read-only, and that hold addresses.
    let bindings = [&["-Wl,-z,lazy"][..], &["-Wl,-z,relro,-z,now", "-fno-plt"]];
    for (compiler, binding) in COMPILERS.into_iter().zip(bindings) {
        let program = Program::build(checking_compiler(compiler, ABSEIL), ABSEIL, &[&flags, binding].concat(), false);
        holds_are_seen(&program);
        program.run("", &["await"]).stays_silent();
    }
    holds_are_seen(&Program::ordinary_with(ABSEIL, "libaerodrome.so", &flags, true));
}

#[test]
fn abseil_in_another_namespace_and_with_its_newer_names() {
    const RENAMED: &str = "tests/programs/renamed_abseil.c";
    let library = Program::build(command("gcc"), RENAMED, &["-DLIBRARY", "-shared", "-fPIC"], false);
    for program in Program::instrumented(RENAMED, &[library.path.to_str().unwrap()]) {
        program.run("critical_sections=0", &[]).reports().prints("as expected");
    }
}

#[test]
fn a_static_abseil_that_was_not_rebuilt_gets_a_warning() {
    let flags = format!("-Wl,-Bstatic,--start-group {} -Wl,--end-group,-Bdynamic", abseil_flags());
    let flags: Vec<&str> = flags.split_whitespace().collect();
    let program = Program::build(checking_compiler(COMPILERS[0], ABSEIL), ABSEIL, &flags, false);
    program.run("", &["one_hold"]).exits(0).says("static copy of abseil");
}
