//! The engine, the cell and the readers' logs, against the definition.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use crate::engine::access::{Label, Op, OpSite, Site};
use crate::engine::epoch::{Clock, Graph, Line};
use crate::engine::event::Action::{self, End, Read, Write};
use crate::engine::oracle;
use crate::memory::page::{LeaseMode, Page, Piece};
use crate::memory::read_sharing::ReadLogs;
use crate::memory::shadow::Shadow;

const BEGIN: Action = Action::Begin(Label::UNNAMED);
const BECOME_ANOTHER_THREAD: Action = Action::Fork(0);

struct World {
    graph: Graph,
    shadow: Shadow,
    readers: ReadLogs,
    /// `std`'s mutex, so that logging orders nothing in loom's eyes. Accesses are logged under the lock that orders
    /// them.
    log: Mutex<Vec<(u32, Action)>>,
}

impl World {
    /// Every page is unleased, and the line of the variables 4 and 5 is read-shared.
    fn new() -> World {
        let (graph, readers, log) = Default::default();
        let world = World { graph, shadow: Shadow::new().unwrap(), readers, log };
        for (page, _) in [world.find(0), world.find(4)] {
            page.lease.try_lock(page.lease.state()).unwrap().restart(LeaseMode::Unleased);
        }
        let (page, piece) = world.find(4);
        page.cell(piece).update(|line, summary| line.share_reads(summary));
        world
    }

    /// Each two variables share a line.
    fn find(&self, variable: u32) -> (Page, Piece) {
        let piece = Piece { base: u64::from(variable / 2) * Line::BYTES, bytes: 1 << variable };
        (self.shadow.find(piece.base).unwrap(), piece)
    }
}

/// Takes the ways that the monitor takes, quickest first. `log` runs at the moment that the access takes effect.
fn access(world: &World, clock: &mut Clock, op: Op, variable: u32, log: impl Fn()) {
    let (page, piece @ Piece { base, bytes }) = world.find(variable);
    let cell = page.cell(piece);
    let (summary, op_site) = (cell.peek(), OpSite::new(op, Site(0), Label::NONE));
    let done = clock.is_recording()
        && if summary.is_read_shared() && op == Op::Read {
            world.readers.log_of(clock).unwrap().try_add(page, summary, clock, op_site, piece, &log)
        } else {
            summary.find_placement(op, clock).is_some_and(|placement| {
                cell.try_update(summary, |line| {
                    line.try_access(summary, placement, clock, op_site, bytes).inspect(|_| log())
                })
            })
        };
    if !done {
        cell.update(|line, before| {
            let stays_shared = before.is_read_shared() && op == Op::Read;
            if !stays_shared {
                world.readers.collect(line, before, base);
            }
            log();
            let summary = line.access(before, &world.graph, clock, op_site, base, bytes);
            if stays_shared { line.share_reads(summary) } else { summary }
        });
    }
}

/// Returns whether the thread saw a violation.
fn play(world: &World, mut thread: u32, script: &[Action], mut after_first_access: Option<impl FnOnce()>) -> bool {
    let mut clock = world.graph.spawn(thread.into()).unwrap();
    for &action in script {
        let log = move |action| world.log.lock().unwrap().push((thread, action));
        match action {
            BECOME_ANOTHER_THREAD => {
                world.graph.retire(&mut clock);
                thread += 2;
                assert!(
                    std::mem::replace(&mut clock, world.graph.spawn(thread.into()).unwrap()).take_violation().is_none()
                );
            }
            Read(variable) | Write(variable) => {
                let op = if action == Read(variable) { Op::Read } else { Op::Write };
                access(world, &mut clock, op, variable, || log(action));
                after_first_access.take().into_iter().for_each(|work| work());
            }
            End => {
                log(action);
                clock.end(&world.graph);
            }
            _ => {
                log(action);
                clock.begin();
            }
        }
    }
    world.graph.retire(&mut clock);
    clock.take_violation().is_some()
}

/// Checks that the engine agrees with the definition on each run, and returns the verdicts that came up.
fn explore(preemptions: usize, scripts: &'static [&'static [Action]]) -> Vec<bool> {
    let verdicts = Arc::new(Mutex::new(BTreeSet::new()));
    let seen = verdicts.clone();
    crate::check(preemptions, move || {
        let world = Arc::new(World::new());
        let start = |(thread, &script)| {
            let world = world.clone();
            loom::thread::spawn(move || play(&world, thread, script, None::<fn()>))
        };
        let mut others = Vec::new();
        let mut start_others = || others.extend((1..).zip(&scripts[1..]).map(start));
        // Three threads have too many interleavings, so there the first has a head start.
        let found = if scripts.len() > 2 {
            play(&world, 0, scripts[0], Some(start_others))
        } else {
            start_others();
            play(&world, 0, scripts[0], None::<fn()>)
        };
        let found = others.into_iter().fold(found, |found, other| other.join().unwrap() | found);
        let trace = oracle::trace_of(world.log.lock().unwrap().iter().copied());
        assert_eq!(found, oracle::first_violation(&trace).is_some(), "{trace:?}");
        seen.lock().unwrap().insert(found);
    });
    verdicts.lock().unwrap().iter().copied().collect()
}

#[test]
fn a_lost_update_is_found_exactly_when_it_happens() {
    assert_eq!(explore(3, &[&[BEGIN, Read(0), Write(0), End], &[BEGIN, Read(0), Write(0), End]]), [false, true]);
}

#[test]
fn two_edges_that_close_one_cycle_at_once_are_not_both_let_in() {
    assert_eq!(explore(3, &[&[BEGIN, Write(0), Read(2), End], &[BEGIN, Write(2), Read(0), End]]), [false, true]);
}

#[test]
fn an_end_may_race_with_a_conflict() {
    assert_eq!(explore(2, &[&[BEGIN, Write(0), End, BEGIN, Read(2), End], &[Read(0), Write(2)]]), [false]);
}

#[test]
fn neighbouring_bytes_never_conflict() {
    assert_eq!(explore(3, &[&[BEGIN, Write(0), Write(0), End], &[BEGIN, Write(1), Write(1), End]]), [false]);
}

#[test]
fn a_path_survives_the_end_of_its_middle_and_the_reuse_of_slots() {
    let scripts: &[&[Action]] =
        &[&[BEGIN, Write(0), Read(5), End], &[BEGIN, Write(2), Read(0), End, BECOME_ANOTHER_THREAD, Read(2), Write(5)]];
    assert_eq!(explore(2, scripts), [false, true]);
}

#[test]
fn no_reader_is_lost() {
    assert_eq!(explore(1, &[&[BEGIN, Read(0), Read(0), End], &[BEGIN, Read(0), End], &[Write(0)]]), [false, true]);
}

#[test]
fn a_logged_read_comes_either_before_a_write_or_after_it() {
    assert_eq!(explore(3, &[&[BEGIN, Read(4), End], &[BEGIN, Write(4), End]]), [false]);
    assert_eq!(explore(3, &[&[BEGIN, Read(4), Read(4), End], &[Write(4)]]), [false, true]);
}

#[test]
fn an_epoch_that_is_being_reached_is_never_taken_for_dead() {
    let scripts: &[&[Action]] =
        &[&[BEGIN, Write(0), Read(2), Read(4), End], &[BEGIN, Write(2), End, Read(0), Write(4)]];
    assert_eq!(explore(2, scripts), [false, true]);
}
