//! `aerodrome run` as a parent, and plain `LD_PRELOAD`.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::support::{AERODROME, Program, Ran, command, run, run_patiently};

const REGIONS: &str = "tests/programs/regions.c";

fn shell(script: &str) -> Ran {
    run(command("sh").args(["-c", script]).env("AE", AERODROME))
}

#[test]
fn streams_and_statuses_pass_through() {
    shell("echo in | \"$AE\" run -- sh -c 'cat; echo err >&2; exit 7'")
        .exits(7)
        .prints("in")
        .says("err")
        .says("only locks");
    let killed = Command::new(AERODROME).args(["run", "sh", "-c", "kill -SEGV $$"]).output().unwrap();
    assert_eq!(killed.status.signal(), Some(libc::SIGSEGV));
    shell("\"$AE\" run -- no-such-program").exits(2).says("cannot run no-such-program");
    shell("\"$AE\" run --exitcode 300 true").exits(2).says("0 to 255");
}

#[test]
fn a_signal_to_us_reaches_the_program() {
    let script = "trap 'exit 9' TERM; echo ready; for i in $(seq 3000); do sleep 0.01; done";
    let mut running = Command::new(AERODROME).args(["run", "sh", "-c", script]).stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(running.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    shell(&format!("kill -TERM {}", running.id())).stays_silent();
    assert_eq!(running.wait().unwrap().code(), Some(9));
}

#[test]
fn a_grandchilds_violation_is_ours_to_tell_of_and_not_its_own() {
    let program = Program::preloaded(REGIONS);
    std::fs::write(program.file("supp"), "atomicity:elsewhere\n").unwrap();
    let script = format!("cd / && {} nested-locks 5; echo status $?", program.path.display());
    let mut nested = command(AERODROME);
    nested.args(["run", "--suppressions", "supp", "sh", "-c", &script]).current_dir(&program.directory);
    run(&mut nested).reports().prints("status 5");
}

#[test]
fn plain_preloading_works_and_says_what_it_cannot_see() {
    let runtime = run(command(AERODROME).arg("runtime")).stays_silent().stdout;
    let program = Program::preloaded(REGIONS);
    let preloaded =
        |scenario| run(command("env").arg(format!("LD_PRELOAD={}", runtime.trim())).arg(&program.path).arg(scenario));
    preloaded("nested-locks").reports().says("only locks");
    preloaded("twice").stays_silent().says("only locks");
}

#[test]
fn what_cannot_be_checked_is_refused() {
    let example = "examples/string-buffer/bug.c";
    Program::build(command("gcc"), example, &["-static"], true).run("", &[]).exits(2).says("statically linked");
    let program = Program::build(command("gcc"), example, &["-O0"], true);
    let refused = program.run("atomic=append", &[]).exits(2).says("boundaries of append cannot be seen");
    assert_eq!(refused.stdout, "");
    program.run("atomic=absent", &[]).exits(2).says("`absent` matches no instrumented function");
    std::fs::set_permissions(&program.path, std::fs::Permissions::from_mode(0o4755)).unwrap();
    program.run("", &[]).exits(2).says("setuid");
}

#[test]
fn many_runs_are_merged_into_one_report() {
    let program = &Program::instrumented(REGIONS, &[])[0];
    let mut repeated = command(AERODROME);
    repeated
        .args(["run", "--runs", "3", "--seed", "41", "--atomic", "count_twice", "--"])
        .arg(&program.path)
        .arg("twice");
    let ran = run(&mut repeated).reports().says_times("WARNING", 1).says("seed=41").says("3 processes");
    assert_eq!(ran.stdout, "finished\n".repeat(3));
}

#[test]
fn the_string_buffer_bug_is_found_in_an_ordinary_binary() {
    let build = |name| Program::build(command("gcc"), &format!("examples/string-buffer/{name}.c"), &["-g"], true);
    let bug = build("bug");
    // One provoked run in a few hundred misses it.
    let ran = run_patiently(command(AERODROME).args(["run", "--runs=5", "--"]).arg(&bug.path));
    ran.reports().says("acquired source.lock append bug.c:21");
    build("fixed").run("provoke=1", &[]).stays_silent();
}

#[test]
fn the_runtime_is_unpacked_only_where_no_other_user_can_change_it() {
    let scratch = tempfile::tempdir().unwrap();
    let open = scratch.path().join("open/aerodrome");
    std::fs::create_dir_all(&open).unwrap();
    std::fs::set_permissions(&open, std::fs::Permissions::from_mode(0o777)).unwrap();
    let unpack = |data: &str| {
        let mut unpack = command(AERODROME);
        unpack.arg("runtime").env("XDG_DATA_HOME", scratch.path().join(data)).env("TMPDIR", scratch.path());
        run(&mut unpack).stays_silent().stdout.trim().to_owned()
    };
    let fallback = unpack("open");
    assert!(fallback.starts_with(&format!("{}/aerodrome-", scratch.path().display())), "{fallback}");
    assert_eq!(unpack("with space"), fallback);

    let paths: Vec<String> =
        std::thread::scope(|scope| [(); 8].map(|()| scope.spawn(|| unpack("new"))).map(|it| it.join().unwrap()).into());
    let whole = std::fs::read(&fallback).unwrap();
    assert!(paths.iter().all(|path| path.contains("/new/") && std::fs::read(path).unwrap() == whole));
    std::fs::write(&paths[0], "damaged").unwrap();
    assert!(std::fs::read(unpack("new")).unwrap() == whole);
}
