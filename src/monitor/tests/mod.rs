//! The whole way from an access to a verdict, with its shortcuts, leases and journals, against the definition.

mod front;
mod game;

use front::{Access, Front, Nameless};
use game::Game;

use super::Monitor;
use crate::config::options::Options;
use crate::engine::access::{Op, Site};

fn quiet_monitor(log: &tempfile::TempDir, critical_sections: bool) -> &'static Monitor {
    let (log_path, critical_sections) = (Some(log.path().join("log")), Some(critical_sections));
    Monitor::new(Options { log_path, critical_sections, membarrier: Some(true), ..Options::default() }).unwrap()
}

#[test]
fn random_programs_are_judged_to_the_exact_event() {
    let log = tempfile::tempdir().unwrap();
    let monitors = [false, true].map(|critical_sections| quiet_monitor(&log, critical_sections));
    assert!(monitors[0].allows_leases());
    let violating = (0..16_000).filter(|&seed| Game::play(monitors[seed as usize % 2], seed)).count();
    assert!((3_000..13_000).contains(&violating), "{violating}");
}

#[test]
fn the_record_of_logged_bytes_forgets_what_is_freed_and_what_earlier_regions_did() {
    let log = tempfile::tempdir().unwrap();
    for frees in [false, true] {
        let monitor = quiet_monitor(&log, false);
        let [mut victim, mut intruder] = [(); 2].map(|()| Front::spawn(monitor, true));
        let write = |address| Access { op: Op::Write, address, size: 1, site: Site(1) };
        let write_after_long = |victim: &mut Front| {
            (0..50).for_each(|_| victim.hook(write(1)));
            assert!(victim.thread.tracker.journal_in_use().unwrap().skips_repeats());
            victim.hook(write(0));
        };
        victim.begin();
        write_after_long(&mut victim);
        if frees {
            victim.free(0, 1);
        } else {
            victim.end();
            victim.begin();
        }
        write_after_long(&mut victim);
        intruder.hook(write(0));
        victim.hook(write(0));
        assert!(victim.thread.take_report().is_some());
    }
}

#[test]
fn quiescence_begins_when_no_region_is_open_and_ends_with_the_next() {
    let log = tempfile::tempdir().unwrap();
    let monitor = quiet_monitor(&log, false);
    let [mut victim, mut idler] = [(); 2].map(|()| Front::spawn(monitor, true));
    let mut is_quiescent = || {
        (0..20).for_each(|_| idler.hook(Access { op: Op::Write, address: 0, size: 1, site: Site(1) }));
        monitor.memory.quiescence.holds()
    };
    for _ in 0..3 {
        assert!(is_quiescent());
        victim.begin();
        assert!(!monitor.memory.quiescence.holds() && !is_quiescent());
        victim.end();
    }
}

#[test]
fn a_later_region_that_reads_in_the_same_line_keeps_the_earlier_read() {
    let log = tempfile::tempdir().unwrap();
    let monitor = quiet_monitor(&log, false);
    let [mut victim, mut reader] = [(); 2].map(|()| Front::spawn(monitor, false));
    let access = |op, address| Access { op, address, size: 1, site: Site(1) };
    victim.begin();
    victim.hook(access(Op::Write, 64));
    for address in [64, 0, 1] {
        reader.begin();
        reader.hook(access(Op::Read, address));
        reader.end();
    }
    victim.hook(access(Op::Write, 0));
    assert!(victim.thread.take_report().is_some());
}

#[test]
fn an_overflow_list_is_freed_once_it_is_dead_and_another_is_made_or_its_thread_ends() {
    let log = tempfile::tempdir().unwrap();
    let monitor = quiet_monitor(&log, false);
    let [mut maker, onlooker] = [(); 2].map(|()| Front::spawn(monitor, false));
    let are_empty = || [0, 64, 128].map(|line| onlooker.thread.tracker.knows_nothing_of(line, 64));
    for (lines, expected) in [(&[0, 64][..], [false, false, true]), (&[128], [true, true, false])] {
        maker.begin();
        for address in lines.iter().flat_map(|&line| line..line + 4) {
            maker.hook(Access { op: Op::Write, address, size: 1, site: Site(address) });
        }
        maker.end();
        assert_eq!(are_empty(), expected);
    }
    maker.thread.finish(&Nameless);
    assert_eq!(are_empty(), [true; 3]);
}

#[test]
fn a_clock_near_its_limit_stays_right_and_then_stops_the_checking() {
    let log = tempfile::tempdir().unwrap();
    for keeps_journal in [false, true] {
        let monitor = quiet_monitor(&log, false);
        let [mut old, mut intruder] = [(); 2].map(|()| Front::spawn(monitor, keeps_journal));
        let access = |op| Access { op, address: 0, size: 8, site: Site(1) };
        // Each round ticks at its begin, and every other one at its violation.
        old.thread.tracker.marker.clock.age(14);
        for round in 1..=20 {
            old.begin();
            old.hook(access(Op::Read));
            if round % 2 == 0 {
                intruder.hook(access(Op::Write));
            }
            old.hook(access(Op::Write));
            old.end();
            let expected = (round % 2 == 0 && round <= 10, round > 10);
            assert_eq!((old.thread.take_report().is_some(), monitor.is_stopped()), expected);
        }
    }
}
