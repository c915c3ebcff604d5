//! Turns judged windows into the stories that a user reads: one for each cause, best first.

use super::judge::Judgement;
use super::log::{self, Access, Episode, StepKind};
use super::plan::{Key, TELLING_SITES};
use super::search::catalogue::{Candidate, Catalogue, Confirmation};
use crate::engine::access::Op;
use crate::report::{
    Excerpt, Frame, HuntVerdict, Hunted, Pattern, Region, RegionKind, Step, Story, WindowEnd, counted,
};

/// A step has this many frames, from the first that is the user's.
const MAX_FRAMES: usize = 6;

/// A story for each window in which a cycle happened, best first. Those of one cause are not yet folded.
pub fn stories(catalogue: &Catalogue) -> Vec<Story> {
    let mut judged: Vec<_> =
        catalogue.candidates().filter_map(|it| Some((it.verdict()?, it, it.worst.as_ref()?))).collect();
    judged.sort_by_cached_key(|(verdict, candidate, (judgement, _))| (*verdict, judgement.rank, -candidate.promise()));
    let is_locks_only = |candidate: &Candidate| !catalogue.is_instrumented(&candidate.program);
    let stories = judged.into_iter().filter_map(|(verdict, candidate, (judgement, episode))| {
        story(candidate, verdict, judgement, episode, is_locks_only(candidate))
    });
    stories.collect()
}

/// Keeps the best story of each cause. Two are one cause if they are in one function and share an end or a variable.
/// Of a function's stories without evidence of harm only the best is kept, and none beside one with evidence. What
/// a caller suffers on the variable of a confirmed bug is a consequence of that.
pub fn fold(stories: Vec<Story>) -> Vec<Story> {
    let mut kept: Vec<Story> = Vec::new();
    for story in stories {
        let is_told = |earlier: &Story| {
            let is_beside = earlier.region.name == story.region.name;
            (is_beside && (!story.shows_harm() || has_same_cause(earlier, &story))) || follows_from(&story, earlier)
        };
        if !kept.iter().any(is_told) {
            kept.push(story);
        }
    }
    kept
}

fn follows_from(story: &Story, cause: &Story) -> bool {
    let is_confirmed = |story: &Story| story.verdict == Some(HuntVerdict::Confirmed);
    let is_caller = cause.stack.iter().any(|frame| frame.function.as_ref() == Some(&story.region.name));
    is_confirmed(cause) && !is_confirmed(story) && is_caller && story.steps[0].object == cause.steps[0].object
}

/// Whether two findings are the same, though lines may have moved and a hunt may have picked another window for it.
pub fn has_same_cause(one: &Story, other: &Story) -> bool {
    let (Some(ours), Some(theirs)) = (&one.hunt, &other.hunt) else { return one.id == other.id };
    let is_same_end = |end: usize| Key::of(&ours.ends[end].frames, true) == Key::of(&theirs.ends[end].frames, true);
    let is_same_variable = one.steps[0].object == other.steps[0].object;
    let is_named = |story: &Story| !story.steps[0].object.starts_with("0x");
    // Two bare locks in one function have the same frames but for their lines, and only their variables differ.
    let may_be_same_variable = is_same_variable || !is_named(one) || !is_named(other);
    one.region.name == other.region.name && (is_same_variable || (may_be_same_variable && (0..2).any(is_same_end)))
}

fn story(
    candidate: &Candidate,
    verdict: HuntVerdict,
    judgement: &Judgement,
    episode: &Episode,
    is_locks_only: bool,
) -> Option<Story> {
    let confirmation = candidate.confirmation.as_ref();
    // Where the judge saw no harm, the episode of the failure tells more.
    let (episode, variables) = match confirmation {
        Some(confirmation) if judgement.verdict != HuntVerdict::Likely => (&confirmation.episode, None),
        _ => (episode, judgement.variables),
    };
    let steps = cycle(episode, variables)?;
    let end = |end: usize| {
        let holder = candidate.holder(end).clone();
        WindowEnd { source: Excerpt::read(&holder), holder, frames: candidate.ends[end].clone() }
    };
    let mut intruders: Vec<Vec<Frame>> = Vec::new();
    for step in
        episode.intrusions.iter().rev().filter(|step| step.thread == steps[1].thread && step.time == steps[1].time)
    {
        intruders.push(step.sites.iter().take(TELLING_SITES).flatten().cloned().collect());
    }
    let name = candidate.function();
    let loose = |end: usize| Key::of(&candidate.ends[end], true).0;
    let variable = Some(&steps[0].object).filter(|name| !name.contains("0x"));
    Some(Story {
        id: format!("{:016x}", Key::of_text(&format!("{name} {} {} {variable:?}", loose(0), loose(1))).0),
        pid: Some(episode.pid),
        region: Region { kind: RegionKind::Named, name, begin: None },
        pattern: judgement.pattern.filter(|_| variables.is_some()).or_else(|| Pattern::of(&steps)),
        stack: episode.second.sites.concat(),
        verdict: Some(verdict),
        reason: Some(confirmation.map_or_else(|| judgement.reason.clone(), |it| proof(it, judgement))),
        hunt: Some(Box::new(Hunted {
            kind: judgement.kind.into(),
            ends: [end(0), end(1)],
            intruders,
            is_to_come: episode.is_to_come(),
            is_locks_only,
            is_condition_wait: candidate.shape().is_condition_wait,
            failure: confirmation.map(|confirmation| confirmation.failure.clone()),
            run_seconds: 0.0,
            replay: None,
        })),
        ..Story::of_steps(steps)
    })
}

fn proof(confirmation: &Confirmation, judgement: &Judgement) -> String {
    let Confirmation { failed, forced, passed_when_shut, .. } = *confirmation;
    let harm = if judgement.verdict == HuntVerdict::Likely { format!(" {}", judgement.reason) } else { String::new() };
    let runs = counted(forced.into(), "run");
    format!(
        "The command failed in {failed} of {runs} that entered this window, and passed in all {passed_when_shut} that held it shut.{harm}"
    )
}

/// One end of a conflict: an access or, without one, the step's lock.
type Point<'a> = (&'a log::Step, Option<&'a Access>);

/// The conflicts between one step and a later one, on data if there are any.
fn conflicts<'a>(earlier: &'a log::Step, later: &'a log::Step) -> Vec<[Point<'a>; 2]> {
    let pairs = earlier.accesses.iter().flat_map(|from| later.accesses.iter().map(move |to| (from, to)));
    let on_data = pairs.filter(|(from, to)| from.conflicts_with(to));
    let mut conflicts: Vec<_> = on_data.map(|(from, to)| [(earlier, Some(from)), (later, Some(to))]).collect();
    let both_share = [earlier, later].iter().all(|step| step.kind == StepKind::Hold { shared: true });
    if earlier.object.0 == later.object.0 && earlier.kind.is_hold() && later.kind.is_hold() && !both_share {
        conflicts.push([(earlier, None), (later, None)]);
    }
    conflicts
}

/// The most telling cycle from the first step through one intruder to the second: on `variables`, and through writes.
pub fn cycle(episode: &Episode, variables: Option<[u64; 2]>) -> Option<Vec<Step>> {
    let worth = |end: usize, [from, to]: &[Point; 2]| {
        let (ours, theirs) = if end == 0 { (from.1, to.1) } else { (to.1, from.1) };
        ours.zip(theirs).map_or(0, |(ours, theirs)| {
            let is_judged = variables.is_some_and(|variables| variables[end] == ours.address);
            let at_other_end = &[&episode.second, &episode.first][end].accesses;
            let is_at_both = at_other_end.iter().any(|other| other.overlaps(ours));
            8 + 16 * u32::from(is_judged)
                + 4 * u32::from(is_at_both)
                + 2 * u32::from(theirs.writes)
                + u32::from(ours.writes == (end == 1))
        })
    };
    let best = |end: usize, earlier, later| conflicts(earlier, later).into_iter().rev().max_by_key(|it| worth(end, it));
    let mut cycles = Vec::new();
    for (at, entering) in episode.intrusions.iter().enumerate() {
        let Some(way_in) = best(0, &episode.first, entering) else { continue };
        for leaving in episode.intrusions[at..].iter().filter(|step| step.thread == entering.thread) {
            let way_out = match episode.is_to_come() {
                true => Some([way_in[1], (&episode.second, None)]),
                false => best(1, leaving, &episode.second),
            };
            cycles.extend(way_out.map(|way_out| (way_in, way_out)));
        }
    }
    let is_short = |way_in: &[Point; 2], way_out: &[Point; 2]| std::ptr::eq(way_in[1].0, way_out[0].0);
    let (way_in, way_out) = cycles
        .into_iter()
        .max_by_key(|(way_in, way_out)| (worth(0, way_in) + worth(1, way_out), is_short(way_in, way_out)))?;
    let mut steps =
        vec![step(way_in[0], true), step(way_in[1], false), step(way_out[0], true), step(way_out[1], false)];
    if episode.is_to_come() || steps[1] == steps[2] {
        steps.remove(2);
    }
    Some(steps)
}

/// A lock is released at the start of a conflict, and acquired at its end.
fn step((step, access): Point, starts_conflict: bool) -> Step {
    let op = match (access, step.kind, starts_conflict) {
        (_, StepKind::Signal, _) => Op::Signal,
        (_, StepKind::Wait { .. }, _) => Op::Await,
        (Some(access), ..) if access.writes => Op::Write,
        (Some(_), ..) | (None, StepKind::Operation(_), _) => Op::Read,
        (None, StepKind::Hold { shared: true }, true) => Op::ReleaseShared,
        (None, StepKind::Hold { shared: true }, false) => Op::AcquireShared,
        (None, _, true) => Op::Release,
        (None, _, false) => Op::Acquire,
    };
    let mut frames = access.map(|access| access.frames.clone()).unwrap_or_default();
    frames.truncate(frames.iter().rposition(|frame| !frame.library).map_or(frames.len(), |last| last + 1));
    // The step's own stack has the callers of the function in which the access and the step meet.
    let stack = step.sites.concat();
    let met = frames.last().map_or(Some(0), |outermost| {
        stack.iter().position(|frame| frame.function == outermost.function).map(|at| at + 1)
    });
    // Whatever only took the lock has returned before the access.
    let lock_frames = stack.iter().take_while(|frame| frame.library || frame.lock_wrapper).count();
    frames.extend_from_slice(&stack[met.unwrap_or(lock_frames)..]);
    frames.truncate(frames.iter().take_while(|frame| frame.library).count() + MAX_FRAMES);
    let object = access.map_or(&step.object.1, |access| &access.name).clone();
    let object_by_class = access.and_then(|access| access.name_by_class.clone());
    let mut step = Step {
        thread: step.thread.clone(),
        time: step.time,
        op,
        object,
        object_by_class,
        address: None,
        region: None,
        frames,
        source: None,
    };
    step.source = step.frame().and_then(Excerpt::read);
    step
}
