//! OpenMP programs, on gcc's runtime and on LLVM's.

use crate::support::{AERODROME, Program, command, run, run_patiently};

#[test]
fn each_construct_has_its_conflicts_and_no_others_and_results_stay_as_they_were() {
    for program in Program::instrumented("tests/programs/openmp.c", &["-fopenmp"]) {
        assert_eq!(program.run("critical_sections=0", &[]).stdout, "as expected\nas expected\n");
        for options in ["", "atomic=tally provoke=1"] {
            program.run(options, &["compute"]).stays_silent().prints("610 499500 303 1.5\n");
        }
    }
}

#[test]
fn workers_are_provoked_and_hunted_and_the_fix_stays_silent() {
    let [bugs, fixes] =
        ["bug", "fixed"].map(|it| Program::instrumented(&format!("examples/openmp/{it}.c"), &["-fopenmp"]));
    let hunt =
        |program: &Program| run(command(AERODROME).args(["hunt", "--json", "/dev/null", "--"]).arg(&program.path));
    for (bug, fixed) in bugs.iter().zip(&fixes) {
        let provoked =
            run_patiently(command(AERODROME).args(["run", "--runs=10", "--atomic=offer", "--"]).arg(&bug.path));
        provoked.reports().says("offer()");
        hunt(bug).exits(66).prints("in offer (");
        // The body of a parallel region has the name of the function around it.
        fixed.run("atomic=* provoke=1", &[]).stays_silent();
        hunt(fixed).exits(0);
    }
}
