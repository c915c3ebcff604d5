//! The hooks that are linked into programs, and the journals that they write.

use std::sync::LazyLock;

use crate::support::{COMPILERS, Program, checking_compiler, command, run};

const JOURNALS: &str = "tests/programs/journals.c";

static PROGRAMS: LazyLock<Vec<Program>> = LazyLock::new(|| Program::instrumented(JOURNALS, &[]));

fn is_as_expected(program: &Program, options: &str, arguments: &[&str]) {
    program.run(&format!("exitcode=0 {options}"), arguments).exits(0).prints("as expected").says_times("warning", 0);
}

#[test]
fn every_size_and_alignment_is_exact_in_short_and_long_regions() {
    PROGRAMS.iter().for_each(|program| is_as_expected(program, "membarrier=1", &["sizes"]));
}

#[test]
fn a_recall_or_a_signal_may_come_at_any_instruction_of_a_hook() {
    PROGRAMS.iter().for_each(|program| is_as_expected(program, "membarrier=1", &["steps"]));
}

#[test]
fn a_child_goes_on_in_a_region_that_was_logging() {
    PROGRAMS.iter().for_each(|program| is_as_expected(program, "membarrier=1", &["forks"]));
}

#[test]
fn a_handler_from_a_raw_system_call_may_come_at_any_instruction_of_a_hook() {
    is_as_expected(&PROGRAMS[0], "membarrier=1", &["raw-handlers"]);
}

#[test]
fn a_sandbox_that_kills_for_membarrier_is_checked() {
    for how in ["kill", "kill seccomp", "kill raw"] {
        is_as_expected(&PROGRAMS[0], "membarrier=1", &["confined", how]);
        is_as_expected(&PROGRAMS[0], "membarrier=1", &["one", how]);
    }
    is_as_expected(&PROGRAMS[0], "", &["one", "kill exec"]);
    is_as_expected(&PROGRAMS[0], "membarrier=0", &["one", "kill unseen"]);
}

#[test]
fn a_sandbox_that_refuses_membarrier_is_checked_or_told_why_not() {
    is_as_expected(&PROGRAMS[0], "membarrier=1", &["one", "refuse exec"]);
    let stopped = PROGRAMS[0].run("membarrier=1", &["untended", "refuse unseen"]).exits(0).prints("finished");
    stopped.says("membarrier=0 does without it); the rest of this run is not checked");
}

#[test]
fn membarrier_is_used_by_default_unless_the_tests_run_in_a_sandbox() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let is_confined = status.contains("Seccomp:\t2") && status.contains("NoNewPrivs:\t1");
    let refused = PROGRAMS[0].run("", &["untended", "refuse unseen"]).exits(0).prints("finished");
    refused.says_times("membarrier=0 does without it", usize::from(!is_confined));
}

#[test]
fn another_linker_takes_the_hooks() {
    let program = Program::build(checking_compiler(COMPILERS[0], JOURNALS), JOURNALS, &["-fuse-ld=gold"], false);
    is_as_expected(&program, "membarrier=1", &["steps"]);
}

#[test]
fn the_hooks_keep_a_modules_marks_for_control_flow_protection() {
    let flags = ["-fcf-protection", "-shared", "-fPIC", "-nostdlib", "-Wl,-z,cet-report=error"];
    let library = Program::build(checking_compiler(COMPILERS[0], ""), "tests/programs/plugin.c", &flags, false);
    run(command("readelf").arg("-n").arg(&library.path)).prints("IBT, SHSTK");
}

#[test]
fn a_program_without_hooks_of_its_own_uses_the_runtimes() {
    let program = Program::build(checking_compiler(COMPILERS[0], JOURNALS), JOURNALS, &["-c"], false);
    let libraries = run(command("ldd").arg(&PROGRAMS[0].path)).stdout;
    let runtime = libraries.split_whitespace().find(|word| word.ends_with("/libaerodrome_rt.so")).unwrap();
    let rpath = format!("-Wl,-rpath,{}", runtime.strip_suffix("libaerodrome_rt.so").unwrap());
    std::fs::rename(&program.path, program.file("object.o")).unwrap();
    run(command("gcc").arg(program.file("object.o")).args([runtime, &rpath, "-o"]).arg(&program.path)).exits(0);
    is_as_expected(&program, "membarrier=1", &["sizes"]);
}
