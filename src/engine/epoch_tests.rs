//! The epoch rules against the definition.

use super::epoch::{Clock, Graph, Line, Sequential, Summary};
use crate::engine::access::{Edge, Label, Op, OpSite, Site, Violation};
use crate::engine::event::{Action, Engine, Event};
use crate::engine::oracle::{self, assert_is_real_cycle};

fn violations(trace: &[Event]) -> Vec<(usize, Violation)> {
    let mut engine = Sequential::default();
    (1..).zip(trace).filter_map(|(number, &event)| Some((number, engine.process(event)?))).collect()
}

#[test]
fn random_traces_are_judged_to_the_exact_event_and_every_report_is_a_real_cycle() {
    let (mut violating, mut longest) = (0, 0);
    for seed in 0..20_000 {
        let trace = oracle::random_trace(seed);
        let found = violations(&trace);
        assert_eq!(found.first().map(|&(number, _)| number), oracle::first_violation(&trace), "seed {seed}");
        violating += usize::from(!found.is_empty());
        for (_, violation) in &found {
            assert_is_real_cycle(&trace, violation);
            violation.others.iter().for_each(|other| assert_is_real_cycle(&trace, other));
            longest = longest.max(violation.cycle.len());
        }
    }
    assert!((2_000..18_000).contains(&violating) && longest >= 5, "{violating} violating, longest cycle {longest}");
}

#[test]
fn a_chain_through_many_open_transactions_is_a_cycle_only_when_it_closes() {
    for (seed, threads) in (0..).zip((4..12).cycle().take(400)) {
        assert_eq!(violations(&oracle::ring_trace(seed, threads, false)), []);
        let trace = oracle::ring_trace(seed, threads, true);
        let [(number, violation)] = &violations(&trace)[..] else { panic!("seed {seed}: not one violation") };
        assert_eq!((Some(*number), violation.cycle.len()), (oracle::first_violation(&trace), threads as usize));
        assert_is_real_cycle(&trace, violation);
    }
}

/// Many threads, whose transactions stay open for long and seldom close a cycle: variables are mostly met in order.
fn crowded_trace(seed: u64) -> Vec<Event> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (threads, variables, end_odds) = (rng.u32(4..=24), rng.u32(1..=6), rng.u32(2..=8));
    let mut steps_taken = vec![None; threads as usize];
    oracle::trace_of((0..rng.usize(40..=160)).map(|_| {
        let thread = rng.u32(..threads);
        let (variable, taken) = (rng.u32(..variables), &mut steps_taken[thread as usize]);
        let action = match *taken {
            None if rng.u32(..4) != 0 => Action::Begin(Label::UNNAMED),
            Some(1..) if rng.u32(..end_odds) != 0 => Action::End,
            _ if rng.u32(..3) == 0 => Action::Write(variable),
            _ => Action::Read(variable),
        };
        *taken = match action {
            Action::Begin(_) => Some(0),
            Action::End => None,
            _ => taken.map(|taken| taken + 1),
        };
        (thread, action)
    }))
}

#[test]
fn crowds_of_open_transactions_are_judged_to_the_exact_event() {
    let mut violating = 0;
    for seed in 0..5_000 {
        let trace = crowded_trace(seed);
        let (found, expected) = (violations(&trace), oracle::first_violation(&trace));
        assert_eq!(found.first().map(|&(number, _)| number), expected, "seed {seed}");
        assert_eq!(violations_in_lines(&trace, false).first().map(|&(number, _)| number), expected, "seed {seed}");
        let withdrawing = violations_in_lines(&trace, true);
        found.iter().chain(&withdrawing).for_each(|(_, violation)| assert_is_real_cycle(&trace, violation));
        violating += usize::from(expected.is_some());
    }
    assert!((500..4_500).contains(&violating), "{violating} violating");
}

#[test]
fn the_graph_grows_only_as_the_number_of_open_transactions() {
    const THREADS: u32 = 1_000;
    // A chain; and two crowds of readers, with one write between them.
    let shapes: [fn(u32) -> Action; 2] =
        [|_| Action::Write(0), |thread| if thread == THREADS / 2 { Action::Write(0) } else { Action::Read(0) }];
    let orders: [fn(&mut [u32]); 3] = [|_| (), <[u32]>::reverse, |ends| fastrand::Rng::with_seed(1).shuffle(ends)];
    for (access, order) in shapes.into_iter().flat_map(|shape| orders.map(|order| (shape, order))) {
        let (mut engine, mut ends) = (Sequential::default(), Vec::from_iter(0..THREADS));
        order(&mut ends);
        let begins =
            (0..THREADS).flat_map(|thread| [(thread, Action::Begin(Label::UNNAMED)), (thread, access(thread))]);
        for event in oracle::trace_of(begins.chain(ends.into_iter().map(|thread| (thread, Action::End)))) {
            assert_eq!(engine.process(event), None);
            assert!(engine.graph_size() <= 3 * THREADS as usize);
        }
        assert_eq!(engine.graph_size(), 0);
    }
}

#[test]
fn a_transaction_that_never_ends_keeps_a_bounded_graph() {
    let (mut engine, begin) = (Sequential::default(), Action::Begin(Label::UNNAMED));
    let round = [1, 2, 3].map(|thread| [(thread, begin), (thread, Action::Write(0))]).concat();
    let rounds = round.into_iter().chain([1, 3, 2].map(|thread| (thread, Action::End))).cycle().take(9_000);
    for event in oracle::trace_of([(0, begin), (0, Action::Write(0))].into_iter().chain(rounds)) {
        assert_eq!(engine.process(event), None);
        assert!(engine.graph_size() < 40);
    }
}

#[test]
fn reading_a_widely_reached_history_backwards_keeps_a_bounded_graph() {
    const ITEMS: u32 = 1_000;
    let (mut engine, begin, (producer, consumer)) = (Sequential::default(), Action::Begin(Label::UNNAMED), (0, 1));
    let reach = |open| [(open, begin), (open, Action::Write(ITEMS + open)), (producer, Action::Read(ITEMS + open))];
    let items = (0..ITEMS).flat_map(|item| [begin, Action::Write(item), Action::End].map(|it| (producer, it)));
    let reads = (0..ITEMS).rev().map(|item| (consumer, Action::Read(item)));
    for event in oracle::trace_of((2..5).flat_map(reach).chain(items).chain(reach(5)).chain(reads)) {
        assert_eq!(engine.process(event), None);
        assert!(engine.graph_size() < 40);
    }
}

/// Running programs keep marks in lines. Here all variables are bytes of one line, and all locks of another.
/// If it `withdraws`, a thread takes back its earlier reads of variable 0 before each access.
fn violations_in_lines(trace: &[Event], withdraws: bool) -> Vec<(usize, Violation)> {
    let graph = Graph::default();
    let mut threads: Vec<_> = (0..24).map(|thread| (graph.spawn(thread).unwrap(), 0)).collect();
    let mut lines: [(Summary, Line); 2] = Default::default();
    let violation = |(number, event): (usize, &Event)| {
        let (clock, depth) = &mut threads[event.thread as usize];
        *depth += oracle::nesting(event.action);
        let mut access = |op: Op, byte: u32| {
            graph.withdraw(clock.open_transaction(), |edge| withdraws && is_read_of_first_variable(edge));
            let (summary, line) = &mut lines[usize::from(op.is_data())];
            if clock.is_recording() || !summary.is_harmless(op, clock) {
                *summary = line.access(*summary, &graph, clock, OpSite::new(op, event.site, Label::NONE), 0, 1 << byte);
            }
        };
        match event.action {
            Action::Read(variable) => access(Op::Read, variable),
            Action::Write(variable) => access(Op::Write, variable),
            Action::Acquire(lock) => access(Op::Acquire, lock),
            Action::Release(lock) => access(Op::Release, lock),
            Action::Begin(_) => clock.begin(),
            Action::End if *depth == 0 => clock.end(&graph),
            _ => {}
        }
        Some((number, *clock.take_violation()?))
    };
    (1..).zip(trace).filter_map(violation).collect()
}

fn is_read_of_first_variable(edge: &Edge) -> bool {
    edge.object == 0 && edge.from.op_site.is(Op::Read)
}

#[test]
fn after_a_withdrawal_every_report_is_a_real_cycle_that_starts_elsewhere() {
    let (mut silenced, mut kept) = (0, 0);
    for seed in 0..5_000 {
        let trace = oracle::random_trace(seed);
        let found = violations_in_lines(&trace, true);
        for violation in found.iter().flat_map(|(_, first)| std::iter::once(first).chain(&first.others)) {
            assert_is_real_cycle(&trace, violation);
            assert!(!is_read_of_first_variable(&violation.cycle[0]), "seed {seed}");
        }
        silenced += usize::from(found.is_empty() && !violations_in_lines(&trace, false).is_empty());
        kept += usize::from(!found.is_empty());
    }
    assert!(silenced > 10 && kept > silenced, "{silenced} silenced, {kept} kept");
}

#[test]
fn neighbours_in_a_line_are_judged_to_the_exact_event() {
    for seed in 0..10_000 {
        let mut trace = oracle::random_trace(seed);
        trace.retain(|event| !matches!(event.action, Action::Fork(_) | Action::Join(_)));
        let first = violations_in_lines(&trace, false).first().map(|&(number, _)| number);
        assert_eq!(first, oracle::first_violation(&trace), "seed {seed}");
    }
}

#[test]
fn a_cycle_names_the_latest_of_a_threads_marks_however_many_it_has_left() {
    for other_sites in 0..8 {
        let graph = Graph::default();
        let [mut victim, mut intruder] = [0, 1].map(|thread| graph.spawn(thread).unwrap());
        let (mut summary, mut line) = (Summary::default(), Line::default());
        let mut access = |clock: &mut Clock, op, site, byte: u64| {
            summary = line.access(summary, &graph, clock, OpSite::new(op, Site(site), Label::NONE), 0, 1 << byte);
        };
        victim.begin();
        access(&mut victim, Op::Read, 0, 0);
        for site in 0..=other_sites {
            access(&mut intruder, Op::Write, site, 0);
            access(&mut intruder, Op::Read, site, site + 1);
        }
        access(&mut victim, Op::Write, 0, 0);
        let cycle = victim.take_violation().unwrap().cycle;
        assert_eq!(cycle.last().unwrap().from.op_site, OpSite::new(Op::Write, Site(other_sites), Label::NONE));
    }
}

#[test]
fn a_cycle_through_a_counter_does_not_hide_the_update_that_the_other_thread_then_loses() {
    use Action::*;
    let (counter, balance, begin) = (0, 1, Begin(Label::UNNAMED));
    let looks = [0, 1].into_iter().flat_map(|thread| [begin, Write(counter), Read(balance)].map(|it| (thread, it)));
    let trace = oracle::trace_of(looks.chain([(0, Write(balance)), (0, End), (1, Write(balance)), (1, End)]));
    let [(7, by_counter), (9, lost_update)] = &violations(&trace)[..] else { panic!("{:?}", violations(&trace)) };
    assert!(!by_counter.returns_to_its_object() && lost_update.returns_to_its_object());
    assert_is_real_cycle(&trace, lost_update);
}
