//! A step as it is taken: where, under which locks, and what it touches.

use rustc_hash::FxHashMap;

use crate::engine::access::Site;
use crate::hunt::log::{Manner, StepKind};
use crate::hunt::plan::{End, Key, TELLING_SITES};

/// A step's later variables go unseen.
const MAX_VARIABLES: usize = 512;
/// A step is no longer listened to after this many accesses.
const MAX_ACCESSES: u32 = 8192;

/// A site, with the keys of its frames.
#[derive(Clone, Copy)]
pub struct Place {
    pub site: Site,
    pub keys: End,
}

/// Where each running call is, outermost first.
#[derive(Clone, Default)]
pub struct Path(pub Vec<Place>);

impl Path {
    /// What conflicts and intruders are known by.
    pub fn key(&self) -> Key {
        self.0.iter().rev().take(TELLING_SITES).map(|place| place.keys.whole).sum()
    }

    pub fn innermost(&self) -> Key {
        self.0.last().map(|place| place.keys.innermost).unwrap_or_default()
    }

    /// The places that make up [`Path::end`], innermost first.
    pub fn telling(&self, depth: usize) -> impl Iterator<Item = &Place> {
        self.0[depth + 1..].iter().rev().take(TELLING_SITES).chain([&self.0[depth]])
    }

    /// This path, as one end of a window of the call at `depth`.
    pub fn end(&self, depth: usize) -> End {
        End { innermost: self.innermost(), whole: self.telling(depth).map(|place| place.keys.whole).sum() }
    }
}

/// A lock that a thread holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Hold {
    pub lock: u64,
    pub shared: bool,
    /// Tells this hold from the thread's others.
    pub number: u64,
}

impl Hold {
    pub fn excludes(&self, other: &Hold) -> bool {
        self.lock == other.lock && !(self.shared && other.shared)
    }
}

/// The first read, or all the writes, of one variable in one step.
#[derive(Clone, Copy)]
pub struct Access {
    pub writes: bool,
    pub manner: Manner,
    pub address: u64,
    pub size: u64,
    pub site: Site,
    pub last_site: Site,
    pub before: Option<u64>,
    pub after: Option<u64>,
}

impl Access {
    pub fn new(writes: bool, address: u64, size: u64, site: Site) -> Access {
        Access { writes, manner: Manner::Plain, address, size, site, last_site: site, before: None, after: None }
    }

    pub fn overlaps(&self, address: u64, size: u64) -> bool {
        self.address < address.saturating_add(size) && address < self.address.saturating_add(self.size)
    }

    pub fn conflicts_with(&self, other: &Access) -> bool {
        (self.writes || other.writes) && self.overlaps(other.address, other.size)
    }
}

#[derive(Clone)]
pub struct Step {
    pub thread: u64,
    pub kind: StepKind,
    /// Its lock, or its atomic object.
    pub object: u64,
    pub path: Path,
    /// The locks that were held when it began, outermost first.
    pub guards: Vec<Hold>,
    pub accesses: Vec<Access>,
    /// Times on the one clock of the process.
    pub began: u64,
    /// 0 until it has.
    pub ended: u64,
}

impl Step {
    /// The step's own lock, if it is a hold.
    pub fn hold(&self) -> Option<Hold> {
        let shared = match self.kind {
            StepKind::Hold { shared } => shared,
            StepKind::AfterWait => false,
            _ => return None,
        };
        Some(Hold { lock: self.object, shared, number: 0 })
    }

    pub fn shares_lock_with(&self, other: &Step) -> bool {
        self.hold().zip(other.hold()).is_some_and(|(ours, theirs)| ours.excludes(&theirs))
    }

    /// Whether they conflict on a variable or, where one's variables cannot be seen, on their lock.
    pub fn conflicts_with(&self, other: &Step) -> bool {
        if self.accesses.is_empty() || other.accesses.is_empty() {
            return self.shares_lock_with(other);
        }
        self.accesses.iter().any(|ours| other.accesses.iter().any(|theirs| ours.conflicts_with(theirs)))
    }
}

/// A step that has begun and not ended.
pub struct OpenStep {
    pub step: Step,
    /// Whether the values that it reads and writes are wanted.
    pub has_values: bool,
    /// Where in the step's accesses each address is, as read and as written.
    index: FxHashMap<(u64, bool), usize>,
    accesses_left: u32,
    latest: Option<usize>,
}

impl OpenStep {
    pub fn new(step: Step, has_values: bool) -> OpenStep {
        OpenStep { step, has_values, index: FxHashMap::default(), accesses_left: MAX_ACCESSES, latest: None }
    }

    pub fn is_listening(&self) -> bool {
        self.accesses_left > 0
    }

    pub fn add(&mut self, access: Access) {
        let accesses = &mut self.step.accesses;
        self.accesses_left = self.accesses_left.saturating_sub(1);
        self.latest = match self.index.get(&(access.address, access.writes)) {
            Some(&known) => {
                accesses[known].last_site = access.site;
                Some(known).filter(|_| access.writes)
            }
            None if accesses.len() < MAX_VARIABLES => {
                self.index.insert((access.address, access.writes), accesses.len());
                accesses.push(access);
                Some(accesses.len() - 1)
            }
            None => None,
        };
    }

    /// Completes the latest access. The first value that it found stands, and the last that it left.
    pub fn note_values(&mut self, before: Option<u64>, after: Option<u64>) {
        if let Some(access) = self.latest.map(|latest| &mut self.step.accesses[latest]) {
            (access.before, access.after) = (access.before.or(before), after.or(access.after));
        }
    }

    /// The latest access was part of an operation.
    pub fn note_manner(&mut self, manner: Manner) {
        self.latest.inspect(|&latest| self.step.accesses[latest].manner = manner);
    }

    /// The objects in a range are gone, and the next ones there have nothing to do with this step.
    pub fn forget(&mut self, address: u64, size: u64) {
        let accesses = &mut self.step.accesses;
        if accesses.iter().any(|access| access.overlaps(address, size)) {
            accesses.retain(|access| !access.overlaps(address, size));
            self.index =
                accesses.iter().enumerate().map(|(at, access)| ((access.address, access.writes), at)).collect();
            self.latest = None;
        }
    }
}
