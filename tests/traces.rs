//! `aerodrome check`, `stats` and `convert`, as a user runs them.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

const TRACES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/traces");

#[derive(Debug)]
struct Run {
    status: i32,
    out: String,
    err: String,
}

impl Run {
    /// The event of the first report.
    fn event(&self) -> Option<u64> {
        let event = self.out.split_once("violation at event ").map(|(_, rest)| rest.lines().next().unwrap());
        assert_eq!(self.status, if event.is_some() { 66 } else { 0 }, "{self:?}");
        event.map(|event| event.parse().unwrap())
    }
}

fn command(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aerodrome"));
    command.args(args).current_dir(TRACES).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn pipe(args: &[&str], input: &str) -> Run {
    let mut child = command(args).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { status: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
}

fn run(args: &[&str]) -> Run {
    pipe(args, "")
}

fn sample(name: &str) -> String {
    fs::read_to_string(Path::new(TRACES).join(name)).unwrap()
}

fn file(folder: &tempfile::TempDir, name: &str, contents: &str) -> String {
    let path = folder.path().join(name);
    fs::write(&path, contents).unwrap();
    path.into_os_string().into_string().unwrap()
}

#[test]
fn every_engine_keeps_its_guarantee_on_the_sample_traces() {
    let table = sample("expected.tsv");
    assert!(table.lines().count() > 12);
    for row in table.lines().skip(1) {
        let [trace, exact, algorithm_1] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let (exact, algorithm_1) = (exact.parse().ok(), algorithm_1.parse().ok());
        let event = |engine| run(&["check", "--engine", engine, trace]).event();
        assert_eq!(
            [event("epoch"), event("velodrome"), event("aerodrome-basic")],
            [exact, exact, algorithm_1],
            "{trace}"
        );
        assert!([exact, algorithm_1].contains(&event("aerodrome")), "{trace}");
    }
}

#[test]
fn a_report_on_a_log_tells_the_story_in_its_terms() {
    let run = run(&["check", "--naive", "account.rr"]);
    assert_eq!((run.event(), run.err.as_str()), (Some(14), ""));
    assert!(run.out.contains("bank/Account.withdraw() in thread T0 is meant to be atomic, but thread T1"), "{run:?}");
    assert!(run.out.contains("Account.java:14") && run.out.contains("in bank/Account.deposit"), "{run:?}");
}

#[test]
fn a_specification_picks_the_atomic_methods() {
    let folder = tempfile::tempdir().unwrap();
    let event = |flags: &[&str]| run(&[&["check", "account.rr"], flags].concat()).event();
    assert_eq!(event(&["--atomic", "withdraw"]), Some(14));
    assert_eq!(event(&["--atomic", "bank.Account.*"]), Some(14));
    assert_eq!(event(&["--atomic", "deposit"]), None);
    assert_eq!(event(&["--spec", &file(&folder, "spec", "bank/Account.*\n!withdraw\n")]), None);
    assert_eq!(event(&["--exclude-methods", &file(&folder, "few", "Main.main\n")]), Some(14));
    assert_eq!(event(&["--exclude-methods", &file(&folder, "more", "bank.Main.main\nbank/Account.with\n")]), None);
}

#[test]
fn whatever_goes_unchecked_is_said() {
    for (args, input, warning) in [
        (&["check", "account.rr"][..], "", "--naive leaves those two out"),
        (&["check", "account.rr", "--atomic", "withdrow"], "", "`withdrow` matches no region"),
        (&["check", "two-left-open.std", "--engine", "aerodrome-basic"], "", "2 transactions never end"),
        (&["check"], "", "nothing to check"),
        (&["check"], "T0|end|1\n", "1 end had no begin"),
        (
            &["check"],
            "T0|acq(m)|1\nT0|rel(m)|2\nT1|rel(m)|3\n",
            "event 3 releases a lock that its thread does not hold",
        ),
        (&["stats"], "T0|r(x)|1\nT0|w(", "cut short"),
    ] {
        let run = pipe(args, input);
        assert!(run.status != 2 && run.err.contains(warning), "{args:?}: {run:?}");
    }
}

#[test]
fn reentrant_locks_unforked_threads_and_unended_transactions_are_accepted() {
    let run = pipe(
        &["check", "-"],
        "T5|begin|1\nT5|acq(m)|2\nT5|acq(m)|3\nT5|rel(m)|4\nT5|rel(m)|5\nT9|acq(m)|6\nT9|rel(m)|7\n",
    );
    assert_eq!((run.event(), run.err.as_str()), (None, ""));
    assert_eq!(run.out, "<stdin>: conflict serializable (7 events, 1 transaction)\n");
}

#[test]
fn checking_stops_at_the_first_violation_unless_asked_for_all() {
    let trace = sample("rho2.std") + &sample("rho4.std").replace('\n', "0\n") + "nonsense\n";
    let first = pipe(&["check"], &trace);
    assert_eq!((first.event(), first.out.matches("WARNING").count()), (Some(6), 1));
    let all = pipe(&["check", "--all"], &trace);
    assert!(
        all.out.contains("violation at event 19") && all.err.contains("<stdin>:21: ") && all.status == 2,
        "{all:?}"
    );
}

#[test]
fn one_interruption_is_one_report() {
    let run = run(&["check", "--all", "--naive", "account.rr"]);
    assert!(run.out.matches("WARNING").count() == 1 && run.out.contains("so T1's update is lost"), "{run:?}");
}

#[test]
fn a_violation_is_reported_while_its_pipe_is_still_open() {
    let mut child = command(&["check"]).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(sample("rho2.std").as_bytes()).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(66));
}

#[test]
fn each_file_is_checked_alone_and_the_worst_status_wins() {
    assert_eq!(run(&["check", "rho1.std", "rho1.std"]).event(), None);
    assert_eq!(run(&["check", "rho2.std", "rho1.std"]).event(), Some(6));
    let run = run(&["check", "missing.std", "rho2.std"]);
    assert!(
        run.status == 2 && run.err.contains("cannot read missing.std") && run.out.contains("at event 6"),
        "{run:?}"
    );
}

#[test]
fn suppressions_hide_reports_and_take_objects_out() {
    let folder = tempfile::tempdir().unwrap();
    let check = |lines| run(&["check", "--naive", "account.rr", "--suppressions", &file(&folder, "hide", lines)]);
    let hidden = check("atomicity:withdraw\n");
    assert!(hidden.event().is_none() && hidden.out.contains("only suppressed reports"), "{hidden:?}");
    assert_eq!(check("ignore:^@03$\n").event(), Some(15));
}

#[test]
fn stats_has_the_columns_of_the_papers_tables() {
    let words = |run: Run| run.out.split_whitespace().collect::<Vec<_>>().join(" ");
    let expected = "account.rr events: 15 threads: 2 locks: 1 variables: 1 transactions: 2 reads: 1 writes: 2 \
                    acquires: 3 releases: 3 forks: 1 joins: 1 begins: 2 ends: 2";
    assert_eq!(words(run(&["stats", "--naive", "account.rr"])), expected);
}

#[test]
fn converting_keeps_the_verdict() {
    for trace in ["rho1.std", "rho4.std", "grandchild.std", "lock-taken-twice.std", "account.rr"] {
        for flags in [&[][..], &["--numeric"], &["--to", "csv"]] {
            let converted = run(&[&["convert", trace], flags].concat());
            assert_eq!(pipe(&["check"], &converted.out).event(), run(&["check", trace]).event(), "{converted:?}");
        }
    }
    let numeric = run(&["convert", "--atomic", "withdraw", "--numeric", "account.rr"]).out;
    assert!(numeric.starts_with("T0|fork(T1)|0\nT0|begin|1\nT0|acq(L0)|0\nT0|r(V0)|2\n"), "{numeric}");
}

#[test]
fn a_file_is_replaced_only_by_a_whole_conversion() {
    let folder = tempfile::tempdir().unwrap();
    let path = file(&folder, "trace", "r(x),\n,w(x)\n");
    assert_eq!(pipe(&["convert", "-o", &path], "T0|r(x)|1\nnonsense\n").status, 2);
    assert_eq!(run(&["convert", &path, "-o", &path]).status, 0);
    assert_eq!(fs::read_to_string(&path).unwrap(), "T0|r(x)|0\nT1|w(x)|0\n");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn refine_gives_each_suspect_its_most_telling_cycle_and_lists_callees_first() {
    let call = |name: &str, body: &str| format!("T1|begin({name})|1\n{body}T1|end|2\n");
    let counters = call("withdraw", "T1|w(a)|10\nT2|w(a)|10\nT2|w(b)|11\nT1|w(b)|11\n");
    let withdrawal = call("withdraw", "T1|r(x)|20\nT2|w(x)|21\nT1|w(x)|22\n");
    let trace = call(
        "session",
        &(call("serve", &counters) + &call("serve", &(withdrawal + "T1|r(y)|30\nT2|w(y)|31\nT1|w(y)|32\n"))),
    );
    let folder = tempfile::tempdir().unwrap();
    let run = run(&["refine", &file(&folder, "trace.std", &trace), "-o", &file(&folder, "spec", "")]);
    let listed: Vec<_> = run.out.lines().skip(1).take(3).map(|line| line.split(", from").next().unwrap()).collect();
    let expected =
        ["  1. withdraw  (suspect: lost update", "  2. serve  (suspect: lost update", "  3. session  (calls serve)"];
    assert_eq!(listed, expected, "{run:?}");
}

#[test]
fn convert_writes_rapid_bin_and_refuses_what_does_not_fit() {
    let folder = tempfile::tempdir().unwrap();
    let binary = file(&folder, "account.data", "");
    assert_eq!(run(&["convert", "--naive", "account.rr", "-o", &binary]).status, 0);
    let (copy, numbered) = (run(&["convert", &binary]), run(&["convert", "--naive", "--numeric", "account.rr"]));
    assert_eq!((&copy.out, copy.err.as_str()), (&numbered.out, ""));
    assert_eq!(run(&["check", &binary]).status, 66);

    let crowd: String = (1..=1024).map(|child| format!("T0|fork(T{child})|1\n")).collect();
    for (trace, error) in [
        ("T0|r(x)|32767\nT0|r(x)|32768\n", "event 2: its location has the number 32768"),
        (&crowd, "event 1024: its thread has the number 1024, and RapidBin has room for 1023 at most"),
    ] {
        let refused = pipe(&["convert", "-o", &binary], trace);
        assert!(refused.status == 2 && refused.err.contains(error), "{refused:?}");
        assert_eq!(run(&["convert", &binary]).out, copy.out);
    }
}

#[test]
fn running_out_of_memory_is_said_and_is_no_crash() {
    let endless = "awk 'BEGIN { for (i = 0; ; i++) printf \"T1|w(%0999d)|1\\n\", i }'";
    let script = format!("ulimit -v 400000; {endless} | \"$0\" check");
    let output = Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_aerodrome")]).output().unwrap();
    assert_eq!(output.status.code(), Some(2), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("out of memory"), "{output:?}");
}
