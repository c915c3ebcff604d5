//! The hunt inside a running process: it surveys, forces and shuts windows as the run's plan says.
//!
//! A process has one [`Hunt`], and each of its threads a [`Hunter`]. No lock of theirs is held while names are looked
//! up or the log is written.

mod budget;
mod conflicts;
mod episodes;
mod forcing;
mod hunter;
mod shutting;
mod stack;
mod step;
mod visits;
mod windows;

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};

pub use hunter::Hunter;
use rustc_hash::{FxHashMap, FxHashSet};

use self::conflicts::Users;
use self::forcing::Forcing;
use self::shutting::Exclusion;
use self::step::Step;
use super::log::{self, Process, ProcessTrait, Record};
use super::plan::{self, End, Key, Plan};
use crate::engine::access::Site;
use crate::report::{Names, Sink};
use crate::sync::lock;

/// A step's further intruders are not logged.
const MAX_INTRUDERS: u32 = 48;

/// Runs work that is too heavy for wherever the program happens to be: it needs a deep stack, and does I/O.
pub type SideStack = fn(&mut dyn FnMut());

/// The targets, by the steps that concern them.
#[derive(Default)]
struct Index {
    by_innermost_of_first: FxHashMap<Key, Vec<usize>>,
    forced_by_intruder: FxHashMap<Key, Vec<usize>>,
    kept_out: FxHashSet<Key>,
}

#[derive(Default)]
struct Survey {
    users: Users,
    intruders: FxHashMap<Key, u32>,
}

/// The threads that have been made, and those of them that have been joined.
#[derive(Default)]
struct Family {
    forks: u64,
    seen: u64,
    joined: FxHashSet<u64>,
    joins: u64,
}

pub struct Hunt {
    plan: &'static Plan,
    side_stack: SideStack,
    program: String,
    is_instrumented: AtomicBool,
    index: Index,
    /// Ticks as each step begins and ends.
    clock: AtomicU64,
    family: Mutex<Family>,
    /// How many threads have not been joined. While there is one, nothing can intrude on it.
    unjoined: AtomicU64,
    keys: Mutex<FxHashMap<Site, End>>,
    survey: Mutex<Survey>,
    /// The digests of what has been logged, each with how often it has come up.
    logged: Mutex<FxHashMap<u64, u32>>,
    forcing: Forcing,
    exclusion: Exclusion,
}

/// The plan that the environment names, if any.
pub fn read_plan() -> Result<Option<Plan>, String> {
    let Some(path) = std::env::var_os(plan::VARIABLE) else { return Ok(None) };
    let read = std::fs::read(&path).map_err(|error| error.to_string());
    let plan = read.and_then(|bytes| serde_json::from_slice(&bytes).map_err(|error| error.to_string()));
    plan.map(Some).map_err(|error| format!("cannot read the hunt's plan {}: {error}", Path::new(&path).display()))
}

impl Hunt {
    pub fn new(plan: &'static Plan, side_stack: SideStack) -> Hunt {
        let mut index = Index::default();
        for (number, target) in plan.targets.iter().enumerate() {
            index.by_innermost_of_first.entry(target.window.first.innermost).or_default().push(number);
            for &intruder in target.force.iter().flatten() {
                index.forced_by_intruder.entry(intruder).or_default().push(number);
            }
            index.kept_out.extend(target.shut.iter().flatten());
        }
        Hunt {
            plan,
            side_stack,
            program: std::env::current_exe().unwrap_or_default().display().to_string(),
            is_instrumented: AtomicBool::new(false),
            index,
            clock: AtomicU64::new(0),
            family: Mutex::default(),
            unjoined: AtomicU64::new(0),
            keys: Mutex::default(),
            survey: Mutex::default(),
            logged: Mutex::new(plan.known.iter().map(|&digest| (digest, 1)).collect()),
            forcing: Forcing::new(plan),
            exclusion: Exclusion::new(plan.pacing.patience),
        }
    }

    /// Whether code that was not rebuilt is hunted too.
    pub fn unwinds(&self) -> bool {
        self.plan.unwinds && !self.is_instrumented.load(Relaxed)
    }

    /// Tells the command something about this process, once.
    pub fn show(&self, trait_shown: ProcessTrait) {
        if self.count(&trait_shown) == 1 {
            self.is_instrumented.fetch_or(trait_shown == ProcessTrait::Instrumented, Relaxed);
            self.write(|| {
                Record::Process(Process { pid: std::process::id(), program: self.program.clone(), trait_shown })
            });
        }
    }

    /// Tells the command where a thread is, in a run that hangs.
    pub fn show_stuck(&self, thread: u64, stack: &[Site], names: &dyn Names) {
        let stack = || stack.iter().flat_map(|&site| names.frames(site)).collect();
        self.write(|| Record::Stuck { thread: names.thread(thread), stack: stack() });
    }

    fn tick(&self) -> u64 {
        self.clock.fetch_add(1, SeqCst) + 1
    }

    fn has_other_threads(&self) -> bool {
        self.unjoined.load(Relaxed) > 1
    }

    fn change_family(&self, change: impl FnOnce(&mut Family)) {
        let mut family = lock(&self.family);
        change(&mut family);
        self.unjoined.store(family.seen.max(family.forks + 1).saturating_sub(family.joins), Relaxed);
        drop(family);
        if self.has_other_threads() {
            self.show(ProcessTrait::Threaded);
        }
    }

    fn keys_of(&self, site: Site, names: &dyn Names) -> End {
        if let Some(&keys) = lock(&self.keys).get(&site) {
            return keys;
        }
        let keys = End::of(&names.frames(site), self.plan.ignores_lines);
        lock(&self.keys).insert(site, keys);
        keys
    }

    /// Logs the new conflicts of a step that has ended.
    fn survey(&self, step: &Step) {
        let mut found = FxHashSet::default();
        lock(&self.survey).users.add(step, |conflict| _ = found.insert(conflict));
        for conflict in found.into_iter().filter(|conflict| self.count(conflict) == 1) {
            if *lock(&self.survey).intruders.entry(conflict.step).and_modify(|it| *it += 1).or_insert(1)
                <= MAX_INTRUDERS
            {
                self.write(|| Record::Conflict(conflict));
            }
        }
    }

    /// How often `fact` has come up, this time included.
    fn count(&self, fact: &impl std::hash::Hash) -> u32 {
        *lock(&self.logged).entry(log::digest(fact)).and_modify(|count| *count = count.saturating_add(1)).or_insert(1)
    }

    fn write(&self, record: impl Fn() -> Record) {
        (self.side_stack)(&mut || {
            let line = serde_json::to_string(&record()).expect("a record has only string keys") + "\n";
            // A daemon may outlive the hunt that was listening.
            _ = Sink::ExistingFile(self.plan.log.clone()).write(|_| line.clone());
        });
    }
}
