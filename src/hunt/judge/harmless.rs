//! The rules that know a harmless kind of cycle.

use super::Observation;
use super::evidence::{Evidence, Use};
use crate::hunt::log::{Access, Episode, Manner, Step};
use crate::report::Frame;

fn because(holds: bool, reason: &str) -> Option<Observation> {
    holds.then(|| Observation::of(reason))
}

/// Compilers copy a loop's condition, so the same check is the same line and not the same instruction.
pub fn waits_in_loop(evidence: &Evidence) -> Option<Observation> {
    let lines = |step: &'_ Step| -> Vec<_> {
        let reads = step.accesses.iter().filter(|access| !access.writes);
        let frames = reads.flat_map(|read| [read.frames.first(), read.last_frames.first()]).flatten();
        frames.map(|frame| (frame.function.clone(), frame.place())).collect()
    };
    let (before, after) = (lines(&evidence.episode.first), lines(&evidence.episode.second));
    because(
        evidence.shape.is_condition_wait && before.iter().any(|line| after.contains(line)),
        "It checks its condition again after the wait.",
    )
}

pub fn waits_on_condition(evidence: &Evidence) -> Option<Observation> {
    because(evidence.shape.is_condition_wait, "It waits on a condition, for other threads to run.")
}

pub fn waits_between(evidence: &Evidence) -> Option<Observation> {
    because(evidence.shape.spans_wait, "It waits for other threads between the two steps.")
}

pub fn goes_round(evidence: &Evidence) -> Option<Observation> {
    because(evidence.shape.goes_round, "The two steps belong to different rounds of a loop.")
}

/// `if (taken) return draw();` is a loop too.
pub fn starts_again(evidence: &Evidence) -> Option<Observation> {
    let Episode { second, holder_sites, .. } = evidence.episode;
    let (inner, outer) = second.sites.split_at_checked(holder_sites[1])?;
    let holder = outer.first()?.last()?.function.as_ref()?;
    let is_holder = |frame: &Frame| frame.function.as_ref() == Some(holder);
    because(
        inner.iter().flatten().any(is_holder) && evidence.episode.first.only_looks() && second.only_looks(),
        "It calls itself to start again, and looks anew.",
    )
}

pub fn compares_and_swaps(evidence: &Evidence) -> Option<Observation> {
    let guards = |access: &Access| access.manner == Manner::Conditional;
    because(
        evidence
            .changed
            .iter()
            .any(|variable| variable.second.read.iter().chain(&variable.second.write).any(|it| guards(it))),
        "Its second step is a compare-and-swap, or another operation that checks by itself.",
    )
}

/// Before it writes anything that is contested, the second step branches on something that the intruder changed.
pub fn checks_again(evidence: &Evidence) -> Option<Observation> {
    let accesses = &evidence.episode.second.accesses;
    let first_write = accesses.iter().position(|access| access.writes).unwrap_or(accesses.len());
    let checks = |access: &Access| access.is_check() && evidence.changed.iter().any(|it| it.change.overlaps(access));
    let relies_on_first = evidence.stale().next().is_some();
    because(relies_on_first && accesses.iter().take(first_write + 1).any(checks), "It checks again in its second step.")
}

/// As a reader under a sequence lock does: the second step only looks, and a later one validates the first.
pub fn checks_afterwards(evidence: &Evidence) -> Option<Observation> {
    let Evidence { episode, .. } = evidence;
    let is_checked =
        |variable| episode.later.iter().any(|step| Use::of(step, variable).read.is_some_and(Access::is_check));
    because(
        episode.second.only_looks() && evidence.stale().any(|(_, read)| is_checked(read)),
        "It checks afterwards whether what it first read still holds.",
    )
}

/// It found nothing there, and wrote what the intruder had written. Two lost increments write equal values too, but
/// they start from a value; and a 1 after a 0 may be a first increment, or a flag that says "I go first".
pub fn fills_cache_twice(evidence: &Evidence) -> Option<Observation> {
    let overwrites = evidence.changed.iter().filter_map(|variable| Some((variable, variable.second.overwrite()?)));
    let values: Option<Vec<u64>> =
        overwrites.map(|(variable, write)| write.after.filter(|&value| variable.change.after == Some(value))).collect();
    because(
        values.is_some_and(|values| values.iter().any(|&value| value > 1))
            && evidence.stale().all(|(_, read)| read.before == Some(0)),
        "Two threads found nothing there, and stored equal values.",
    )
}

/// All that is contested in one of the steps is variables that every thread only adds to.
pub fn only_counts(evidence: &Evidence) -> Option<Observation> {
    let counts = |step: &Step| {
        let adjusts = |variable| Use::of(step, variable).only_adjusts() && !evidence.is_heeded_by_intruder(variable);
        !step.accesses.is_empty() && step.accesses.iter().all(adjusts)
    };
    let Episode { first, second, .. } = evidence.episode;
    let belong_together = evidence.is_split_by_holder() || evidence.stale_checks().next().is_some();
    because(
        (counts(first) || counts(second)) && !(belong_together && first.object == second.object),
        "One of the steps only counts.",
    )
}

/// As with an allocator, a queue or a reference count: each step reads what it needs, and carries nothing over.
pub fn updates_separately(evidence: &Evidence) -> Option<Observation> {
    let Evidence { episode, .. } = evidence;
    let is_update = |step: &Step| step.accesses.iter().any(|it| it.writes && Use::of(step, it).read.is_some());
    let relies_on_first = evidence.stale().any(|(variable, _)| variable.second.overwrite().is_some());
    let is_reset = episode
        .second
        .accesses
        .iter()
        .any(|it| Use::of(&episode.second, it).only_adjusts() && evidence.is_overwritten_by_intruder(it));
    because(
        is_update(&episode.first)
            && is_update(&episode.second)
            && !relies_on_first
            && !is_reset
            && !evidence.is_split_by_holder(),
        "Each step is a whole update, which reads for itself what it changes.",
    )
}

pub fn shares_only_lock(evidence: &Evidence) -> Option<Observation> {
    let Evidence { episode, .. } = evidence;
    let has_no_conflict = |step: &Step| step.accesses.is_empty() && step.reads + step.writes > 0;
    because(
        has_no_conflict(&episode.first) || has_no_conflict(&episode.second),
        "One of the steps shares only a lock with the other thread, and no data.",
    )
}
