//! Which findings are new, repeats or suppressed.

use super::*;

#[test]
fn repeats_are_counted_without_naming_or_unwinding() {
    let mut run = Run::new("", "");
    let Verdict::New(text) = run.report(&lost_update()) else { panic!("the first is new") };
    let work = (run.bank.lookups.get(), run.bank.unwinds.get());
    for _ in 0..4 {
        assert_eq!(run.report(&lost_update()), Verdict::Repeat(text.clone()));
    }
    assert_eq!((run.bank.lookups.get(), run.bank.unwinds.get()), work);
    run.reporter.finish();
    run.reporter.finish();
    assert_eq!(run.log(), text + "AeroDrome: 5 atomicity violations (1 distinct)\n");
}

#[cfg(feature = "cli")]
#[test]
fn what_is_stored_reads_back_as_it_was_printed() {
    use crate::report::{Merged, Style};
    let mut run = Run::new("provoke=1 seed=18446744073709551615", "");
    let Verdict::New(text) = run.report(&lost_update()) else { panic!("the first is new") };
    (0..10).for_each(|_| drop(run.report(&lost_update())));
    let json = [run.directory.path().join("json")];
    assert_eq!(Merged::read(&json).unwrap().count(), 8, "as stored if the process were killed now");
    run.reporter.finish();
    let totals = "Seen 11 times in 1 process.\n\nAeroDrome: 11 atomicity violations (1 distinct)\n";
    assert_eq!(Merged::read(&json).unwrap().text(Style::Plain), text + totals);
}

#[test]
fn a_clean_run_says_nothing_and_leaves_an_empty_json_file() {
    let mut run = Run::new("", "");
    run.reporter.finish();
    assert_eq!(run.log(), "");
    assert_eq!(std::fs::read(run.directory.path().join("json")).unwrap(), b"");
}

#[test]
fn a_forked_child_starts_afresh() {
    let mut run = Run::new("", "");
    run.report(&lost_update());
    run.reporter.forked();
    assert_eq!(run.reporter.violations(), 0);
    assert!(matches!(run.report(&lost_update()), Verdict::New(_)));
}

#[test]
fn ambiguous_sites_are_told_apart_by_a_bounded_share_of_stacks() {
    let mut run = Run::new("", "");
    run.bank.ambiguous = true;
    assert!(matches!(run.report_from(&[21, 51], &lost_update()), Verdict::New(_)));
    assert!(matches!(run.report_from(&[21, 61], &lost_update()), Verdict::New(_)));
    for _ in 0..10_000 {
        assert!(matches!(run.report_from(&[21, 51], &lost_update()), Verdict::Repeat(_)));
    }
    assert!(run.bank.unwinds.get() < 300, "{}", run.bank.unwinds.get());
    assert!((0..256).any(|_| matches!(run.report_from(&[21, 62], &lost_update()), Verdict::New(_))));
}

#[test]
fn patterns_match_as_thread_sanitizer_matches_them() {
    let hides = |pattern| Run::new("", &format!("atomicity:{pattern}")).report(&lost_update()) == Verdict::Suppressed;
    for pattern in ["ithdra", "^withdraw$", "^get*ance$", "deposit", "/src/", "bank.c:14", "^account.balance$", "*"] {
        assert!(hides(pattern), "{pattern}");
    }
    for pattern in ["^ithdraw", "withdra$", "w?thdraw", "Withdraw", "bank.c:15", "teller"] {
        assert!(!hides(pattern), "{pattern}");
    }
}

#[test]
fn the_offered_line_hides_its_report() {
    for (label, site) in
        [(SERVE, 0), (Label::UNNAMED, 0), (Label::CRITICAL_SECTION, 81), (Label::CRITICAL_SECTION, 900)]
    {
        let finding = Finding { regions: vec![OpenRegion { label, site: Site(site), began: 5 }], ..relocked() };
        let Verdict::New(text) = Run::new("", "").report(&finding) else { panic!("the first is new") };
        let line = text.lines().find_map(|line| line.strip_prefix("  To suppress: ")).unwrap();
        let mut run = Run::new("", line);
        assert_eq!(run.report(&finding), Verdict::Suppressed, "{line}");
        run.reporter.finish();
        assert_eq!(run.log(), "AeroDrome: 0 atomicity violations, 1 suppressed\n");
    }
}

#[test]
fn a_suppressed_caller_does_not_hide_other_callers() {
    let mut run = Run::new("", "atomicity:teller");
    let deep = |caller| [21, 33, 34, 35, 36, 37, caller];
    assert_eq!(run.report_from(&deep(51), &lost_update()), Verdict::Suppressed);
    let lookups = run.bank.lookups.get();
    assert!((0..1000).all(|_| run.report_from(&deep(51), &lost_update()) == Verdict::Suppressed));
    assert_eq!(run.bank.lookups.get(), lookups);
    assert!(matches!(run.report_from(&deep(61), &lost_update()), Verdict::New(_)));
    assert_eq!(run.report_from(&deep(51), &lost_update()), Verdict::Suppressed);
    assert_eq!(run.reporter.violations(), 1);
}

#[test]
fn a_suppressed_object_or_intruder_does_not_hide_others() {
    let mut run = Run::new("", "atomicity:account.limit");
    assert_eq!(run.report(&triple([Op::Read, Op::Write, Op::Write], LIMIT)), Verdict::Suppressed);
    assert!(matches!(run.report(&lost_update()), Verdict::New(_)));

    let mut run = Run::new("", "atomicity:cash_machine");
    let other = access(2, Op::Write, 61);
    let by_other = finding(&[(access(1, Op::Read, 14), other, BALANCE), (other, access(1, Op::Write, 21), BALANCE)]);
    assert_eq!(run.report(&by_other), Verdict::Suppressed);
    assert!(matches!(run.report(&lost_update()), Verdict::New(_)));
}

#[test]
fn ignore_names_objects_and_thread_sanitizers_kinds_are_passed_over() {
    let mut run = Run::new("", "# shared\nrace:withdraw\ncalled_from_lib:libz.so\nignore:^stats_*\n");
    assert!(run.reporter.ignores_any() && run.reporter.ignores("stats_hits") && !run.reporter.ignores("my_stats_hits"));
    assert!(matches!(run.report(&lost_update()), Verdict::New(_)));
    assert!(!Run::new("", "atomicity:stats").reporter.ignores_any());
}

#[test]
fn a_bad_suppression_is_refused_with_its_place() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (line, cause) in
        [("atomic:f", "unknown kind `atomic`"), ("withdraw", "expected"), ("ignore:", "needs a pattern")]
    {
        std::fs::write(&file, format!("# first\n{line}\n")).unwrap();
        let error =
            Reporter::new(&Options { suppressions: Some(file.path().into()), ..Options::default() }).err().unwrap();
        assert!(error.starts_with(&format!("{}:2: ", file.path().display())) && error.contains(cause), "{error}");
    }
}

#[test]
fn a_json_path_that_cannot_be_written_is_refused_at_once() {
    let error = Reporter::new(&Options::parse("json=/dev/null/out").unwrap()).err().unwrap();
    assert!(error.starts_with("cannot write to /dev/null/out"), "{error}");
}

#[cfg(feature = "cli")]
#[test]
fn a_cycle_that_adds_little_gets_a_line_and_is_stored_under_its_report() {
    use crate::report::{Merged, Style};
    let counters = |first| {
        let update = |thread, site| access(thread, Op::Write, site);
        finding(&[(update(1, first), update(2, first), LIMIT), (update(2, 39), update(1, 39), BALANCE)])
    };
    let mut run = Run::new("", "");
    assert!(matches!(run.report(&counters(31)), Verdict::New(_)));
    for _ in 0..2 {
        assert!(matches!(run.report(&counters(32)), Verdict::Repeat(text) if text.contains("bank.c:32")));
    }
    assert!(matches!(run.report(&lost_update()), Verdict::New(_)));
    run.reporter.finish();
    let line = "NOTE: AeroDrome: withdraw was also interrupted after it wrote account.limit at bank.c:32 and before it \
                wrote account.balance at bank.c:39\n";
    for text in [run.log(), Merged::read(&[run.directory.path().join("json")]).unwrap().text(Style::Plain)] {
        assert!(text.matches(line).count() == 1 && text.ends_with("4 atomicity violations (2 distinct)\n"), "{text}");
    }
}

#[test]
fn an_id_is_that_of_earlier_releases() {
    let mut run = Run::new("", "");
    run.report(&lost_update());
    let stored = std::fs::read_to_string(run.directory.path().join("json")).unwrap();
    assert!(stored.contains(r#""id":"296297114fb206e0""#), "{stored}");
}
