//! The paper's engines against its figures and against the definition.

use super::vector_clock::VectorClock;
use super::{Basic, Driver, Velodrome};
use crate::config::options::EngineKind;
use crate::engine::access::{Label, Violation};
use crate::engine::event::Action::{self, Acquire, End, Fork, Join, Read, Release, Write};
use crate::engine::event::{Engine, Event};
use crate::engine::oracle::{self, trace_of};

const BEGIN: Action = Action::Begin(Label::UNNAMED);
const X: u32 = 0;
const Y: u32 = 1;
const Z: u32 = 2;

/// A column of a figure.
#[derive(Clone, Copy)]
enum Column {
    C(usize),
    W(u32),
}
use Column::{C, W};

/// An event, and the clock that the figure shows beside it.
type Row = (u32, Action, Option<(Column, &'static [u64])>);

/// Replays a figure, whose last row is the violation.
fn assert_figure(rows: &[Row]) {
    let mut engine = Driver::<Basic>::default();
    let trace = trace_of(rows.iter().map(|&(thread, action, _)| (thread, action)));
    for (number, (event, (.., shown))) in (1..).zip(trace.into_iter().zip(rows)) {
        assert_eq!(engine.process(event).is_some(), number == rows.len(), "event {number}");
        let Some((column, expected)) = *shown else { continue };
        let clock: &VectorClock = match column {
            C(thread) => &engine.algorithm.threads[thread].clock,
            W(variable) => &engine.algorithm.variables[variable as usize].write,
        };
        assert_eq!((0..expected.len()).map(|thread| clock.get(thread)).collect::<Vec<_>>(), expected, "event {number}");
    }
}

#[test]
fn clocks_match_the_figure_for_rho2() {
    assert_figure(&[
        (0, BEGIN, Some((C(0), &[2, 0]))),
        (1, BEGIN, Some((C(1), &[0, 2]))),
        (0, Write(X), Some((W(X), &[2, 0]))),
        (1, Read(X), Some((C(1), &[2, 2]))),
        (1, Write(Y), Some((W(Y), &[2, 2]))),
        (0, Read(Y), None),
    ]);
}

#[test]
fn clocks_match_the_figure_for_rho3() {
    assert_figure(&[
        (0, BEGIN, Some((C(0), &[2, 0]))),
        (1, BEGIN, Some((C(1), &[0, 2]))),
        (0, Write(X), Some((W(X), &[2, 0]))),
        (1, Write(Y), Some((W(Y), &[0, 2]))),
        (0, Read(Y), Some((C(0), &[2, 2]))),
        (1, Read(X), Some((C(1), &[2, 2]))),
        (0, End, None),
    ]);
}

#[test]
fn clocks_match_the_figure_for_rho4() {
    assert_figure(&[
        (0, BEGIN, Some((C(0), &[2, 0, 0]))),
        (0, Write(X), Some((W(X), &[2, 0, 0]))),
        (1, BEGIN, Some((C(1), &[0, 2, 0]))),
        (1, Write(Y), Some((W(Y), &[0, 2, 0]))),
        (1, Read(X), Some((C(1), &[2, 2, 0]))),
        (1, End, Some((W(Y), &[2, 2, 0]))),
        (2, BEGIN, Some((C(2), &[0, 0, 2]))),
        (2, Read(Y), Some((C(2), &[2, 2, 2]))),
        (2, Write(Z), Some((W(Z), &[2, 2, 2]))),
        (2, End, None),
        (0, Read(Z), None),
    ]);
}

fn violations(kind: EngineKind, trace: &[Event]) -> Vec<(usize, Violation)> {
    let mut engine = crate::engine::new(kind);
    (1..).zip(trace).filter_map(|(number, &event)| Some((number, engine.process(event)?))).collect()
}

/// Holds each engine to its guarantee on a trace whose transactions all end. Tells whether it has a violation.
fn assert_guarantees(trace: &[Event], seed: u64) -> bool {
    let first = |kind| violations(kind, trace).first().map(|&(number, _)| number);
    let exact = oracle::first_violation(trace);
    let (optimized, basic) = (first(EngineKind::Aerodrome), first(EngineKind::AerodromeBasic));
    assert_eq!((first(EngineKind::Epoch), first(EngineKind::Velodrome)), (exact, exact), "seed {seed}");
    assert_eq!((optimized.is_some(), basic.is_some()), (exact.is_some(), exact.is_some()), "seed {seed}");
    assert!(exact <= optimized && optimized <= basic, "seed {seed}: {exact:?}, {optimized:?}, {basic:?}");
    exact.is_some()
}

#[test]
fn every_engine_keeps_its_guarantee_on_random_traces() {
    let violating = (0..15_000).filter(|&seed| assert_guarantees(&oracle::random_trace(seed), seed)).count();
    assert!((1_500..13_500).contains(&violating), "{violating} violating");
}

#[test]
fn forks_and_joins_of_threads_that_are_idle_or_still_running_follow_the_definition() {
    let is_violating = |&seed: &u64| {
        let (mut rng, mut trace) = (fastrand::Rng::with_seed(!seed), oracle::random_trace(seed));
        for _ in 0..3 {
            let (thread, child) = (rng.u32(..5), rng.u32(..9));
            let action = if rng.bool() { Fork(child) } else { Join(child) };
            trace.insert(rng.usize(..trace.len().max(1)), Event { thread, action, site: Default::default() });
        }
        assert_guarantees(&trace, seed)
    };
    assert!((500..4_500).contains(&(0..5_000).filter(is_violating).count()));
}

#[test]
fn a_chain_through_many_open_transactions_is_found_only_if_it_closes() {
    for (seed, threads) in (0..).zip((3..12).cycle().take(300)) {
        for closed in [false, true] {
            assert_eq!(assert_guarantees(&oracle::ring_trace(seed, threads, closed), seed), closed);
        }
    }
}

/// The clock engines would fail this if a cycle that they had passed over poisoned their clocks.
#[test]
fn a_violation_does_not_make_later_serializable_work_look_guilty() {
    for seed in 0..2_000 {
        let mut trace = oracle::random_trace(seed);
        let guilty = trace.len();
        let serial = [BEGIN, Acquire(0), Read(X), Write(Y), Write(X), Release(0), End];
        trace.extend(trace_of((0..8).flat_map(|thread| serial.map(|action| (thread, action)))));
        for (_, kind) in EngineKind::NAMES {
            assert!(violations(kind, &trace).iter().all(|&(number, _)| number <= guilty), "seed {seed}, {kind:?}");
        }
    }
}

#[test]
fn every_cycle_that_velodrome_reports_is_real() {
    let mut longest = 0;
    for trace in (0..3_000).map(oracle::random_trace) {
        for (_, violation) in violations(EngineKind::Velodrome, &trace) {
            oracle::assert_is_real_cycle(&trace, &violation);
            longest = longest.max(violation.cycle.len());
        }
    }
    assert!(longest >= 4);
}

#[test]
fn velodrome_keeps_only_what_an_open_transaction_reaches() {
    let mut engine = Driver::<Velodrome>::default();
    let mut live_nodes_after = |steps: &[(u32, Action)]| {
        assert!(trace_of(steps.iter().copied()).into_iter().all(|event| engine.process(event).is_none()));
        engine.algorithm.live_nodes()
    };
    let work = [(1, BEGIN), (1, Read(X)), (1, End), (1, Write(Y))].repeat(100);
    assert_eq!(live_nodes_after(&work), 0);
    assert_eq!(live_nodes_after(&[(0, BEGIN), (0, Write(X))]), 1);
    assert_eq!(live_nodes_after(&work), 101);
    assert_eq!(live_nodes_after(&[(0, End)]), 0);
}
