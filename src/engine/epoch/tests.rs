//! The epoch rules against the definition.

use super::Sequential;
use crate::engine::access::{Access, Op, Violation};
use crate::engine::event::{Engine, Event};
use crate::engine::oracle::{self, Definition};

fn violations(trace: &[Event]) -> Vec<(usize, Violation)> {
    let mut engine = Sequential::default();
    (1..).zip(trace).filter_map(|(number, &event)| Some((number, engine.process(event)?))).collect()
}

/// Sites are event numbers, so each end of an edge can be looked up in the trace.
fn assert_is_real_cycle(trace: &[Event], violation: &Violation) {
    let mut definition = Definition::default();
    for event in trace {
        definition.add(event.thread, oracle::nesting(event.action), |_| false);
    }
    let index = |access: Access| access.deed.site().0 as usize - 1;
    let transaction = |access| definition.transaction(index(access));
    let cycle = &violation.cycle;
    for edge in cycle {
        let (from, to) = (trace[index(edge.from)], trace[index(edge.to)]);
        assert!(index(edge.from) < index(edge.to) && oracle::conflict(from, to), "{edge:?}");
        assert_eq!((u64::from(from.thread), u64::from(to.thread)), (edge.from.thread, edge.to.thread));
        assert!(edge.to.deed.op() == Op::Start || edge.to.deed.op().conflicts_with(edge.from.deed.op()));
    }
    for pair in cycle.windows(2) {
        assert_eq!(pair[0].to.thread, pair[1].from.thread);
        assert!(transaction(pair[0].to) <= transaction(pair[1].from), "{pair:?}");
    }
    assert_eq!(cycle.last().unwrap().to, violation.closing);
    assert_eq!(transaction(cycle[0].from), transaction(violation.closing));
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
