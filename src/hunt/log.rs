//! What the processes of a run tell the command, one JSON object a line. Each record is written as soon as it is known,
//! because the process may crash or be killed.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use super::plan::{Key, Window};
use crate::report::{Frame, Usage};

#[derive(Debug, Serialize, Deserialize)]
pub enum Record {
    /// A process has come to run more than one thread, or has been found to be instrumented.
    Process(Process),
    Window {
        program: String,
        sighting: Sighting,
        first: Vec<Frame>,
        second: Vec<Frame>,
    },
    Conflict(Conflict),
    /// A thread has come to the second step of a target.
    Reached(Window),
    Episode(Box<Episode>),
    /// The survey has begun to pass over steps at places that it has seen often.
    Sampling,
    /// Where a thread is, in a run that hangs.
    Stuck {
        thread: String,
        stack: Vec<Frame>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Process {
    pub pid: u32,
    pub program: String,
    pub trait_shown: ProcessTrait,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum ProcessTrait {
    /// It has code from `aerodrome cc`.
    Instrumented,
    /// It has classes that the agent has instrumented.
    Jvm,
    Threaded,
}

/// One way in which a window was seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sighting {
    pub window: Window,
    /// The two steps, as conflicts name them.
    pub steps: [Key; 2],
    /// How many locks were held from before the first step until the second.
    pub guards: u8,
    /// Whether the second step was over, so that its variables were known.
    pub has_ended: bool,
    pub shape: Shape,
}

/// What the two steps of a window have to do with each other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Shape {
    /// The first only read a variable that the second wrote.
    pub reads_then_writes: bool,
    pub shares_data: bool,
    /// They are on one lock, or one atomic object.
    pub shares_object: bool,
    /// No other step lies between them.
    pub is_adjacent: bool,
    /// The call had been at the second step's line before: this is the way round a loop.
    pub goes_round: bool,
    /// The thread waited for another between them, by a join, a semaphore or a barrier.
    pub spans_wait: bool,
    /// They are the two sides of a wait on a condition.
    pub is_condition_wait: bool,
    /// Only their locks were seen, and no variables.
    pub is_locks_only: bool,
}

/// Two steps of different threads that touched one variable, and did not both only read it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Conflict {
    pub step: Key,
    pub intruder: Key,
    /// How many of the locks that are held around `step`, from the outermost in, the intruder does not take. It can
    /// enter a window only if it passes all that are held across it.
    pub passes_guards: u8,
}

/// Stands for a sighting or a conflict in [`Plan::known`](super::plan::Plan::known).
pub fn digest(record: &impl std::hash::Hash) -> u64 {
    FxBuildHasher.hash_one(record)
}

/// One time that other threads ran inside a window.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Episode {
    pub pid: u32,
    pub window: Window,
    pub first: Step,
    /// In order. Each began after the first step had ended, and ended before the second began.
    pub intrusions: Vec<Step>,
    pub second: Step,
    pub stage: Stage,
    /// The next steps of the same call.
    pub later: Vec<Step>,
    /// Which of the sites of the first step, and of the second, lies in the function that holds the window.
    pub holder_sites: [usize; 2],
}

/// How far the thread had got when an episode was logged. It may be logged early too, in case the program dies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Stage {
    Complete,
    /// The later steps are missing.
    SecondTaken,
    /// The second step has no accesses.
    SecondToCome,
}

impl Episode {
    pub fn is_to_come(&self) -> bool {
        self.stage == Stage::SecondToCome
    }
}

/// How an operation treats its variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Manner {
    /// A load, or a store that does not look at what it replaces.
    Plain,
    /// It reads and writes in one, as an increment does.
    Update,
    /// It checks by itself before it writes, as a compare-and-swap does.
    Conditional,
    /// It ended with an exception.
    Threw,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum StepKind {
    Hold {
        shared: bool,
    },
    /// The part of a hold that follows a wait on a condition.
    AfterWait,
    Operation(Manner),
    /// Beginning to wait on a condition variable, which reads it.
    Wait {
        is_timed: bool,
    },
    /// Signalling one, which writes it.
    Signal,
}

impl StepKind {
    pub fn is_hold(self) -> bool {
        matches!(self, StepKind::Hold { .. } | StepKind::AfterWait)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    pub thread: String,
    pub time: u64,
    pub kind: StepKind,
    /// The address and name of its lock or atomic object.
    pub object: (u64, String),
    /// The frames of its site and of each caller's, innermost first.
    pub sites: Vec<Vec<Frame>>,
    /// What the function that holds the window does with the result of the call that leads here.
    pub result: Option<Usage>,
    /// Those that conflict with the other side of the episode, in order.
    pub accesses: Vec<Access>,
    /// How many variables it read and wrote in all.
    pub reads: usize,
    pub writes: usize,
}

/// The first read, or all the writes, of one variable in one step.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Access {
    pub writes: bool,
    pub manner: Manner,
    pub address: u64,
    pub size: u64,
    pub name: String,
    pub name_by_class: Option<String>,
    pub frames: Vec<Frame>,
    /// Those of the last such access in the step.
    pub last_frames: Vec<Frame>,
    /// The value that was read or replaced. Zero stands for null, absent and false too.
    pub before: Option<u64>,
    /// The value that was written.
    pub after: Option<u64>,
    /// What the code does with the value that it reads here.
    pub usage: Option<Usage>,
}

impl Access {
    pub fn overlaps(&self, other: &Access) -> bool {
        self.address < other.address.saturating_add(other.size)
            && other.address < self.address.saturating_add(self.size)
    }

    pub fn conflicts_with(&self, other: &Access) -> bool {
        (self.writes || other.writes) && self.overlaps(other)
    }
}
