//! What the command asks of the processes of one run.

use std::iter::Sum;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::report::Frame;

/// The environment variable that names the plan's file.
pub const VARIABLE: &str = "AERODROME_HUNT";

/// How many of its innermost sites tell a step from others. With fewer, all users of a lock wrapper would look alike.
pub const TELLING_SITES: usize = 4;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Plan {
    /// The file to which each process appends its records.
    pub log: PathBuf,
    pub targets: Vec<Target>,
    /// Whether to look for more windows and intruders.
    pub surveys: bool,
    /// The digests of the records that the command has already.
    pub known: Vec<u64>,
    /// Whether places are compared by their functions alone, because the lines may have moved.
    pub ignores_lines: bool,
    /// Whether to hunt in code that was not rebuilt, by its locks and stacks.
    pub unwinds: bool,
    pub pacing: Pacing,
}

impl Plan {
    /// Whether it delays no thread.
    pub fn is_plain(&self) -> bool {
        self.targets.iter().all(|target| target.shut.is_none() && target.force.as_ref().is_none_or(Vec::is_empty))
    }
}

/// How much a run may be delayed.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Pacing {
    pub longest_pause: Duration,
    /// Pauses may add up to this, and then to half of the run's time.
    pub allowance: Duration,
    /// Only a window's first pauses come later than this after the run's first, since each may cost the program a
    /// time-out of its own.
    pub period: Duration,
    /// A first pause ends once other threads have taken this many steps, lest they finish all their work in it.
    pub steps_of_others: u64,
    /// How long the intruders of a shut window wait for the thread in it, while that is not paused.
    pub patience: Duration,
    /// Whether an intruder that comes early waits for a thread to enter the window.
    pub holds_back: bool,
    pub seed: u64,
}

/// A window, and what to do about it. With both lists, a thread pauses in it and nobody can come in.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Target {
    pub window: Window,
    /// Pause in the window until one of these intruders is through. With none, it is only watched.
    pub force: Option<Vec<Key>>,
    /// Keep these intruders, and other threads' first steps, waiting while a thread is in the window.
    pub shut: Option<Vec<Key>>,
    /// Keep it shut past the second step, until the call that holds it returns.
    pub shuts_call: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Window {
    pub first: End,
    pub second: End,
}

/// The place of a step, from its innermost frames out to the function that holds the window.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct End {
    /// That of the innermost frame, by which most steps are ruled out at once.
    pub innermost: Key,
    pub whole: Key,
}

impl End {
    pub fn of(frames: &[Frame], ignores_lines: bool) -> End {
        End { innermost: Key::of(&frames[..frames.len().min(1)], ignores_lines), whole: Key::of(frames, ignores_lines) }
    }
}

/// Stands for some frames, in every run. The key of many is the sum of theirs, however they are grouped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Key(pub u64);

impl Key {
    pub fn of(frames: &[Frame], ignores_lines: bool) -> Key {
        let of_frame = |frame: &Frame| {
            let place = frame.place().filter(|_| !ignores_lines || frame.function.is_none());
            let ordinal = frame.ordinal.filter(|_| !ignores_lines).map(|it| format!(" {it}")).unwrap_or_default();
            Key::of_text(&format!("{:?} {place:?}{ordinal}", frame.function))
        };
        frames.iter().map(of_frame).sum()
    }

    /// The command and the agent may come from different compilers, and must agree on this.
    pub fn of_text(text: &str) -> Key {
        let hash = crate::report::stable_hash(text);
        Key((hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29))
    }
}

impl Sum for Key {
    fn sum<I: Iterator<Item = Key>>(keys: I) -> Key {
        Key(keys.fold(0, |sum, key| sum.wrapping_add(key.0)))
    }
}
