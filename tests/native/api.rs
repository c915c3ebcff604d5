//! The C API, from the shared and the static library.

use crate::support::Program;

const API: &str = "tests/programs/api.c";

fn linked() -> [Program; 2] {
    ["libaerodrome.so", "libaerodrome.a"].map(|library| Program::ordinary(API, library, false))
}

#[test]
fn each_call_has_its_conflicts_and_no_others() {
    for program in linked() {
        program.run("", &["schedules"]).reports().prints("as expected");
    }
}

#[test]
fn a_statically_linked_library_hands_its_calls_to_the_preloaded_runtime() {
    let program = Program::ordinary("tests/programs/primitives.c", "libaerodrome.a", true);
    program.run("critical_sections=0", &[]).reports().prints("as expected");
}

#[test]
fn the_callback_gets_the_report_with_the_programs_names_made_safe() {
    for program in linked() {
        program.run("", &["callback"]).reports().prints("calls 1").says("T0 read balance").says_times("\x1b", 0);
    }
}

#[test]
fn misuse_warns_once_and_the_program_goes_on() {
    let ran = Program::ordinary(API, "libaerodrome.so", false).run("", &["misuse"]).exits(0).prints("finished");
    let warnings = ["without an ae_begin", "did not hold", "inside the region \"unfinished\"", "more than 4 GiB"];
    warnings.into_iter().fold(ran, |ran, warning| ran.says_times(warning, 1));
}

#[test]
fn a_violation_in_an_exit_handler_still_sets_the_status() {
    for program in linked() {
        program.run("", &["at-exit"]).reports().prints("finished");
    }
}

#[test]
fn the_other_engines_give_the_same_verdicts_online() {
    let program = Program::ordinary(API, "libaerodrome.so", false);
    for engine in ["aerodrome", "aerodrome-basic", "velodrome"] {
        program.run(&format!("engine={engine}"), &["callback"]).reports().prints("calls 1");
    }
    for options in ["engine=velodrome", "record=run.std"] {
        program.run(options, &["schedules"]).reports().prints("as expected");
    }
}
