//! The whole way from an access to a verdict, with the filter and the shadow, against the definition.

use std::ops::Range;

use super::{Monitor, RegionKind, Thread};
use crate::config::options::Options;
use crate::engine::access::{Label, Op, Site};
use crate::engine::oracle::Definition;
use crate::report::{Frame, Names};

struct Nameless;

impl Names for Nameless {
    fn thread(&self, thread: u64) -> String {
        thread.to_string()
    }

    fn frames(&self, _: Site) -> Vec<Frame> {
        Vec::new()
    }

    fn object(&self, _: Op, object: u64) -> String {
        object.to_string()
    }

    fn region(&self, _: Label) -> String {
        String::new()
    }

    fn stack(&self) -> Vec<Site> {
        Vec::new()
    }
}

fn quiet_monitor(log: &tempfile::TempDir) -> &'static Monitor {
    Monitor::new(Options { log_path: Some(log.path().join("log")), ..Options::default() }).unwrap()
}

fn spawn(monitor: &'static Monitor) -> Thread {
    monitor.new_thread(monitor.next_thread_number()).unwrap()
}

/// An access as a front end makes it.
fn access(thread: &mut Thread, op: Op, range: &Range<u64>, site: u64) {
    let (address, size) = (range.start, range.end - range.start);
    if !thread.is_redundant(op, address, size) && thread.try_access(op, address, size, Site(site)) == 0 {
        thread.allow_shortcuts();
        thread.access(op, address, size, Site(site), &Nameless);
    }
}

/// Plays random events until the first violation, and returns whether there was one.
fn play(monitor: &'static Monitor, seed: u64) -> bool {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut threads: Vec<(Thread, u32)> = (0..rng.usize(2..7)).map(|_| (spawn(monitor), 0)).collect();
    let (mut definition, mut history) = (Definition::default(), Vec::<(Op, Vec<u64>)>::new());
    let (base, lines, writes) =
        ([0, u64::MAX << 20][rng.usize(..2)] + 256 * (seed % 1024), rng.u64(1..4), rng.u32(1..6));
    let mut violated = false;
    let length = rng.usize(10..120);
    while !violated && history.len() < length {
        let index = rng.usize(..threads.len());
        let (thread, depth) = &mut threads[index];
        // Within a line, so that it is one step. A longer range is one step a line, like the copy that it stands for.
        let start = base + rng.u64(..64 * lines);
        let range = start..(start + rng.u64(1..=12)).min((start | 63) + 1);
        let (mut op, mut bytes, mut nesting) = (Op::Read, Vec::new(), 0);
        match rng.u32(..40) {
            0..5 if *depth < 3 => nesting = 1,
            5..9 if *depth > 0 => nesting = -1,
            9 => {
                thread.forget(range.start, range.end - range.start, &Nameless);
                history.iter_mut().for_each(|(_, bytes)| bytes.retain(|byte| !range.contains(byte)));
            }
            10 if *depth == 0 => std::mem::replace(thread, spawn(monitor)).finish(&Nameless),
            roll => {
                op = if roll % 10 < writes { Op::Write } else { Op::Read };
                bytes = range.clone().collect();
                access(thread, op, &range, rng.u64(..6));
            }
        }
        match nesting {
            1 => thread.begin(RegionKind::Explicit, Label::UNNAMED, Site(0), &Nameless),
            -1 => assert!(thread.end(RegionKind::Explicit, Site(0), &Nameless)),
            _ => {}
        }
        *depth = depth.strict_add_signed(nesting);
        violated = definition.add(thread.number() as u32, nesting, |earlier| {
            let (earlier_op, earlier_bytes) = &history[earlier];
            [op, *earlier_op].contains(&Op::Write) && bytes.iter().any(|byte| earlier_bytes.contains(byte))
        });
        history.push((op, bytes));
        assert_eq!(thread.take_report().is_some(), violated, "seed {seed}, event {}", history.len());
    }
    threads.into_iter().for_each(|(thread, _)| thread.finish(&Nameless));
    violated
}

#[test]
fn overlapping_ranges_frees_and_reused_slots_are_judged_to_the_exact_event() {
    let log = tempfile::tempdir().unwrap();
    let monitor = quiet_monitor(&log);
    let violating = (0..6000).filter(|&seed| play(monitor, seed)).count();
    assert!((1000..5500).contains(&violating), "{violating}");
}

#[test]
fn a_clock_near_its_limit_stays_right_and_then_stops_the_checking() {
    let log = tempfile::tempdir().unwrap();
    let monitor = quiet_monitor(&log);
    let (mut old, mut intruder) = (spawn(monitor), spawn(monitor));
    old.clock.age(10);
    for round in 1..=20 {
        old.begin(RegionKind::Explicit, Label::UNNAMED, Site(0), &Nameless);
        access(&mut old, Op::Read, &(0..8), 1);
        if round % 2 == 0 {
            access(&mut intruder, Op::Write, &(0..8), 2);
        }
        access(&mut old, Op::Write, &(0..8), 3);
        old.end(RegionKind::Explicit, Site(0), &Nameless);
        assert_eq!((old.take_report().is_some(), monitor.is_stopped()), (round % 2 == 0 && round <= 10, round > 10));
    }
}
