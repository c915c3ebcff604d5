//! Correct synchronisation by atomics is no violation, and atomics that are data are still checked.

use crate::support::{AERODROME, COMPILERS, Program, checking_compiler, command, run};

const LOCKS: &str = "tests/programs/atomic_locks.c";

#[test]
fn one_hold_of_a_lock_made_of_atomics_is_atomic_and_two_are_not() {
    for program in Program::instrumented(LOCKS, &[]) {
        program.run("", &[]).reports().prints("as expected").says_times("warning", 0);
        for lock in ["test-and-set", "test-and-test-and-set", "ticket", "futex"] {
            program.run("", &[lock]).reports().says("T0 read balance").says("T1 wrote balance");
        }
    }
}

#[test]
fn failed_attempts_make_no_cycle_and_flags_hold_no_lock() {
    for program in Program::instrumented("tests/programs/atomic_data.c", &[]) {
        program.run("", &[]).reports().prints("as expected").says_times("warning", 0);
    }
}

#[test]
fn one_operation_of_the_standard_library_is_atomic() {
    for program in Program::instrumented("tests/programs/standard_library.cpp", &["-std=c++20"]) {
        program.run("", &[]).reports().prints("as expected");
        for options in ["provoke=1", "provoke=1 atomic=once_*"] {
            program.run(options, &["repeat"]).stays_silent();
        }
    }
}

#[test]
fn a_hunt_confirms_an_update_that_is_lost_between_two_holds() {
    let program = Program::build(checking_compiler(COMPILERS[0], LOCKS), LOCKS, &[], false);
    let hunt = |lock, holds| {
        run(command(AERODROME)
            .args(["hunt", "--"])
            .arg(&program.path)
            .args([lock, holds])
            .current_dir(&program.directory))
    };
    for lock in ["test-and-set", "exchange", "futex"] {
        hunt(lock, "split").exits(66).prints("in deposit_in_two_holds (confirmed)");
        hunt(lock, "whole").exits(0).prints("0 confirmed, 0 likely");
    }
}
