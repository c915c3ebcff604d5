//! One thread's part of the survey: pairs each step with earlier ones of the same call.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::stack::Stack;
use super::step::{Hold, Step};
use crate::hunt::log::{Shape, Sighting, StepKind};
use crate::hunt::plan::{Key, Window};

/// How many objects the thread remembers its latest step on.
const REMEMBERED: usize = 32;
/// A step is paired with this many steps before it, and with the latest on its own object however far back.
const NEIGHBOURS: usize = 3;

/// Work is counted in accesses, and a step is worth this many.
const WORK_OF_A_STEP: u64 = 16;
/// Until a thread has done this much, all of it is surveyed.
const FIRST_BURST: u64 = 1 << 19;
const LATER_BURST: u64 = 1 << 13;
/// The steps that are passed over after a burst, for each that was in it.
const REST_PER_STEP: u64 = 32;

/// An earlier step that the one now beginning makes a window with.
pub struct Pairing {
    pub first: Arc<Step>,
    /// That of the call which holds both.
    pub depth: usize,
    is_adjacent: bool,
    goes_round: bool,
    spans_wait: bool,
}

impl Pairing {
    pub fn sighting(&self, second: &Step) -> Sighting {
        let first = &self.first;
        let writes = |step: &Step, address| step.accesses.iter().any(|it| it.writes && it.address == address);
        let touched: FxHashSet<u64> = second.accesses.iter().map(|access| access.address).collect();
        let mut shared = first.accesses.iter().filter(|access| touched.contains(&access.address)).peekable();
        let shape = Shape {
            shares_data: shared.peek().is_some(),
            reads_then_writes: shared.any(|it| writes(second, it.address) && !writes(first, it.address)),
            shares_object: first.object == second.object,
            is_adjacent: self.is_adjacent,
            goes_round: self.goes_round,
            spans_wait: self.spans_wait,
            is_condition_wait: second.kind == StepKind::AfterWait && first.object == second.object,
            is_locks_only: first.accesses.is_empty() || (second.accesses.is_empty() && second.ended != 0),
        };
        Sighting {
            window: Window { first: first.path.end(self.depth), second: second.path.end(self.depth) },
            steps: [first.path.key(), second.path.key()],
            guards: first.guards.iter().zip(&second.guards).take_while(|(then, now)| then == now).count() as u8,
            has_ended: second.ended != 0,
            shape,
        }
    }
}

/// The thread's latest step on each of the objects that it has used last, oldest first.
#[derive(Default)]
pub struct RecentSteps {
    steps: VecDeque<Arc<Step>>,
    /// When the thread last waited for another.
    pub waited: u64,
}

impl RecentSteps {
    pub fn add(&mut self, step: Arc<Step>) {
        if matches!(step.kind, StepKind::Wait { .. } | StepKind::Signal) {
            return;
        }
        self.steps.retain(|earlier| earlier.object != step.object);
        if self.steps.len() == REMEMBERED {
            self.steps.pop_front();
        }
        self.steps.push_back(step);
    }

    /// Steps are being passed over, so the next has no known neighbours. False if there was nothing to forget.
    pub fn clear_once(&mut self) -> bool {
        self.steps.drain(..).count() > 0
    }

    /// The windows that end at a step on `object`, which begins now under the locks `held`.
    pub fn pairings(&self, object: u64, kind: StepKind, stack: &Stack, held: &[Hold]) -> Vec<Pairing> {
        let (mut pairings, mut neighbours) = (Vec::new(), 0);
        for first in self.steps.iter().rev().filter(|_| kind != StepKind::Signal) {
            // A step inside a hold that is over is a part of that hold.
            let is_whole = first.guards.iter().all(|guard| held.contains(guard));
            let is_neighbour = is_whole && neighbours < NEIGHBOURS;
            // And a window that ends inside a hold which began since is a part of the one that ends at that hold.
            if (is_neighbour || first.object == object)
                && held.iter().all(|hold| first.guards.contains(hold))
                && let Some(depth) = stack.holder_of(first.began).filter(|&depth| depth < first.path.0.len())
            {
                let (goes_round, spans_wait) = (stack.is_back(depth), self.waited >= first.ended);
                pairings.push(Pairing {
                    first: first.clone(),
                    depth,
                    is_adjacent: neighbours == 0,
                    goes_round,
                    spans_wait,
                });
            }
            neighbours += usize::from(is_whole);
        }
        pairings
    }
}

/// Decides which steps a busy thread surveys: bursts of them, and one from each step at a place that is new.
pub struct Sampler {
    work_left: u64,
    steps_in_burst: u64,
    resting_steps: u64,
    seen: FxHashSet<Key>,
}

impl Default for Sampler {
    fn default() -> Sampler {
        Sampler { work_left: FIRST_BURST, steps_in_burst: 0, resting_steps: 0, seen: FxHashSet::default() }
    }
}

impl Sampler {
    /// Whether to survey a step with this key.
    pub fn admits(&mut self, step: Key) -> bool {
        if self.seen.insert(step) {
            (self.resting_steps, self.work_left) = (0, self.work_left.max(LATER_BURST));
        }
        let is_resting = self.resting_steps > 0;
        self.resting_steps -= u64::from(is_resting);
        !is_resting
    }

    pub fn charge_step(&mut self) {
        self.steps_in_burst += 1;
        self.work_left = self.work_left.saturating_sub(WORK_OF_A_STEP);
        if self.work_left == 0 {
            self.resting_steps = std::mem::take(&mut self.steps_in_burst).min(LATER_BURST) * REST_PER_STEP;
            self.work_left = LATER_BURST;
        }
    }

    pub fn charge_access(&mut self) {
        self.work_left = self.work_left.saturating_sub(1);
    }
}
