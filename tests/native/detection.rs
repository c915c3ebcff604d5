//! What is a conflict, what is a region, and what the user is told.

use crate::support::{AERODROME, Program, command, run};

const REGIONS: &str = "tests/programs/regions.c";

#[test]
fn each_primitive_has_its_true_conflicts() {
    for program in Program::in_every_mode("tests/programs/primitives.c") {
        program.run("critical_sections=0", &[]).reports().prints("as expected").says_times("warning: a", 0);
    }
}

#[test]
fn accesses_conflict_exactly_where_their_bytes_overlap() {
    for flags in [&[][..], &["-O0"], &["-O3", "-flto", "-D_FORTIFY_SOURCE=2"]] {
        for program in Program::instrumented("tests/programs/accesses.c", flags) {
            program.run("", &[]).reports().prints("as expected");
        }
    }
}

#[test]
fn the_report_tells_the_whole_cycle() {
    for program in Program::instrumented(REGIONS, &[]) {
        program
            .run("atomic=count_twice", &["twice"])
            .reports()
            .says("count_twice() in thread T0 is meant to be atomic, but thread T1 ran in the middle of it.")
            .says("1. T0 wrote stats.hits[2] count regions.c:17 in count_twice")
            .says("2. T1 read stats.hits[2] count regions.c:17")
            .says("3. T1 released inner count regions.c:18")
            .says("4. T0 acquired inner count regions.c:16 in count_twice <- closes the cycle")
            .says("#1 count_twice")
            .says("SUMMARY: AeroDrome: atomicity violation regions.c:16 in count_twice")
            .says_times("WARNING", 1);
        program.run("atomic=add_to_total", &["total"]).reports().says("T1 wrote stats.total").says("lost update");
        program.run("atomic=count", &["twice"]).stays_silent();
    }
}

#[test]
fn variables_have_names_in_an_executable_with_gaps_between_its_segments() {
    for program in Program::instrumented(REGIONS, &["-no-pie", "-Wl,-z,max-page-size=0x200000"]) {
        program.run("atomic=add_to_total", &["total"]).reports().says("T1 wrote stats.total");
    }
}

#[test]
fn the_innermost_named_function_that_holds_both_ends_is_blamed() {
    for program in Program::instrumented(REGIONS, &[]) {
        let ran = program.run("atomic=hold_outer atomic=count*", &["nested-locks"]);
        ran.reports().says("hold_outer() in thread T0").says("count_twice");
    }
}

#[test]
fn a_name_that_checks_nothing_is_never_a_silent_pass() {
    for program in Program::instrumented(REGIONS, &[]) {
        program.run("atomic=count_thrice", &["twice"]).exits(0).says("`count_thrice` matches no instrumented function");
        program.run("atomic=count_inline", &["inline"]).says("count_inline was inlined").says("-fno-inline");
        // This one has a symbol, and no hooks.
        program.run("atomic=_start", &["twice"]).says("`_start` matches no instrumented function");
        run(command("strip").arg(&program.path)).stays_silent();
        program.run("atomic=count_twice", &["twice"]).says("is stripped");
        program.run("", &["nested-locks"]).reports().says("program+0x");
    }
    for program in Program::instrumented(REGIONS, &["-fno-inline"]) {
        program.run("atomic=count_inline", &["inline"]).reports().says_times("was inlined", 0);
    }
}

#[test]
fn regions_end_where_the_program_leaves_them() {
    for program in Program::instrumented(REGIONS, &[]) {
        program.run("atomic=count_and_jump", &["jump"]).stays_silent();
        program.run("atomic=jump_out", &["jump"]).reports();
        program.run("atomic=wait_until_ready", &["wait"]).reports();
        program.run("atomic=meet_twice", &["barrier"]).reports().says("waited for barrier");
    }
}

#[test]
fn critical_sections_are_regions_when_nothing_is_named() {
    for program in Program::in_every_mode(REGIONS) {
        program.run("", &["nested-locks"]).reports().says("critical section at regions.c");
        program.run("critical_sections=0", &["nested-locks"]).stays_silent();
        for scenario in ["twice", "wait", "barrier"] {
            program.run("", &[scenario]).stays_silent();
        }
        program.run("", &["hand-over"]).exits(0).says("did not hold");
    }
}

#[test]
fn cxx_names_guards_and_exceptions_work() {
    for program in Program::instrumented("tests/programs/regions.cpp", &["-std=c++17"]) {
        let ran = program.run("atomic=Account::withdraw", &["withdraw"]).reports();
        ran.says("T0 acquired account.mutex shop::Account::deposit regions.cpp:17").says("account.balance");
        program.run("atomic=deposit", &["guard"]).reports().says("in guarded");
        program.run("atomic=Account::refuse", &["throw"]).stays_silent();
        program.run("", &["static"]).stays_silent();
        program.run("", &["library"]).stays_silent();
    }
    let program = Program::preloaded("tests/programs/regions.cpp");
    for scenario in ["throw", "static", "library"] {
        program.run("", &[scenario]).stays_silent();
    }
}

#[test]
fn the_status_is_66_however_the_program_ends() {
    let program = &Program::instrumented(REGIONS, &[])[0];
    let run = |options: &str, ending| program.run(&format!("atomic=count_twice {options}"), &["twice", ending]);
    for ending in ["0", "3", "_exit", "quick_exit"] {
        run("", ending).reports();
    }
    program.run("atomic=count_twice", &["at-quick-exit", "quick_exit"]).reports();
    program.run("atomic=count", &["at-quick-exit", "quick_exit"]).stays_silent();
    run("", "3").prints("finished");
    run("", "abort").says("SUMMARY");
    run("exitcode=0", "3").exits(3);
    run("exitcode=9", "3").exits(9);
    assert_eq!(run("halt_on_error=1", "0").reports().stdout, "");
    program.run("atomic=count", &["twice", "3"]).exits(3);
    run("exitcod=1", "0").exits(2).says("did you mean `exitcode`");
    run("spec=missing", "0").exits(2).says("missing: No such file");
    run("help=1", "0").says("halt_on_error=0|1");
}

#[test]
fn repeats_are_counted_and_not_printed() {
    let program = &Program::instrumented(REGIONS, &[])[0];
    program.run("atomic=count_twice", &["repeat"]).reports().says_times("WARNING", 1).says("3 atomicity violations");
}

#[test]
fn suppressions_hide_reports_and_leave_objects_out() {
    for program in Program::in_every_mode(REGIONS) {
        let run_with = |suppressions: &str| {
            std::fs::write(program.file("supp"), suppressions).unwrap();
            program.run("suppressions=supp", &["nested-locks"])
        };
        run_with("race:count\natomicity:hold_outer\n").exits(0).says_times("WARNING", 0);
        run_with("ignore:inner\nignore:stats.hits\n").stays_silent();
        run_with("atomicity:elsewhere\nignore:stats.total\n").reports();
    }
}

#[test]
fn a_recording_gives_the_live_verdict() {
    let program = &Program::instrumented(REGIONS, &[])[0];
    for (atomic, status) in [("count_twice", 66), ("count", 0)] {
        let trace = program.file(&format!("{atomic}.std"));
        program.run(&format!("atomic={atomic} record={}", trace.display()), &["twice"]).exits(status);
        let checked = run(command(AERODROME).arg("check").arg(&trace)).exits(status);
        assert_eq!(checked.stdout.contains("regions.c:16 in count_twice"), status == 66, "{checked:?}");
    }
}
