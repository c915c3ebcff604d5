//! `aerodrome hunt` and `aerodrome replay`, on programs in which nothing is named.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{AERODROME, COMPILERS, Program, Ran, checking_compiler, command, run};

const SCENES: &str = "tests/programs/hunted.c";

/// Built by gcc and by clang.
static BUGGY: LazyLock<Vec<Program>> = LazyLock::new(|| Program::instrumented(SCENES, &[]));

/// Hunts in a directory of its own, and keeps the findings there.
struct Hunt(TempDir);

impl Hunt {
    fn new() -> Hunt {
        Hunt(tempfile::tempdir().unwrap())
    }

    fn aerodrome(&self, words: &str) -> Command {
        let mut command = command(AERODROME);
        command.args(words.split_whitespace()).current_dir(&self.0);
        command
    }

    fn run(&self, flags: &str, program: &Path, scene: &str) -> Ran {
        run(self.aerodrome(&format!("hunt --json found.json {flags} --")).arg(program).arg(scene))
    }

    fn replay(&self, program: &Path, scene: &str) -> Ran {
        run(self.aerodrome("replay found.json --").arg(program).arg(scene))
    }

    fn findings(&self) -> Vec<Value> {
        let text = std::fs::read_to_string(self.0.path().join("found.json")).unwrap();
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The verdict and kind of each function's best finding.
    fn verdicts(&self) -> BTreeMap<String, String> {
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let verdict = |it: &Value| format!("{}: {}", text(&it["verdict"]), text(&it["hunt"]["kind"]));
        self.findings().iter().rev().map(|it| (text(&it["region"]["name"]), verdict(it))).collect()
    }

    fn script(&self, text: &str) -> Command {
        std::fs::write(self.0.path().join("test.sh"), text).unwrap();
        self.aerodrome("hunt")
    }
}

#[test]
fn a_failing_test_confirms_its_window_which_is_replayed_until_it_is_mended() {
    let (hunt, program) = (Hunt::new(), &BUGGY[0].path);
    hunt.run("", program, "assertion")
        .exits(66)
        .prints("| long seen = get(&balance);\n    to ")
        .prints("| set(&balance, seen - 30);\n  The failure: signal 6")
        .prints("Assertion `balance == 40' failed")
        .prints("in withdraw (confirmed)");
    let best = &hunt.findings()[0];
    assert_eq!(
        [&best["version"], &best["type"], &best["verdict"]],
        [&Value::from(1), &"violation".into(), &"confirmed".into()]
    );
    assert!(best["reason"].as_str().unwrap().contains("held it shut"), "{best}");

    let offered = best["hunt"]["replay"].as_str().unwrap();
    run(command("sh").args(["-c", offered]).current_dir(&hunt.0)).exits(66).prints("happened again");
    hunt.replay(&BUGGY[1].path, "assertion").exits(66);
    let mut debugged = hunt.aerodrome("replay found.json -- gdb -batch -ex run -ex backtrace --args");
    run(debugged.arg(program).arg("assertion")).exits(66).prints("SIGABRT").prints("happened again");

    let mended = Program::build(checking_compiler(COMPILERS[0], SCENES), SCENES, &["-DMENDED"], false);
    hunt.replay(&mended.path, "assertion").exits(0).prints("the window in withdraw() is gone");
    Hunt::new().run("", &mended.path, "assertion").exits(0).prints("0 confirmed, 0 likely");

    run(&mut hunt.aerodrome("report found.json -f sarif")).exits(0).prints(r#""verdict": "confirmed""#);
    run(&mut hunt.aerodrome("report found.json -f html --fail")).exits(66).prints("Assertion `balance == 40' failed");
    run(&mut hunt.aerodrome("replay --id zz found.json -- true")).exits(2).says("no finding with the id zz");
}

#[test]
fn a_window_is_told_from_its_check_and_not_from_a_step_on_the_way() {
    Hunt::new().run("", &BUGGY[0].path, "detour").exits(66).prints("| if (get(&entry)) return;\n    to ");
}

#[test]
fn an_intruder_that_has_the_lock_which_the_second_step_waits_for_is_seen() {
    Hunt::new().run("", &BUGGY[0].path, "queued").exits(66).prints("in claim (confirmed)");
}

#[test]
fn a_window_is_tried_though_the_survey_saw_only_one_thread_write() {
    Hunt::new().run("", &BUGGY[0].path, "lazy").exits(66).prints("in get_instance (confirmed)");
}

#[test]
fn harm_that_no_test_notices_is_likely() {
    for program in BUGGY.iter() {
        let hunt = Hunt::new();
        hunt.run("--time 200", &program.path, "silent").exits(66);
        let kinds = [
            ("audit", "inconsistent reads"),
            ("drop", "read back"),
            ("sell", "stale check"),
            ("use_session", "value gone"),
            ("withdraw", "lost update"),
        ];
        assert_eq!(hunt.verdicts(), kinds.map(|(function, kind)| (function.into(), format!("likely: {kind}"))).into());
    }
}

#[test]
fn a_count_that_is_looked_at_or_updated_in_halves_is_not_taken_for_harmless() {
    for program in BUGGY.iter() {
        let ran = Hunt::new().run("--time 200", &program.path, "doubtful").exits(0);
        ran.prints("possible: start_task()").prints("possible: overbook()");
    }
}

#[test]
fn harmless_cycles_are_counted_by_kind() {
    for program in BUGGY.iter() {
        let hunt = Hunt::new();
        hunt.run("--time 200 --jobs 2", &program.path, "harmless").exits(0).prints("--all lists them");
        let kinds = [
            ("consume", "wait in a loop"),
            ("count", "counter"),
            ("fill_cache", "cache filled twice"),
            ("raise_peak", "compare-and-swap"),
            ("take_ticket", "check made again"),
        ];
        assert_eq!(hunt.verdicts(), kinds.map(|(function, kind)| (function.into(), format!("benign: {kind}"))).into());
    }
    Hunt::new().run("--all", &BUGGY[0].path, "harmless").exits(0).prints("benign: count() hunted.c:");
}

#[test]
fn a_hang_is_shown_with_its_stacks_and_a_crash_with_the_step_that_was_to_come() {
    Hunt::new()
        .run("--jobs 2", &BUGGY[0].path, "hang")
        .exits(66)
        .prints("The failure: a hang")
        .prints("at await_ready hunted.c:")
        .prints("in await_ready (confirmed)");
    Hunt::new()
        .run("--jobs 2", &BUGGY[1].path, "signal")
        .exits(66)
        .prints("had gone by")
        .prints("in await_stop (confirmed)");
    Hunt::new().run("", &BUGGY[1].path, "crash").exits(66).prints("signal 11").prints("<- was to come");
}

#[test]
fn a_command_that_fails_by_itself_is_explained_or_told_as_that() {
    Hunt::new().run("", &BUGGY[0].path, "flaky").exits(66).prints("in withdraw (confirmed)");
    Hunt::new().run("", &BUGGY[0].path, "evicted").exits(66).prints("in look_up (confirmed)").prints("1 confirmed");
    Hunt::new()
        .run("", &BUGGY[0].path, "broken")
        .exits(2)
        .says("failed in all its")
        .says("exit status 3 | no such table");
}

#[test]
fn a_binary_that_was_not_rebuilt_is_hunted_by_its_locks_through_a_script() {
    let (hunt, program) = (Hunt::new(), Program::preloaded(SCENES));
    let mut script = hunt.script("cd /; \"$1\" assertion || exit 1");
    run(script.args(["sh", "test.sh"]).arg(&program.path))
        .exits(66)
        .prints("(confirmed)")
        .prints("only by locks and stacks");
}

#[test]
fn suppressed_findings_and_those_of_a_baseline_do_not_fail() {
    let (hunt, program) = (Hunt::new(), &BUGGY[0].path);
    let ran = hunt.run("", program, "assertion").exits(66);
    let offered = ran.stdout.lines().find_map(|line| line.trim().strip_prefix("To suppress: ")).unwrap();
    std::fs::write(hunt.0.path().join("suppressions"), offered).unwrap();
    hunt.run("--baseline found.json", program, "assertion").exits(0).prints("1 in the baseline");
    hunt.run("--baseline found.json --time 200", program, "silent")
        .exits(66)
        .prints("4 likely")
        .prints("1 in the baseline");
    hunt.run("--suppressions suppressions", program, "assertion").exits(0).prints("0 confirmed").prints("1 suppressed");
}

#[test]
fn nothing_checked_is_never_a_pass() {
    let hunt = Hunt::new();
    hunt.run("", &BUGGY[0].path, "one thread")
        .exits(2)
        .says("no process of the command was seen to run a second thread");
    hunt.run("", Path::new("./absent"), "").exits(2).says("cannot run ./absent");
    hunt.run("--baseline absent.json", Path::new("true"), "").exits(2).says("cannot read absent.json");
    hunt.run("--time 0", Path::new("true"), "").exits(2).says("above 0");
}

#[test]
fn a_script_can_wait_for_its_daemon_and_an_inherited_child_lives_on() {
    let hunt = Hunt::new();
    let text = "pid=$(setsid -f sh -c 'echo $$; exec sleep 300 >&-'); kill $pid
        while kill -0 $pid; do sleep 0.01; done; \"$1\" assertion";
    std::fs::write(hunt.0.path().join("test.sh"), text).unwrap();
    let outer = "sleep 300 >&- 2>&- & echo $! >server; exec \"$0\" hunt --json found.json sh test.sh \"$1\"";
    run(command("sh").args(["-c", outer, AERODROME]).arg(&BUGGY[0].path).current_dir(&hunt.0)).exits(66);
    let stop = "grep -q '^State:.*sleeping' /proc/$(cat server)/status && kill $(cat server)";
    run(command("sh").args(["-c", stop]).current_dir(&hunt.0)).exits(0);
}

#[test]
fn a_hunt_survives_a_frozen_clock_and_memory_that_is_protected_after_a_write() {
    for program in Program::instrumented("tests/programs/hunted_hazards.c", &[]) {
        Hunt::new().run("", &program.path, "").exits(66).prints("0 confirmed, 1 likely");
        program.run("atomic=deposit provoke=1", &["alone"]).stays_silent();
    }
}

/// The script passes once, for the survey. In its next run it leaves a daemon, says so, and hangs.
#[test]
fn an_interrupt_keeps_the_findings_and_ends_only_the_commands_processes() {
    let (hunt, mut bystander) = (Hunt::new(), Command::new("sleep").arg("300").spawn().unwrap());
    let text = "\"$1\" silent; [ -e surveyed ] || exec touch surveyed
        env -i setsid -f sh -c 'echo $$ >daemon; exec sleep 300'; exec sleep 300";
    std::fs::write(hunt.0.path().join("test.sh"), text).unwrap();
    assert!(Command::new("mkfifo").arg(hunt.0.path().join("daemon")).status().unwrap().success());
    let mut hunting = Command::new(AERODROME);
    hunting.args(["hunt", "--json", "found.json", "sh", "test.sh"]).arg(&BUGGY[0].path).current_dir(&hunt.0);
    let hunting = hunting.env("XDG_DATA_HOME", env!("CARGO_TARGET_TMPDIR")).stdout(Stdio::piped()).spawn().unwrap();
    let daemon = std::fs::read_to_string(hunt.0.path().join("daemon")).unwrap();
    run(command("sh").args(["-c", &format!("kill -INT {}", hunting.id())])).exits(0);
    let output = hunting.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(66));
    assert!(String::from_utf8_lossy(&output.stdout).contains("interrupted") && !hunt.findings().is_empty());
    assert!(!Path::new("/proc").join(daemon.trim()).exists(), "the daemon lives on");
    assert!(bystander.try_wait().unwrap().is_none(), "another's process was ended");
    bystander.kill().unwrap();
    bystander.wait().unwrap();
}
