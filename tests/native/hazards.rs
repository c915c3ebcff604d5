//! Ways in which a runtime could hang or crash a program, or go blind without a word.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::support::{AERODROME, COMPILERS, Program, checking_compiler, command, run, source};

#[test]
fn every_way_to_make_a_process() {
    let headers = format!("-idirafter{}/include", run(command("clang").arg("-print-resource-dir")).stdout.trim());
    for program in Program::instrumented("tests/programs/processes.c", &[&headers]) {
        for way in ["clone", "sys_fork", "sys_clone", "sys_clone3", "assembly", "announced_fork", "forkpty"] {
            program.run("", &[way, "child"]).exits(0).prints("child 66");
        }
        for way in ["clone", "sys_fork", "vfork", "clone_vfork", "sys_clone_vfork", "posix_spawn"] {
            program.run("", &[way, "parent"]).reports().says_times("WARNING", 1).says_times("left open", 0);
        }
        program.run("", &["clone_vm"]).exits(0).prints("finished").says("it and that child are not checked");
    }
}

#[test]
fn wild_ranges_end_at_once_and_hide_nothing() {
    for program in Program::instrumented("tests/programs/ranges.c", &[]) {
        program.run("", &[]).reports().prints("as expected").says("more than 4 GiB was not checked");
        program.run("record=trace.std", &[]).reports().prints("as expected");
    }
}

#[test]
fn longjmp_is_followed_wherever_glibc_keeps_its_pointer_guard() {
    let scratch = tempfile::tempdir().unwrap();
    let library = scratch.path().join("libmoved_guard.so");
    let flags = ["-Wall", "-Wextra", "-Werror", "-fno-builtin", "-shared", "-fPIC", "-o"];
    run(command("gcc").args(flags).arg(&library).arg(source("tests/programs/moved_guard.c"))).stays_silent();
    for program in Program::instrumented("tests/programs/jumps.c", &[library.to_str().unwrap()]) {
        program.run("atomic=left", &[]).stays_silent();
        program.run("atomic=left atomic=catcher", &[]).reports().says("in catcher");
    }
}

#[test]
fn a_runtime_that_is_linked_after_libc_lets_the_program_run() {
    let runtime = run(command(AERODROME).arg("runtime")).stays_silent().stdout;
    let run_path = format!("-Wl,-rpath,{}", Path::new(runtime.trim()).parent().unwrap().display());
    for (compiler, _) in COMPILERS {
        let flags = ["-Wl,--no-as-needed", "-lc", runtime.trim(), &run_path];
        let program = Program::build(command(compiler), "tests/programs/late_runtime.c", &flags, false);
        program.run("", &[]).exits(0).prints("copied").says("loaded after libc");
    }
}

#[test]
fn a_program_that_root_builds_runs_for_others() {
    let home = tempfile::tempdir().unwrap();
    std::fs::set_permissions(&home, std::fs::Permissions::from_mode(0o700)).unwrap();
    let mut compiler = checking_compiler(COMPILERS[0], "");
    compiler.env_remove("XDG_DATA_HOME").env("HOME", home.path());
    let program = Program::build(compiler, "tests/programs/regions.c", &[], false);
    // Any other builder is the only user that the test can be.
    let is_root = run(command("id").arg("-u")).stdout.trim() == "0";
    let mut other = command("setpriv");
    other.args(if is_root { &["--reuid=65534", "--regid=65534", "--clear-groups"][..] } else { &["--nnp"] });
    std::fs::set_permissions(&program.directory, std::fs::Permissions::from_mode(0o755)).unwrap();
    run(other.arg(&program.path).arg("twice").env("AERODROME_OPTIONS", "atomic=count_twice")).reports();
}
