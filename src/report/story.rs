//! A violation in the user's terms. Every format is rendered from this, and it is what JSON files store.

use serde::{Deserialize, Serialize};

use super::excerpt::Excerpt;
use super::frame::{from_pointed_at, short_name};
use super::pattern::Pattern;
use super::{Frame, HuntVerdict, Hunted};
use crate::engine::access::Op;

/// What stands for a place that no symbol or trace gives.
const UNKNOWN_PLACE: &str = "<unknown>";

/// One violation, with everything named.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Story {
    /// The same for the same violation in every run of the same source.
    pub id: String,
    pub pid: Option<u32>,
    pub event: Option<u64>,
    /// Decimal text, because many JSON readers round large numbers.
    pub seed: Option<String>,
    /// The region that was interrupted.
    pub region: Region,
    /// The named regions inside `region` that hold both ends too, outermost first.
    #[serde(default)]
    pub within: Vec<String>,
    pub pattern: Option<Pattern>,
    /// In the order of the cycle, and never empty. The last one closes it.
    pub steps: Vec<Step>,
    /// Of the last step, innermost first.
    #[serde(default)]
    pub stack: Vec<Frame>,
    /// What the region went on to do.
    pub note: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub verdict: Option<HuntVerdict>,
    /// Why it has that verdict, in a sentence or two.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hunt: Option<Box<Hunted>>,
}

/// An interrupted region.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Region {
    pub kind: RegionKind,
    pub name: String,
    /// Where it began, if it has no name of its own.
    pub begin: Option<Frame>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RegionKind {
    Named,
    Unnamed,
    CriticalSection,
}

/// One operation on the cycle.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub thread: String,
    /// The thread's own clock, which ticks at every begin.
    pub time: u64,
    #[serde(with = "StoredOp")]
    pub op: Op,
    pub object: String,
    /// Another name for it, which suppressions match too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub object_by_class: Option<String>,
    /// Its address, if it is named by its type and field.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub address: Option<String>,
    /// The outermost region that the thread was in.
    pub region: Option<String>,
    /// Innermost first.
    #[serde(default)]
    pub frames: Vec<Frame>,
    pub source: Option<Excerpt>,
}

/// Fixes the stored names, whatever the engine comes to call them.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Op", rename_all = "snake_case")]
pub enum StoredOp {
    Read,
    Write,
    Acquire,
    Release,
    AcquireShared,
    ReleaseShared,
    Signal,
    Await,
    Fork,
    Start,
    Exit,
    Join,
}

impl Step {
    /// The frame that the user would point at.
    pub fn frame(&self) -> Option<&Frame> {
        Frame::pointed_at(&self.frames)
    }

    /// The user's frames above that one.
    pub fn callers(&self) -> impl Iterator<Item = &Frame> {
        from_pointed_at(&self.frames).skip(1)
    }

    pub fn place(&self) -> String {
        self.frame().and_then(Frame::place).unwrap_or_else(|| UNKNOWN_PLACE.into())
    }

    /// The operation, in the past tense.
    pub fn verb(&self) -> &'static str {
        match self.op {
            Op::Read => "read",
            Op::Write => "wrote",
            Op::Acquire => "acquired",
            Op::Release => "released",
            Op::AcquireShared => "read-locked",
            Op::ReleaseShared => "read-unlocked",
            Op::Signal => "signalled",
            Op::Await => "waited for",
            Op::Fork => "created",
            Op::Start => "started as",
            Op::Exit => "ended as",
            Op::Join => "joined",
        }
    }
}

impl Region {
    /// As a step or the summary line names it.
    pub fn title(&self) -> String {
        if self.kind == RegionKind::Named { short_name(&self.name) } else { self.name.clone() }
    }

    /// As the subject of a sentence.
    pub fn subject(&self) -> String {
        match (self.kind, self.begin.as_ref().and_then(Frame::name)) {
            (RegionKind::Named, _) => as_call(&self.name),
            (_, Some(function)) => format!("The {} ({function})", self.name),
            (_, None) => format!("The {}", self.name),
        }
    }
}

impl Story {
    /// A story with nothing but its steps.
    pub fn of_steps(steps: Vec<Step>) -> Story {
        Story {
            id: String::new(),
            pid: None,
            event: None,
            seed: None,
            region: Region { kind: RegionKind::Unnamed, name: String::new(), begin: None },
            within: Vec::new(),
            pattern: None,
            steps,
            stack: Vec::new(),
            note: None,
            verdict: None,
            reason: None,
            hunt: None,
        }
    }

    /// Whether its verdict is `confirmed` or `likely`.
    pub fn shows_harm(&self) -> bool {
        self.verdict.is_some_and(|verdict| verdict <= HuntVerdict::Likely)
    }

    /// Whether the program ended before it could take the last step.
    pub fn is_to_come(&self) -> bool {
        self.hunt.as_ref().is_some_and(|hunt| hunt.is_to_come)
    }

    pub fn closing(&self) -> &Step {
        self.steps.last().expect("a story has a step")
    }

    /// Whether the engine kept the edges of the cycle.
    pub fn has_cycle(&self) -> bool {
        self.steps.len() > 1
    }

    /// The threads on the cycle, each once, in the order of their first steps.
    pub fn threads(&self) -> Vec<&str> {
        let mut threads = Vec::new();
        for step in &self.steps {
            if !threads.contains(&step.thread.as_str()) {
                threads.push(&step.thread);
            }
        }
        threads
    }

    /// What happened, in one sentence.
    pub fn headline(&self) -> String {
        let victim = &self.closing().thread;
        let mut intruders = self.threads();
        intruders.retain(|thread| thread != victim);
        let intruders = match intruders.as_slice() {
            [] => "another thread".into(),
            [one] => format!("thread {one}"),
            [most @ .., last] => format!("threads {} and {last}", most.join(", ")),
        };
        let region = self.region.subject();
        if self.hunt.is_some() {
            return format!("{region} in thread {victim} is not atomic: {intruders} ran in the middle of it.");
        }
        format!("{region} in thread {victim} is meant to be atomic, but {intruders} ran in the middle of it.")
    }

    /// Narrows the blame, if the region has a named part that was interrupted too.
    pub fn blame(&self) -> Option<String> {
        let innermost = self.within.last().filter(|name| **name != self.region.name);
        innermost.map(|name| format!("Both ends lie within {}: look there first.", as_call(name)))
    }

    /// What follows `SUMMARY: AeroDrome: `.
    pub fn summary(&self) -> String {
        let verdict = self.verdict.map(|verdict| format!(" ({})", verdict.name())).unwrap_or_default();
        let place =
            self.hunt.as_ref().and_then(|hunt| hunt.ends[1].holder.place()).unwrap_or_else(|| self.closing().place());
        format!("atomicity violation {place} in {}{verdict}", self.region.title())
    }
}

/// `withdraw()` for what looks like a function, and other labels as they are.
fn as_call(name: &str) -> String {
    let short = short_name(name);
    let is_identifier = short.chars().all(|c| c.is_alphanumeric() || "_:.$/".contains(c));
    if is_identifier || short != name { format!("{short}()") } else { short }
}
