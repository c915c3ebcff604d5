//! The examples and the benchmark workloads, on the schedules that they get.

use crate::support::{COMPILERS, Program, checking_compiler, run_patiently, source};

/// The native examples, each as the path of its directory and its extension.
fn examples() -> Vec<(String, &'static str)> {
    let names = std::fs::read_dir(source("examples")).unwrap().map(|entry| entry.unwrap().file_name());
    let paths = names
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .flat_map(|name| ["c", "cpp"].map(|extension| (format!("examples/{}", name.display()), extension)));
    // That one needs a flag, and has a test of its own.
    let paths = paths.filter(|(path, _)| path != "examples/openmp");
    paths.filter(|(path, extension)| source(&format!("{path}/bug.{extension}")).exists()).collect()
}

fn options_of(file: &str, marker: &str) -> String {
    let text = std::fs::read_to_string(source(file)).unwrap();
    let name = text.split_once(marker).and_then(|(_, rest)| rest.split(['\n', '.']).next());
    name.map_or_else(String::new, |name| format!("atomic={name}"))
}

#[test]
fn provocation_finds_each_bug_and_no_fix_is_flagged() {
    const RUNS: usize = 10;
    let examples = examples();
    assert!(examples.len() >= 9);
    // Compiling C++ is most of this test's time, so the compilers take turns.
    for ((path, extension), compiler) in examples.into_iter().zip(COMPILERS.into_iter().cycle()) {
        let [bug, fixed] = ["bug", "fixed"].map(|name| format!("{path}/{name}.{extension}"));
        let options = |seed| format!("provoke=1 seed={seed} {}", options_of(&bug, "// Atomic: "));
        let dialect = &["-std=gnu++17"][..usize::from(extension == "cpp")];
        let [buggy, mended] =
            [&bug, &fixed].map(|it| Program::build(checking_compiler(compiler, it), it, dialect, false));
        let finds = |&seed: &usize| run_patiently(&mut buggy.command(&options(seed), &[])).status == Some(66);
        let found = (0..RUNS).filter(finds).count();
        assert!(found > RUNS / 2, "{bug}: found in {found} of {RUNS} runs");
        (0..RUNS).for_each(|seed| _ = mended.run(&options(seed), &[]).stays_silent());
    }
}

#[test]
fn serializable_programs_raise_nothing_in_200_runs() {
    for (name, work) in [("bank", "20000"), ("table", "10000"), ("stencil", "1"), ("queue", "0")] {
        let file = format!("benches/workloads/{name}.c");
        let (programs, options) = (Program::instrumented(&file, &[]), options_of(&file, "Atomic: "));
        for run in 0..if name == "bank" || name == "table" { 200 } else { 10 } {
            programs[run % 2].run(&options, &[["2", "4", "16"][run % 3], work]).stays_silent();
        }
    }
    let programs = Program::instrumented("tests/programs/stress.c", &[]);
    for run in 0..200 {
        programs[run % 2].run(["atomic=transact", "atomic=transact atomic=oversee", ""][run % 3], &[]).stays_silent();
    }
}
