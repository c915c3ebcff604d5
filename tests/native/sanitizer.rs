//! A program that was written for ThreadSanitizer links, and its calls are answered.

use std::collections::BTreeSet;

use crate::support::{AERODROME, COMPILERS, Program, checking_compiler, command, run};

const SANITIZER: &str = "tests/programs/sanitizer.c";

const PUBLIC: [&str; 7] =
    ["__tsan_", "__sanitizer_", "Annotate", "WTFAnnotate", "RunningOn", "Valgrind", "ThreadSanitizer"];
/// A program defines these for the sanitizer to call.
const CALLBACKS: [&str; 10] = [
    "__tsan_default_",
    "__tsan_on_report",
    "__tsan_on_initialize",
    "__tsan_on_finalize",
    "__tsan_symbolize_external",
    "__tsan_test_only_on_fork",
    "__sanitizer_weak_hook_",
    "__sanitizer_malloc_hook",
    "__sanitizer_free_hook",
    "__sanitizer_on_print",
];

/// The symbols that are defined in `files`, which the shell expands. The hidden ones of an archive are left out.
fn exported(files: &str) -> BTreeSet<String> {
    let script =
        format!("readelf -sW {files} | awk '$5 != \"LOCAL\" && $6 == \"DEFAULT\" && $7 != \"UND\" {{ print $8 }}'");
    run(command("sh").args(["-ec", &script])).stays_silent().stdout.lines().map(String::from).collect()
}

#[test]
fn every_public_call_of_thread_sanitizer_is_there() {
    let ours = exported(&format!("\"$('{AERODROME}' runtime)\""));
    for theirs in ["$(gcc -print-file-name=libtsan.so)", "$(clang -print-resource-dir)/lib/*/libclang_rt.tsan*.a"] {
        let has_prefix = |name: &String, prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
        let mut calls = exported(theirs);
        calls.retain(|name| has_prefix(name, &PUBLIC) && !has_prefix(name, &CALLBACKS));
        assert!(calls.contains("__tsan_mutex_pre_lock"), "{theirs}");
        assert_eq!(calls.difference(&ours).collect::<Vec<_>>(), [""; 0], "{theirs}");
    }
}

#[test]
fn the_services_of_a_sanitizer_are_answered() {
    for program in Program::instrumented(SANITIZER, &[]) {
        program.run("", &["services"]).exits(0).says("in services").says("in main").says_times("warning", 0);
        program.run("atomic=add_slowly", &["lose_update"]).reports().says("lost update");
    }
}

#[test]
fn undefined_behaviour_is_checked_in_the_same_build() {
    for program in Program::instrumented(SANITIZER, &["-fsanitize=thread,undefined"]) {
        program.run("atomic=add_slowly", &["overflow"]).reports().says("signed integer overflow");
    }
}

#[test]
fn atomics_that_clang_gives_no_hook_are_listed() {
    for level in ["-O0", "-O2"] {
        let program = Program::build(checking_compiler(COMPILERS[1], ""), SANITIZER, &["-DUNHOOKED", level], false);
        program.run("", &["nothing"]).exits(0).says("in add_to_sum, raise_most is NOT seen");
    }
}
