//! The rules that find evidence of harm.

use super::Observation;
use super::evidence::{Changed, Evidence, Use};
use crate::hunt::log::{Access, Manner, StepKind};
use crate::report::{Pattern, Usage};

/// A step with more variables than this does too much for any one of its reads to be its purpose.
const SMALL_STEP: usize = 4;

/// The variable of the condition, with the read of it before the wait.
fn condition<'e, 'a>(evidence: &'e Evidence<'a>) -> Option<(&'e Changed<'a>, &'a Access)> {
    evidence.stale().find(|(_, read)| evidence.shape.is_condition_wait && read.is_check())
}

/// `if (!ready) wait();`, and another thread made the condition false again before this one had the lock back.
pub fn wakes_to_false_condition(evidence: &Evidence) -> Option<Observation> {
    let (variable, before) = condition(evidence)?;
    let after = variable.second.any().filter(|after| before.before.is_some() && after.before == before.before)?;
    let reason = format!(
        "It waited for {} to change and did not check again, but another thread had changed it back by then.",
        before.name
    );
    Some(Observation::between(before, after, Pattern::CheckThenAct, reason))
}

pub fn wakes_without_check(evidence: &Evidence) -> Option<Observation> {
    let (variable, before) = condition(evidence)?;
    let reason = format!("It waited for {} to change, and used it without making the same check again.", before.name);
    Some(Observation::between(before, variable.second.any()?, Pattern::CheckThenAct, reason))
}

/// The change that it checked for came, with its signal, before it began to wait. A timed wait is only late.
pub fn misses_signal(evidence: &Evidence) -> Option<Observation> {
    let second = Some(&evidence.episode.second).filter(|it| it.kind == StepKind::Wait { is_timed: false })?;
    let ((_, check), condition) = (evidence.stale().find(|(_, read)| read.is_check())?, second.accesses.first()?);
    let reason =
        format!("It checked {}, and began to wait after that had changed and the signal had gone by.", check.name);
    Some(Observation::between(check, condition, Pattern::CheckThenAct, reason))
}

pub fn throws(evidence: &Evidence) -> Option<Observation> {
    let (variable, read) = evidence.stale().next()?;
    let reason = format!("Its second step threw an exception, after another thread had changed {}.", read.name);
    (evidence.episode.second.kind == StepKind::Operation(Manner::Threw))
        .then(|| Observation::between(read, variable.second.any().unwrap_or(read), Pattern::CheckThenAct, reason))
}

/// It saw that something was there, then fetched it, got nothing, and went on as if it had it.
pub fn finds_value_gone(evidence: &Evidence) -> Option<Observation> {
    let Evidence { episode, .. } = evidence;
    let is_trusted = episode.second.result == Some(Usage::Kept) && episode.second.only_looks();
    evidence.stale().find_map(|(variable, check)| {
        let was_there = check.is_check() && check.before.is_some_and(|value| value != 0);
        let fetch = variable.second.only_read().filter(|fetch| was_there && is_trusted && fetch.before == Some(0))?;
        let reason =
            format!("It checked {}, found it null, empty or gone when it came to use it, and went on.", check.name);
        Some(Observation::between(check, fetch, Pattern::CheckThenAct, reason))
    })
}

/// `count--; if (count == 0)`: it threw the result of its update away, and read another thread's instead.
pub fn reads_back(evidence: &Evidence) -> Option<Observation> {
    let Evidence { episode, shape, .. } = evidence;
    let is_small = [&episode.first, &episode.second].iter().all(|step| step.reads + step.writes <= SMALL_STEP);
    // After a join, other threads' results are what it came for.
    let is_at_once = shape.is_adjacent && !shape.spans_wait;
    let mut own = evidence.changed.iter().filter(|variable| is_small && is_at_once && variable.first.only_adjusts());
    own.find_map(|variable| {
        let read = variable.second.only_read().filter(|read| read.is_used_as(&[Usage::Decides, Usage::Kept]))?;
        let reason =
            format!("It updated {} and read it back, and so got another thread's result for its own.", read.name);
        Some(Observation::between(variable.first.write?, read, Pattern::OverwrittenValue, reason))
    })
}

/// It wrote over what an intruder had written, on the strength of a read from before that.
pub fn loses_update(evidence: &Evidence) -> Option<Observation> {
    let overwritten =
        |variable: &'_ Changed<'_>| variable.second.overwrite().is_some() && variable.first.write.is_none();
    let same = evidence.stale().find(|(variable, _)| overwritten(variable)).map(|(variable, read)| (read, variable));
    // The check may be on another variable than the write: a look for a missing key never reads the value's place.
    let other = || {
        let (_, check) = evidence.stale_checks().next()?;
        Some((check, evidence.changed.iter().find(|variable| overwritten(variable))?))
    };
    let (read, variable) = same.or_else(other)?;
    let write = variable.second.write?;
    let what = if read.address == write.address { "it" } else { &write.name };
    let reason = format!(
        "It read {}, and then overwrote {what} without seeing what {} had written there meanwhile.",
        read.name, variable.intruder.thread
    );
    Some(Observation::between(read, write, Pattern::LostUpdate, reason))
}

/// `if (get() >= n) subtract(n)`: the second read only feeds its own update, and so is no second check.
pub fn acts_on_stale_check(evidence: &Evidence) -> Option<Observation> {
    evidence.stale_checks().find_map(|(variable, check)| {
        let write = variable.second.write.filter(|_| variable.second.read.is_some_and(|read| read.usage.is_some()))?;
        let reason = format!(
            "It checked {}, and then changed it without checking again, though {} had changed it meanwhile.",
            check.name, variable.intruder.thread
        );
        Some(Observation::between(check, write, Pattern::CheckThenAct, reason))
    })
}

/// It read one variable from before a single update by another thread, and one from after it.
pub fn reads_inconsistently(evidence: &Evidence) -> Option<Observation> {
    let Evidence { episode, .. } = evidence;
    let is_kept =
        |read: &&Access| read.usage == Some(Usage::Kept) && episode.first.only_looks() && episode.second.only_looks();
    evidence.stale().filter(|(old, read)| is_kept(read) && old.second.any().is_none()).find_map(|(old, before)| {
        let mut together = evidence.changed.iter().filter(|new| Use::of(old.intruder, new.change).write.is_some());
        let after =
            together.find_map(|new| new.second.only_read().filter(|_| new.first.any().is_none()).filter(is_kept))?;
        let reason = format!(
            "It read {} from before one update by {} and {} from after it, a pair that never held.",
            before.name, old.intruder.thread, after.name
        );
        Some(Observation::between(before, after, Pattern::StaleRead, reason))
    })
}

pub fn uses_stale_value(evidence: &Evidence) -> Option<Observation> {
    let (variable, read) = evidence.stale().max_by_key(|(variable, _)| variable.second.any().is_some())?;
    let second = variable.second.any().or(evidence.episode.second.accesses.first())?;
    let pattern = if evidence.episode.second.only_looks() { Pattern::StaleRead } else { Pattern::CheckThenAct };
    let reason = format!("It read {}, and went on after {} had changed it.", read.name, variable.intruder.thread);
    Some(Observation::between(read, second, pattern, reason))
}

pub fn is_interrupted(evidence: &Evidence) -> Option<Observation> {
    let first = &evidence.episode.first;
    Some(Observation::of(match first.accesses.iter().find(|access| access.writes).or(first.accesses.first()) {
        Some(access) if access.writes => {
            format!("Another thread used {} when only a part of the update was done.", access.name)
        }
        Some(access) => format!("It read {}, and another thread changed that before its next step.", access.name),
        None => {
            format!("It let go of {}, another thread took it, and what they did with it was not seen.", first.object.1)
        }
    }))
}
