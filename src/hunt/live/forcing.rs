//! Forces windows: pauses a thread before its second step until an intruder is through, and then keeps the intruder
//! waiting until that step is taken. Threads are only delayed, so whatever happens is a schedule of the real program.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::budget::{Budget, Terms};
use super::step::Step;
use crate::hunt::plan::{Key, Plan};
use crate::sync::{lock, nap};
use crate::time::Instant;

const POLL: Duration = Duration::from_micros(50);
/// How long an intruder that has done all that it must gets to come to its next step.
const GRACE: Duration = Duration::from_millis(1);
/// An intruder that has taken this many steps without coming to the second step's object will not.
const MAX_STEPS_TO_SECOND: u32 = 32;
/// Of more intrusions than this, the first two and the latest are kept.
const MAX_INTRUSIONS: usize = 16;

/// A window whose first step is over, and what other threads have done to it since.
struct Watch {
    number: u64,
    first: Arc<Step>,
    intrusions: Vec<Arc<Step>>,
}

/// The intruder that a pause was waiting for has conflicted with the first step.
struct Hit {
    thread: u64,
    latest_step: Instant,
    further_steps: u32,
    has_touched_second: bool,
}

/// At most one thread is paused at a time, since any other may be its intruder.
struct Pause {
    watch: u64,
    target: usize,
    terms: Terms,
    second_object: u64,
    hit: Option<Hit>,
    is_over: bool,
}

struct State {
    watches: Vec<Watch>,
    watches_made: u64,
    pause: Option<Pause>,
    budget: Budget,
}

pub struct Forcing {
    state: Mutex<State>,
    /// How many watches there are, for a look without the lock.
    watching: AtomicUsize,
    longest_pause: Duration,
}

impl Forcing {
    pub fn new(plan: &Plan) -> Forcing {
        let budget = Budget::new(&plan.targets, plan.pacing);
        let state = Mutex::new(State { watches: Vec::new(), watches_made: 0, pause: None, budget });
        Forcing { state, watching: AtomicUsize::new(0), longest_pause: plan.pacing.longest_pause }
    }

    pub fn is_watching(&self) -> bool {
        self.watching.load(Relaxed) > 0
    }

    pub fn is_pausing(&self) -> bool {
        lock(&self.state).pause.is_some()
    }

    /// `Ok` if this visit to a window may be forced, and otherwise how many more to let pass before asking again.
    pub fn admit(&self, target: usize) -> Result<(), u32> {
        let budget = &mut lock(&self.state).budget;
        if budget.can_afford(target) { Ok(()) } else { Err(budget.visits_to_skip(target)) }
    }

    /// Starts to collect the intrusions on `first`. Returns the number of the watch.
    pub fn watch(&self, first: Arc<Step>) -> u64 {
        let state = &mut *lock(&self.state);
        state.watches_made += 1;
        state.watches.push(Watch { number: state.watches_made, first, intrusions: Vec::new() });
        self.watching.store(state.watches.len(), Relaxed);
        state.watches_made
    }

    pub fn intrusions(&self, watch: u64) -> Vec<Arc<Step>> {
        let state = lock(&self.state);
        state.watches.iter().find(|it| it.number == watch).map(|it| it.intrusions.clone()).unwrap_or_default()
    }

    /// Ends a watch, which lets its intruder go on. Returns the intrusions.
    pub fn unwatch(&self, watch: u64) -> Vec<Arc<Step>> {
        let watches = &mut lock(&self.state).watches;
        let ended = watches.iter().position(|it| it.number == watch).map(|at| watches.swap_remove(at));
        self.watching.store(watches.len(), Relaxed);
        ended.map(|watch| watch.intrusions).unwrap_or_default()
    }

    /// Shows a step that has ended to other threads' watches.
    pub fn note_step(&self, step: &Arc<Step>) {
        let State { watches, pause, .. } = &mut *lock(&self.state);
        for watch in watches.iter_mut().filter(|it| it.first.thread != step.thread && it.first.ended < step.began) {
            let conflicts = watch.first.conflicts_with(step);
            if !conflicts && watch.intrusions.iter().all(|earlier| earlier.thread != step.thread) {
                continue;
            }
            if watch.intrusions.len() == MAX_INTRUSIONS {
                watch.intrusions.remove(2);
            }
            watch.intrusions.push(step.clone());
            if let Some(pause) = pause.as_mut().filter(|pause| pause.watch == watch.number) {
                pause.note_intrusion(step, conflicts);
            }
        }
    }

    /// Pauses before a second step on `object`, unless another thread is paused. `steps` counts those of all threads.
    /// Returns how many of the next visits to let pass.
    pub fn pause(&self, watch: u64, target: usize, object: u64, steps: impl Fn() -> u64) -> u32 {
        let (began, steps_before) = (Instant::now(), steps());
        let mut state = lock(&self.state);
        let terms = if state.pause.is_none() { state.budget.plan_pause(target) } else { None };
        let Some(terms) = terms else { return 0 };
        let has_come = |step: &Arc<Step>| step.path.key() == terms.intruder && step.object == object;
        if state.watches.iter().any(|it| it.number == watch && it.intrusions.iter().any(has_come)) {
            state.budget.settle(target, terms.intruder, true, Duration::ZERO);
            return 0;
        }
        state.pause = Some(Pause { watch, target, terms, second_object: object, hit: None, is_over: false });
        let pause = loop {
            if let Some(pause) = state.pause.take_if(|pause| pause.has_ended(began, steps() - steps_before)) {
                break pause;
            }
            drop(state);
            nap(POLL);
            state = lock(&self.state);
        };
        state.budget.settle(target, pause.terms.intruder, pause.hit.is_some(), began.elapsed());
        if pause.hit.is_some() { 0 } else { state.budget.visits_to_skip(target) }
    }

    /// If this thread has intruded enough on a paused one, it wakes that, and waits until the second step is taken.
    pub fn give_way(&self, thread: u64) {
        let watch = match &mut lock(&self.state).pause {
            Some(pause) if pause.is_satisfied_by(thread) => {
                pause.is_over = true;
                pause.watch
            }
            _ => return,
        };
        self.wait_while(self.longest_pause, |state| state.watches.iter().any(|it| it.number == watch));
    }

    /// Keeps a step that intrudes on `targets` waiting for a while, until a thread is paused in one of them.
    pub fn hold_back(&self, targets: &[usize], intruder: Key) {
        let mut state = lock(&self.state);
        if state.pause.is_none()
            && let Some(longest) = targets.iter().find_map(|&target| state.budget.plan_hold_back(target, intruder))
        {
            drop(state);
            self.wait_while(longest, |state| state.pause.as_ref().is_none_or(|it| !targets.contains(&it.target)));
        }
    }

    fn wait_while(&self, longest: Duration, holds: impl Fn(&State) -> bool) {
        let began = Instant::now();
        while holds(&lock(&self.state)) && began.elapsed() < longest {
            nap(POLL);
        }
    }
}

impl Pause {
    fn note_intrusion(&mut self, step: &Step, conflicts: bool) {
        let (touches_second, latest_step) = (step.object == self.second_object, Instant::now());
        match &mut self.hit {
            Some(hit) if hit.thread == step.thread => {
                // Steps count as further ones from the one that touches the second step's object.
                hit.further_steps = if touches_second && !hit.has_touched_second { 0 } else { hit.further_steps + 1 };
                hit.has_touched_second |= touches_second;
                hit.latest_step = latest_step;
            }
            None if conflicts && step.path.key() == self.terms.intruder => {
                self.hit = Some(Hit {
                    thread: step.thread,
                    latest_step,
                    further_steps: 0,
                    has_touched_second: touches_second,
                });
            }
            _ => {}
        }
    }

    fn is_satisfied_by(&self, thread: u64) -> bool {
        self.hit.as_ref().is_some_and(|hit| {
            let enough = if hit.has_touched_second { self.terms.further_steps } else { MAX_STEPS_TO_SECOND };
            hit.thread == thread && hit.further_steps >= enough
        })
    }

    fn has_ended(&self, began: Instant, steps_of_others: u64) -> bool {
        match &self.hit {
            _ if self.is_over => true,
            None => began.elapsed() > self.terms.longest || steps_of_others > self.terms.steps_of_others,
            Some(hit) => {
                let grace = if hit.has_touched_second { GRACE } else { GRACE.max(self.terms.longest / 4) };
                hit.latest_step.elapsed() > grace || began.elapsed() > 2 * self.terms.longest + GRACE
            }
        }
    }
}
