//! Judges an episode by what its steps did, for when no test notices. A rule goes by values and by what the code does
//! with them, never by names.
//!
//! To add a rule, write it in `harm.rs` or `harmless.rs`, give it its place in [`RULES`], and an episode at the same
//! place in `tests.rs`. `docs/hunt.md` has a row for each.

mod evidence;
mod harm;
mod harmless;
#[cfg(test)]
mod tests;

use self::evidence::Evidence;
use super::log::{Access, Episode, Shape};
use crate::report::{HuntVerdict, Pattern};

/// What a rule has seen.
pub struct Observation {
    /// One sentence.
    reason: String,
    pattern: Option<Pattern>,
    /// The addresses that tell the story, at the first step and at the second.
    variables: Option<[u64; 2]>,
}

impl Observation {
    fn of(reason: impl Into<String>) -> Observation {
        Observation { reason: reason.into(), pattern: None, variables: None }
    }

    fn between(first: &Access, second: &Access, pattern: Pattern, reason: String) -> Observation {
        Observation { reason, pattern: Some(pattern), variables: Some([first.address, second.address]) }
    }
}

struct Rule {
    kind: &'static str,
    verdict: HuntVerdict,
    applies: fn(&Evidence) -> Option<Observation>,
}

const fn rule(kind: &'static str, verdict: HuntVerdict, applies: fn(&Evidence) -> Option<Observation>) -> Rule {
    Rule { kind, verdict, applies }
}

/// The first that applies decides. Findings with one verdict are ranked in this order too. The last always applies.
const RULES: &[Rule] = {
    use HuntVerdict::{Benign, Likely, Possible};
    &[
        rule("wait in a loop", Benign, harmless::waits_in_loop),
        rule("stolen wake-up", Likely, harm::wakes_to_false_condition),
        rule("wait without a loop", Possible, harm::wakes_without_check),
        rule("wait by design", Benign, harmless::waits_on_condition),
        rule("lost wake-up", Likely, harm::misses_signal),
        rule("loop over separate work", Benign, harmless::goes_round),
        rule("check made again", Benign, harmless::starts_again),
        rule("exception", Likely, harm::throws),
        rule("value gone", Likely, harm::finds_value_gone),
        rule("compare-and-swap", Benign, harmless::compares_and_swaps),
        rule("read back", Likely, harm::reads_back),
        rule("check made again", Benign, harmless::checks_again),
        rule("cache filled twice", Benign, harmless::fills_cache_twice),
        rule("lost update", Likely, harm::loses_update),
        rule("stale check", Likely, harm::acts_on_stale_check),
        rule("check made again", Benign, harmless::checks_afterwards),
        rule("wait by design", Benign, harmless::waits_between),
        rule("inconsistent reads", Likely, harm::reads_inconsistently),
        rule("counter", Benign, harmless::only_counts),
        rule("self-contained updates", Benign, harmless::updates_separately),
        rule("lock without shared data", Benign, harmless::shares_only_lock),
        rule("stale read", Possible, harm::uses_stale_value),
        rule("interrupted", Possible, harm::is_interrupted),
    ]
};

#[derive(Clone, Debug)]
pub struct Judgement {
    pub verdict: HuntVerdict,
    /// The place of its rule in the order.
    pub rank: usize,
    pub kind: &'static str,
    pub reason: String,
    pub pattern: Option<Pattern>,
    pub variables: Option<[u64; 2]>,
}

impl Judgement {
    /// Lower is worse for the program.
    pub fn severity(&self) -> (HuntVerdict, usize) {
        (self.verdict, self.rank)
    }
}

/// Judges an episode in a window that has `shape`. A second step that is yet to come has done nothing to judge.
pub fn judge(episode: &Episode, shape: Shape) -> Judgement {
    let evidence = Evidence::new(episode, shape);
    let mut rules = RULES.iter().enumerate().skip(if episode.is_to_come() { RULES.len() - 1 } else { 0 });
    let (rank, rule, Observation { reason, pattern, variables }) = rules
        .find_map(|(rank, rule)| Some((rank, rule, (rule.applies)(&evidence)?)))
        .expect("the last rule always applies");
    Judgement { verdict: rule.verdict, rank, kind: rule.kind, reason, pattern, variables }
}
