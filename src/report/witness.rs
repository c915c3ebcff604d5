//! Turns the numbers of a finding into a story.

use super::evidence::Evidence;
use super::excerpt::Excerpt;
use super::frame::{short_name, user_frames};
use super::ledger::DISTINGUISHING_FRAMES;
use super::pattern::Pattern;
use super::story::{Region, RegionKind, Step, Story};
use super::{Finding, Frame, Names, OpenRegion};
use crate::engine::access::{Access, Label, Op, Site};

/// Names everything in `finding`, whose closing access had `stack`.
pub fn story(finding: &Finding, stack: &[Site], names: &dyn Names) -> Story {
    let stack = stack_frames(stack, names);
    let closing_frames = names.frames(finding.violation.closing.op_site.site());
    let region = region(finding.interrupted(), if stack.is_empty() { &closing_frames } else { &stack }, names);
    let mut steps = steps(&accesses(finding), names);
    // Marks can hold only the first few labels. The two ends are in the interrupted region, whose label is known.
    for end in [0, steps.len() - 1] {
        steps[end].region = region_name(finding.interrupted().label, names);
    }
    let callers = if names.sites_are_ambiguous() { &stack[..stack.len().min(DISTINGUISHING_FRAMES)] } else { &[] };
    Story {
        id: identity(&region, &steps, callers),
        event: finding.event,
        within: within(finding, names),
        region,
        pattern: Pattern::of(&steps),
        stack,
        ..Story::of_steps(steps)
    }
}

/// Reads the source of each step. It is left until a story is printed.
pub fn add_sources(story: &mut Story) {
    for step in &mut story.steps {
        step.source = step.frame().and_then(Excerpt::read);
    }
}

/// Gives the last step its callers, where only the stack has them.
pub fn add_callers(story: &mut Story) {
    let closing = story.steps.last_mut().expect("a story has a step");
    if story.stack.starts_with(&closing.frames) {
        closing.frames = story.stack.iter().take(DISTINGUISHING_FRAMES.max(closing.frames.len())).cloned().collect();
    }
}

/// Says in the note of `story` what its region did next, under the lock at which it ends.
pub fn add_aftermath(story: &mut Story, later: &Finding, names: &dyn Names) {
    let (Some(first), Some(last)) = (later.violation.cycle.first(), later.violation.cycle.last()) else { return };
    let [theirs, ours] = &steps(&[(last.from, last.object), (last.to, last.object)], names)[..] else { return };
    let was_read = Evidence::of(&later.violation) == Evidence::ReadRevisited;
    let consequence = match (theirs.op, ours.op) {
        (Op::Write, Op::Write) if was_read => {
            story.pattern = Some(Pattern::LostUpdate);
            format!("so {}'s update is lost", theirs.thread)
        }
        (Op::Write, Op::Read) if was_read => format!("after {} had changed it", theirs.thread),
        _ => format!("which {} {} at {}", theirs.thread, theirs.verb(), theirs.place()),
    };
    let read = step(first.from, first.object, names).place();
    let read =
        if was_read && read != story.steps[0].place() { format!(", having read it at {read}") } else { "".into() };
    let (region, verb) = (story.region.title(), if ours.op == Op::Write { "write" } else { "read" });
    story.note = Some(format!("{region} went on to {verb} {} at {}{read}, {consequence}", ours.object, ours.place()));
}

/// Both ends of every edge, with an access that ends one edge and starts the next given once.
fn accesses(finding: &Finding) -> Vec<(Access, u64)> {
    let violation = &finding.violation;
    let ends = violation.cycle.iter().flat_map(|edge| [(edge.from, edge.object), (edge.to, edge.object)]);
    let mut accesses: Vec<_> = ends.collect();
    accesses.dedup();
    if accesses.is_empty() {
        accesses.push((violation.closing, violation.object));
    }
    accesses
}

/// Steps on different objects of one type and field are told apart by a number.
fn steps(accesses: &[(Access, u64)], names: &dyn Names) -> Vec<Step> {
    let mut typed: Vec<(u64, Option<String>)> = Vec::new();
    let name_step = |&(access, object): &(Access, u64)| {
        let index = typed.iter().position(|&(known, _)| known == object).unwrap_or_else(|| {
            typed.push((object, names.object_by_type(access.op_site.op(), object)));
            typed.len() - 1
        });
        let step = step(access, object, names);
        let Some(name) = &typed[index].1 else { return step };
        let object = match typed[..index].iter().filter(|(_, other)| other.as_ref() == Some(name)).count() {
            0 => name.clone(),
            earlier => format!("{name} #{}", earlier + 1),
        };
        Step { object, address: Some(step.object), ..step }
    };
    accesses.iter().map(name_step).collect()
}

fn step(access: Access, object: u64, names: &dyn Names) -> Step {
    let op_site = access.op_site;
    Step {
        thread: names.thread(access.thread),
        time: access.time,
        op: op_site.op(),
        object: names.object(op_site.op(), object),
        object_by_class: names.object_by_class(op_site.op(), object),
        address: None,
        region: region_name(op_site.region(), names),
        frames: names.frames(op_site.site()),
        source: None,
    }
}

fn region_name(label: Label, names: &dyn Names) -> Option<String> {
    match label {
        Label::NONE => None,
        Label::UNNAMED => Some("an unnamed region".into()),
        Label::CRITICAL_SECTION => Some("a critical section".into()),
        label => Some(short_name(&names.region(label))),
    }
}

fn stack_frames(stack: &[Site], names: &dyn Names) -> Vec<Frame> {
    stack.iter().flat_map(|&site| names.frames(site)).collect()
}

fn region(open: OpenRegion, closing_stack: &[Frame], names: &dyn Names) -> Region {
    let (kind, noun) = match open.label {
        label if open.is_named() => return Region { kind: RegionKind::Named, name: names.region(label), begin: None },
        Label::CRITICAL_SECTION => (RegionKind::CriticalSection, "critical section"),
        _ => (RegionKind::Unnamed, "unnamed region"),
    };
    let frames = names.frames(open.site);
    // A frame that the closing stack has too is a lock wrapper or a distant caller. The region belongs to the
    // function that has moved on since.
    let mut moved_on = user_frames(&frames).filter(|frame| !closing_stack.contains(frame));
    let still_running =
        |frame: &&Frame| frame.function.is_some() && closing_stack.iter().any(|now| now.function == frame.function);
    let begin = moved_on.clone().find(still_running).or(moved_on.next()).or(user_frames(&frames).next());
    let name = begin.and_then(Frame::place).map_or(noun.into(), |place| format!("{noun} at {place}"));
    Region { kind, name, begin: begin.cloned() }
}

fn within(finding: &Finding, names: &dyn Names) -> Vec<String> {
    let mut labels: Vec<Label> = finding.within().collect();
    labels.dedup();
    labels.into_iter().map(|label| names.region(label)).collect()
}

/// Hashes the region and its two ends, without what differs between runs: threads, addresses and directories.
fn identity(region: &Region, steps: &[Step], callers: &[Frame]) -> String {
    let mut text = region.name.clone();
    let spell = |frame: &Frame| format!("\n{} {}", frame.name().unwrap_or_default(), frame.place().unwrap_or_default());
    for end in [&steps[0], &steps[steps.len() - 1]] {
        text.extend(["\n", end.verb()]);
        text.extend(user_frames(&end.frames).map(spell));
    }
    text.extend(callers.iter().map(spell));
    format!("{:016x}", stable_hash(&text))
}

/// FNV-1a. Stored identities must outlive any one release of a hashing crate or of the compiler.
pub fn stable_hash(text: &str) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
