//! The program comes to no harm, and checking goes on.

use std::sync::LazyLock;

use crate::support::{AERODROME, COMPILERS, Program, STRICT, checking_compiler, command, run, source};

const SURVIVE: &str = "tests/programs/survive.c";
const JEMALLOC: &str = "/usr/lib/x86_64-linux-gnu/libjemalloc.so.2";

static PROGRAMS: LazyLock<Vec<Program>> = LazyLock::new(|| Program::in_every_mode(SURVIVE));

fn survives(scenario: &str) {
    for program in PROGRAMS.iter() {
        program.run("", &[scenario]).stays_silent().prints("finished");
        program.run("", &[scenario, "bug"]).reports().prints("finished").says_times("WARNING", 1);
    }
}

#[test]
fn forks_while_other_threads_are_in_the_runtime() {
    survives("forks");
}

#[test]
fn vfork_system_and_exec() {
    survives("spawn");
    survives("exec");
}

#[test]
fn handlers_that_run_instrumented_code_and_jump_away() {
    survives("signals");
    survives("one_shot_signals");
    survives("two_signals");
}

#[test]
fn handlers_on_an_alternate_stack() {
    survives("nested_handlers");
    for program in &PROGRAMS[..2] {
        program.run("atomic=signalled_region", &["handler_above"]).reports().prints("finished");
    }
}

#[test]
fn faults_that_the_program_recovers_from() {
    survives("faulting_atomic");
    for program in PROGRAMS.iter() {
        // Where the stack ends decides whether the fault is in the runtime.
        let ran = program.run("", &["overflow", "bug"]).prints("finished");
        assert!(ran.status == Some(66) || ran.stderr.contains("jumped out of the runtime"), "{ran:?}");
    }
}

#[test]
fn a_million_blocks_run_in_flat_memory() {
    survives("many_blocks");
}

#[test]
fn locks_in_key_destructors_and_cancelled_waits() {
    survives("destructors");
    survives("cancel_wait");
}

#[test]
fn asynchronous_cancellation_is_said_to_be_unchecked() {
    for program in PROGRAMS.iter() {
        program.run("", &["cancel_anywhere"]).exits(0).prints("finished").says("cancellation type is asynchronous");
    }
}

#[test]
fn a_report_fits_on_the_smallest_stack() {
    survives("small_stack");
}

#[test]
fn a_thousand_live_threads() {
    survives("live_threads");
}

#[test]
fn a_hundred_thousand_threads_run_in_flat_memory() {
    for program in [&PROGRAMS[0], &PROGRAMS[2]] {
        program.run("", &["many_threads", "bug"]).reports().prints("finished").says("thread T100001");
    }
}

#[test]
fn children_and_daemons_are_checked() {
    for program in PROGRAMS.iter() {
        let in_child = program.run("", &["bug_in_child"]).says("SUMMARY");
        let in_daemon = program.run("", &["daemonise", "bug"]).says("SUMMARY").prints("finished");
        if program.is_preloaded() {
            in_child.exits(66).prints("child 3");
            in_daemon.exits(66);
        } else {
            in_child.exits(0).prints("child 66");
        }
    }
}

#[test]
fn reports_stay_out_of_a_file_that_has_taken_descriptor_2() {
    for program in PROGRAMS.iter() {
        program.run("", &["close_all", "bug"]).exits(66).prints("finished");
        assert_eq!(std::fs::read_to_string(program.file("own-data")).unwrap(), "");
        program.run("json=found.json", &["close_all", "bug"]).exits(66);
        assert!(std::fs::read_to_string(program.file("found.json")).unwrap().contains("touch_twice"));
    }
}

#[test]
fn libraries_come_and_go_and_lock_before_we_start() {
    for (index, program) in PROGRAMS.iter().enumerate() {
        let mut compiler =
            COMPILERS.get(index).map_or_else(|| command("gcc"), |&compiler| checking_compiler(compiler, ""));
        compiler.args(STRICT).args(["-shared", "-fPIC", "-o"]).arg(program.file("libplugin.so"));
        run(compiler.arg(source("tests/programs/plugin.c"))).stays_silent();
    }
    survives("libraries");
    // The library that comes later in the list is initialised first.
    let program = &PROGRAMS[2];
    for scenario in ["nothing", "fork_handlers"] {
        run(program.command("", &[scenario, "bug"]).env("LD_PRELOAD", program.file("libplugin.so"))).reports();
    }
}

#[test]
fn jemalloc_keeps_working() {
    let linked = Program::instrumented(SURVIVE, &["-Wl,--no-as-needed", JEMALLOC]);
    for scenario in ["spawn", "destructors", "live_threads", "bug_in_child"] {
        for program in linked.iter().chain(PROGRAMS.iter()) {
            run(program.command("", &[scenario, "bug"]).env("LD_PRELOAD", JEMALLOC)).reports().prints("finished");
        }
    }
}

#[test]
fn running_out_of_memory_is_one_warning() {
    for program in PROGRAMS.iter() {
        let mut limited = command("sh");
        limited.args(["-c", "ulimit -v 400000 && exec \"$@\"", "sh"]);
        limited.args(program.is_preloaded().then_some([AERODROME, "run", "--"]).into_iter().flatten());
        let ran = run(limited.arg(&program.path).args(["big_memory", "bug"]));
        ran.exits(0).prints("finished").says_times("out of memory; the rest of this run is not checked", 1);
    }
}
