//! One thread's visits to the windows that the plan forces or shuts, from the approach to the first step until the
//! episode is logged.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Hunt;
use super::episodes::Episode;
use super::step::{Path, Step};
use crate::hunt::log::{Record, Stage};
use crate::report::Names;

/// How many steps after the second show whether the call checks again.
const LATER_STEPS: usize = 4;
/// So many episodes of a window with one intruder are all logged. After them, only ever fewer are.
const LOGGED_IN_FULL: u32 = 3;

enum Position {
    Approaching,
    /// In the first step, which began at this time.
    First(u64),
    Between(Arc<Step>),
    /// In the second step, which began at this time.
    Second(Arc<Step>, u64),
}

struct Visit {
    target: usize,
    /// That of the call which holds the window.
    depth: usize,
    position: Position,
    is_forced: bool,
    /// The number of its watch, once a forced visit is past the first step.
    watch: Option<u64>,
}

pub struct Visits {
    hunt: &'static Hunt,
    open: Vec<Visit>,
    /// Episodes whose call goes on.
    unfinished: Vec<Episode>,
    /// How many more visits to each target go unforced.
    skips: FxHashMap<usize, u32>,
    reached: FxHashSet<usize>,
    /// The depth of the outermost running call that is shut until it returns.
    shut_call: Option<usize>,
}

impl Visits {
    pub fn new(hunt: &'static Hunt) -> Visits {
        Visits {
            hunt,
            open: Vec::new(),
            unfinished: Vec::new(),
            skips: FxHashMap::default(),
            reached: FxHashSet::default(),
            shut_call: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    /// Whether the steps of this thread go into an episode.
    pub fn need_values(&self) -> bool {
        !self.unfinished.is_empty() || self.open.iter().any(|visit| visit.is_forced)
    }

    pub fn is_call_shut(&self) -> bool {
        self.shut_call.is_some()
    }

    pub fn are_shut(&self) -> bool {
        self.is_call_shut() || self.open.iter().any(|visit| self.hunt.plan.targets[visit.target].shut.is_some())
    }

    fn is_at_second(&self, visit: &Visit, path: &Path) -> bool {
        let second = self.hunt.plan.targets[visit.target].window.second;
        matches!(visit.position, Position::Between(_)) && visit.depth < path.0.len() && path.end(visit.depth) == second
    }

    fn close(&mut self, should_close: impl Fn(&Visits, &Visit) -> bool) {
        while let Some(at) = self.open.iter().position(|visit| should_close(self, visit)) {
            self.open.remove(at).watch.map(|watch| self.hunt.forcing.unwatch(watch));
        }
    }

    /// The thread is about to take a step at `path`, which may be the first of some windows.
    pub fn approach(&mut self, path: &Path) {
        self.close(|_, visit| matches!(visit.position, Position::Approaching));
        let hunt = self.hunt;
        for &target in hunt.index.by_innermost_of_first.get(&path.innermost()).into_iter().flatten() {
            let wanted = &hunt.plan.targets[target];
            let Some(depth) = (0..path.0.len()).rfind(|&depth| path.end(depth) == wanted.window.first) else {
                continue;
            };
            // The window starts at the latest such step.
            self.close(|all, visit| {
                let is_between = matches!(visit.position, Position::Between(_));
                (visit.target, visit.depth) == (target, depth) && is_between && !all.is_at_second(visit, path)
            });
            if wanted.shuts_call {
                self.shut_call = Some(self.shut_call.map_or(depth, |outer| outer.min(depth)));
            }
            let is_forced = wanted.force.is_some() && self.admit(target);
            if is_forced || wanted.shut.is_some() {
                self.open.push(Visit { target, depth, position: Position::Approaching, is_forced, watch: None });
            }
        }
    }

    fn admit(&mut self, target: usize) -> bool {
        let skips = self.skips.entry(target).or_default();
        if *skips > 0 {
            *skips -= 1;
            return false;
        }
        self.hunt.forcing.admit(target).map_err(|more| *skips = more).is_ok()
    }

    /// Pauses, if the step `to_come` is the second of a window that is forced.
    pub fn pause(&mut self, path: &Path, to_come: impl Fn() -> Step, names: &dyn Names) {
        let hunt = self.hunt;
        let due = |visit: &&Visit| visit.watch.is_some() && self.is_at_second(visit, path);
        // Targets come in the order of their promise.
        let Some(best) = self.open.iter().filter(due).min_by_key(|visit| visit.target) else { return };
        let (target, second) = (best.target, to_come());
        if self.reached.insert(target) {
            hunt.write(|| Record::Reached(hunt.plan.targets[target].window));
        }
        let steps = || hunt.clock.load(Relaxed) / 2;
        let skips = best.watch.map_or(0, |watch| hunt.forcing.pause(watch, target, second.object, steps));
        self.skips.insert(target, skips);
        self.log_before_second(&second, names);
    }

    /// Logs the episodes that `second` will end, since the program may not survive that step.
    fn log_before_second(&self, second: &Step, names: &dyn Names) {
        let (hunt, path) = (self.hunt, &second.path);
        for visit in self.open.iter().filter(|visit| visit.watch.is_some() && self.is_at_second(visit, path)) {
            let (Position::Between(first), Some(watch)) = (&visit.position, visit.watch) else { continue };
            let intrusions = hunt.forcing.intrusions(watch);
            let intruder = intrusions.iter().rfind(|step| step.conflicts_with(first)).map(|step| step.path.key());
            if intruder.is_some() && hunt.count(&("to come", visit.target, intruder)) == 1 {
                let (first, second) = (first.clone(), Arc::new(second.clone()));
                let episode =
                    Episode { target: visit.target, depth: visit.depth, first, intrusions, second, later: Vec::new() };
                log(self.hunt, &episode, Stage::SecondToCome, names);
            }
        }
    }

    pub fn begin_step(&mut self, step: &Step, names: &dyn Names) {
        // An intruder may have had the lock while this thread was waiting for it.
        self.log_before_second(step, names);
        for at in 0..self.open.len() {
            let is_second = self.is_at_second(&self.open[at], &step.path);
            let position = &mut self.open[at].position;
            match position {
                Position::Approaching => *position = Position::First(step.began),
                Position::Between(first) if is_second => *position = Position::Second(first.clone(), step.began),
                _ => {}
            }
        }
    }

    pub fn end_step(&mut self, step: &Arc<Step>, names: &dyn Names) {
        for episode in self.unfinished.iter_mut().filter(|episode| episode.second.ended < step.began) {
            episode.later.push(step.clone());
        }
        self.finish(|episode| episode.later.len() == LATER_STEPS, names);
        let hunt = self.hunt;
        for visit in &mut self.open {
            match &visit.position {
                // The thread has been back to the first step's object, so what it saw there then is not all it knows.
                Position::Between(first) if first.object == step.object && first.ended < step.began => {
                    visit.watch.take().map(|watch| hunt.forcing.unwatch(watch));
                    visit.is_forced = false;
                }
                Position::First(began) if *began == step.began => {
                    visit.watch = visit.is_forced.then(|| hunt.forcing.watch(step.clone()));
                    visit.position = Position::Between(step.clone());
                }
                Position::Second(first, began) if *began == step.began => {
                    let mut intrusions =
                        visit.watch.take().map(|watch| hunt.forcing.unwatch(watch)).unwrap_or_default();
                    intrusions.retain(|intrusion| intrusion.ended < step.began);
                    let (target, depth, first, second) = (visit.target, visit.depth, first.clone(), step.clone());
                    let episode = Episode { target, depth, first, intrusions, second, later: Vec::new() };
                    let count =
                        episode.intruder().map(|intruder| hunt.count(&("episode", target, intruder.path.key())));
                    if count == Some(1) {
                        log(hunt, &episode, Stage::SecondTaken, names);
                    }
                    if count.is_some_and(|count| count <= LOGGED_IN_FULL || count.is_power_of_two()) {
                        self.unfinished.push(episode);
                    }
                }
                _ => {}
            }
        }
        self.close(|_, visit| matches!(visit.position, Position::Second(_, began) if began == step.began));
    }

    /// Only the outermost `remaining` calls go on. A hold may outlast the call that took its lock.
    pub fn leave_calls(&mut self, remaining: usize, names: &dyn Names) {
        self.close(|_, visit| visit.depth >= remaining && !matches!(visit.position, Position::Second(..)));
        self.shut_call.take_if(|depth| *depth >= remaining);
        self.finish(|episode| episode.depth >= remaining, names);
    }

    /// The thread is over.
    pub fn close_all(&mut self, names: &dyn Names) {
        self.shut_call = None;
        self.close(|_, _| true);
        self.finish(|_| true, names);
    }

    fn finish(&mut self, is_over: impl Fn(&Episode) -> bool, names: &dyn Names) {
        while let Some(at) = self.unfinished.iter().position(&is_over) {
            let episode = self.unfinished.remove(at);
            log(self.hunt, &episode, Stage::Complete, names);
        }
    }
}

fn log(hunt: &Hunt, episode: &Episode, stage: Stage, names: &dyn Names) {
    let window = hunt.plan.targets[episode.target].window;
    hunt.write(|| Record::Episode(episode.record(window, stage, names).into()));
}
