//! Where `provoke=1` spends its pauses, and what it says if the program does not survive one.

use crate::support::{Program, place_of, run_patiently};

const FILE: &str = "tests/programs/provoked.c";
const OPTIONS: &str = "atomic=touch_slot provoke=1 seed=7";

#[test]
fn an_intruder_that_runs_once_is_not_used_up_before_the_check() {
    for program in Program::instrumented(FILE, &[]) {
        run_patiently(&mut program.command(OPTIONS, &["reap"])).reports().says("T0 read in_use");
        program.run(OPTIONS, &["mended"]).stays_silent();
    }
}

#[test]
fn a_program_that_dies_in_a_pause_says_where_and_dies_the_same_way() {
    let place = place_of(FILE, "first pause");
    let last_words = format!("T0 was paused in touch_slot at {place}; provoked with: provoke=1 seed=7");
    for program in Program::instrumented(FILE, &[]) {
        for scene in ["abort", "fault", "exit"] {
            let unprovoked = program.run("atomic=touch_slot", &[scene]).says_times("paused", 0);
            let provoked = run_patiently(&mut program.command(OPTIONS, &[scene])).says(&last_words);
            assert_eq!(provoked.status, unprovoked.status, "{scene}");
            assert_ne!(provoked.status, Some(0));
        }
    }
}
