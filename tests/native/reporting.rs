//! One cause, one report: which cycles are told, in what words, and what suppressions make of them.

use crate::support::{Program, Ran, place_of};

const FILE: &str = "tests/programs/reporting.c";

fn place(text: &str) -> String {
    place_of(FILE, text)
}

fn run_with(program: &Program, suppressions: &str, region: &str, scene: &str) -> Ran {
    std::fs::write(program.file("supp"), suppressions).unwrap();
    program.run(&format!("atomic={region} suppressions=supp"), &[scene])
}

fn offered_lines(ran: &Ran) -> Vec<&str> {
    ran.stderr.lines().filter_map(|line| line.strip_prefix("  To suppress: ")).collect()
}

#[test]
fn a_cause_is_told_once_from_its_own_step() {
    for program in &Program::instrumented(FILE, &[]) {
        let (reads, writes) = (place("withdrawal reads"), place("withdrawal writes"));
        let bug = format!("1. T0 read balance count_and_withdraw {reads}");
        let ran = program.run("atomic=count_and_withdraw", &["counters"]).reports().says(&bug);
        let ran = ran.says(&format!("T0 acquired mutex count_and_withdraw {writes}")).says("update is lost");
        ran.says_times("WARNING", 2).says_times("was also interrupted", 3).says("5 atomicity violations (2 distinct)");
        for suppressions in ["atomicity:counters", "ignore:counters"] {
            run_with(program, suppressions, "count_and_withdraw", "counters").reports().says(&bug);
        }

        let check = format!("1. T0 read is_open check_count_act {}", place("order checks"));
        program.run("atomic=check_count_act", &["check"]).reports().says(&check).says_times("WARNING", 1);
        // What is left is the cycle through the counter.
        run_with(program, "atomicity:is_open", "check_count_act", "check").reports().says("1. T0 wrote counters[0]");

        let lost_update = format!("1. T1 read balance take_turns {}", place("both look"));
        run_with(program, "atomicity:counters", "take_turns", "turns").reports().says(&lost_update);

        let ran = program.run("atomic=update_both", &["both"]).reports().says("1. T0 read balance");
        let ran =
            ran.says("also interrupted after it read stock").says("1 atomicity violation").says_times("WARNING", 1);
        let rest = run_with(program, offered_lines(&ran)[0], "update_both", "both").reports().says("1. T0 read stock");
        let both = [offered_lines(&ran), offered_lines(&rest)].concat().join("\n");
        run_with(program, &both, "update_both", "both").exits(0).says("0 atomicity violations, 1 suppressed");

        for (region, scene) in
            [("count_and_withdraw", "counters"), ("check_count_act", "check"), ("update_both", "both")]
        {
            program.run(&format!("atomic={region}"), &[scene, "mended"]).stays_silent();
        }

        for (region, scene) in [("await_ready", "wait"), ("fill_and_sum", "join")] {
            let ran = program.run(&format!("atomic={region}"), &[scene]).reports().says("Pattern: waits on purpose");
            ran.says_times("AeroDrome: 1 atomicity violation\n", 1).says_times("NOTE", 0);
        }
        program.run("atomic=update_under_semaphore", &["semaphore"]).reports().says_times("on purpose", 0);
    }
}

#[test]
fn with_fail_on_likely_only_a_lost_update_fails_the_run() {
    for program in &Program::instrumented(FILE, &[]) {
        let run = |region, scene| program.run(&format!("fail_on=likely atomic={region}"), &[scene]);
        let ran = run("count_and_withdraw", "counters").reports().says("1. T0 read balance").says("lost update");
        ran.says_times("WARNING", 1).says_times("possible", 0);
        for (region, scene) in [("check_again", "again"), ("await_ready", "wait"), ("fill_and_sum", "join")] {
            let line = format!("possible: {region}() was interrupted between reporting.c:");
            run(region, scene).exits(0).says(&line).says_times("WARNING", 0);
        }
        program.run("atomic=check_again", &["again"]).reports();
        run("pay engine=velodrome", "heap").exits(2).says("only engine=epoch");
    }
}

#[test]
fn heap_objects_have_their_type_and_field_and_ignore_takes_that() {
    for program in [&[][..], &["-O0"]].into_iter().flat_map(|flags| Program::instrumented(FILE, flags)) {
        let ran = program.run("atomic=pay", &["heap"]).reports().says("T0 acquired account.lock pay");
        ran.says("T0 read account.totals.balance pay").says("went on to write account.totals.balance");
        run_with(&program, "ignore:^account.totals.balance$", "pay", "heap").stays_silent();
        let ran = run_with(&program, "ignore:account.totals.visits\nignore:account.total_balance", "pay", "heap");
        ran.reports().says("supp:2: `ignore:account.total_balance` matched nothing").says_times("matched nothing", 1);
    }
}

#[test]
fn without_a_rebuild_the_last_step_is_the_caller_of_its_lock_wrapper() {
    let program = Program::preloaded(FILE);
    let ran = program.run("", &["nested"]).reports();
    let ran = ran.says(&format!("T0 acquired mutex update_both {}", place("balance = old_balance + 1")));
    std::fs::write(program.file("supp"), offered_lines(&ran).join("\n")).unwrap();
    program.run("suppressions=supp", &["nested"]).exits(0);
}

#[test]
fn cxx_objects_are_named_through_smart_pointers_and_steps_skip_guards() {
    for program in Program::instrumented("tests/programs/reporting.cpp", &[]) {
        program
            .run("atomic=withdraw atomic=draw", &[])
            .reports()
            .says("T0 read Account.balance shop::Account::get")
            .says("T1 released Account.turnstile.mutex shop::Account::set")
            .says("T0 acquired Account.turnstile.mutex shop::Account::set")
            .says("T0 read Account.tickets shop::draw");
    }
}
