//! The epoch rules against the definition.

use super::Sequential;
use crate::engine::access::Violation;
use crate::engine::event::{Engine, Event};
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
