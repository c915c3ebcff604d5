//! What a report says.

use super::*;

fn text_of(finding: &Finding) -> String {
    let mut run = Run::new("", "");
    run.report(finding);
    run.log()
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in:\n{text}");
}

#[test]
fn the_whole_cycle_is_told() {
    let mut run = Run::new("provoke=1 seed=7", "");
    let expected = format!(
        "WARNING: AeroDrome: atomicity violation (pid={})
  withdraw() in thread T1 is meant to be atomic, but thread T2 ran in the middle of it.

  1. T1  read   account.balance  get_balance  bank.c:14  in withdraw
  2. T2  wrote  account.balance  set_balance  bank.c:21  in deposit
  3. T1  wrote  account.balance  set_balance  bank.c:21  in withdraw   <- closes the cycle
       #0 set_balance /src/bank.c:21
       #1 withdraw /src/bank.c:33

  Pattern: lost update. Usual fix: hold one lock from the read to the write, or use one atomic read-modify-write.
  Provoked with: provoke=1 seed=7
  To suppress: atomicity:^withdraw@bank.c:14..bank.c:21$
SUMMARY: AeroDrome: atomicity violation bank.c:21 in withdraw
",
        std::process::id()
    );
    assert_eq!(run.report(&lost_update()), Verdict::New(expected.clone()));
    assert_eq!(run.log(), expected);
}

#[test]
fn steps_skip_library_frames_and_show_callers() {
    let text = text_of(&relocked());
    assert_has(
        &text,
        "3. T2  released  account.lock     set_balance  bank.c:22  in deposit\n       from deposit bank.c:42\n",
    );
    assert_has(&text, "4. T1  acquired  account.lock     set_balance  bank.c:20");
}

#[test]
fn a_stack_leaves_out_the_workings_of_libraries() {
    let mut run = Run::new("", "");
    run.report_from(&[1, 2, 21, 33, 3, 4], &lost_update());
    let log = run.log();
    let frames: Vec<_> = log.lines().filter_map(|line| line.trim().strip_prefix('#')).collect();
    assert_eq!(
        frames,
        ["1 std::mutex::lock /src/bank.c:2", "2 set_balance /src/bank.c:21", "3 withdraw /src/bank.c:33"]
    );
}

#[test]
fn a_trace_gives_its_event_and_no_pid() {
    assert_has(&text_of(&Finding { event: Some(9), ..lost_update() }), "atomicity violation at event 9\n");
}

#[test]
fn without_symbols_a_place_is_a_module_and_offset() {
    let write = access(2, Op::Write, 0x100);
    let text = text_of(&finding(&[(access(1, Op::Read, 0x200), write, 0), (write, access(1, Op::Read, 0x300), 0)]));
    assert_has(&text, "SUMMARY: AeroDrome: atomicity violation bank+0x300 in withdraw\n");
}

#[test]
fn without_edges_the_report_says_what_it_lacks() {
    let mut finding = lost_update();
    finding.violation.cycle.clear();
    let text = text_of(&finding);
    assert_has(&text, "but another thread ran");
    assert_has(&text, "keeps no record of the other steps");
    assert!(!text.contains("closes the cycle") && !text.contains("Pattern"), "{text}");
}

#[test]
fn a_critical_section_is_named_by_the_caller_of_its_lock_wrapper() {
    let mut run = Run::new("", "");
    let regions = vec![OpenRegion { label: Label::CRITICAL_SECTION, site: Site(51_031_071), began: 5 }];
    run.report_from(&[71, 20, 33, 51], &Finding { regions, ..relocked() });
    assert_has(&run.log(), "The critical section at bank.c:31 (withdraw) in thread T1 is meant");
    assert_has(&run.log(), "atomicity violation bank.c:20 in critical section at bank.c:31\n");
}

#[test]
fn blame_goes_to_the_innermost_region_that_holds_both_ends() {
    let regions =
        [(SERVE, 3), (WITHDRAW, 5), (AUDIT, 6)].map(|(label, began)| OpenRegion { label, site: Site(0), began });
    let text = text_of(&Finding { regions: regions.into(), ..lost_update() });
    assert_has(&text, "Bank::serve() in thread T1 is meant to be atomic");
    assert_has(&text, "Both ends lie within withdraw()");
}

#[test]
fn only_plain_patterns_are_named() {
    use Op::*;
    let guarded = finding(&[
        (access(1, Read, 14), access(2, Write, 21), LIMIT),
        (access(2, Write, 22), access(1, Write, 23), BALANCE),
    ]);
    assert_has(&text_of(&guarded), "Pattern: check-then-act");
    assert_has(&text_of(&triple([Read, Write, Read], BALANCE)), "Pattern: stale read");
    assert_has(&text_of(&triple([Write, Read, Write], BALANCE)), "Pattern: intermediate state seen");
    assert_has(&text_of(&triple([Write, Write, Read], BALANCE)), "Pattern: overwritten value");
    let split = finding(&[
        (access(1, Release, 15), access(2, Acquire, 20), LOCK),
        (access(2, Release, 22), access(1, Acquire, 20), LOCK),
    ]);
    assert_has(&text_of(&split), "Pattern: split critical section");

    let (second, third) = (access(2, Write, 21), access(3, Write, 21));
    let chain = finding(&[(access(1, Read, 14), second, 0), (second, third, 0), (third, access(1, Read, 14), 0)]);
    assert_has(&text_of(&chain), "but threads T2 and T3 ran");
    assert!(!text_of(&chain).contains("Pattern"));
}

#[test]
fn the_aftermath_adds_one_note_and_counts_nothing() {
    for (next, note) in [
        (Op::Write, "lost update: withdraw went on to write account.balance at bank.c:21, so T2's update is lost"),
        (Op::Read, "check-then-act: withdraw went on to read account.balance at bank.c:21, after T2 had changed it"),
    ] {
        let mut run = Run::new("", "");
        run.report(&relocked());
        let report = run.log();
        for later in [relocked(), triple([Op::Read, Op::Write, next], BALANCE), lost_update()] {
            assert_eq!(run.go_on(&later), Verdict::Consequence);
        }
        assert_eq!(run.log(), format!("{report}NOTE: AeroDrome: {note}\n"));
        assert_eq!(run.reporter.violations(), 1);
    }
}

#[test]
fn the_aftermath_of_a_repeat_is_not_told_of_the_printed_report() {
    let mut run = Run::new("", "");
    run.report(&relocked());
    run.report(&relocked());
    run.go_on(&lost_update());
    assert!(!run.log().contains("NOTE"));
}

#[test]
fn control_characters_are_escaped() {
    let mut run = Run::new("", "");
    run.report_from(&[81], &finding(&[(access(1, Op::Read, 81), access(1, Op::Write, 82), BALANCE)]));
    run.reporter.warn("odd \x1b[2J");
    assert_has(&run.log(), r"clear\u{1b}[2J\nscreen");
    assert!(!run.log().contains('\x1b'));
}

#[test]
fn a_warning_is_written_once() {
    let mut run = Run::new("", "");
    ["one", "two", "one"].iter().for_each(|message| run.reporter.warn(message));
    assert_eq!(run.log(), "AeroDrome: warning: one\nAeroDrome: warning: two\n");
}
