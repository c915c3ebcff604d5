//! Follows one thread through its steps, and takes each to the survey, to the thread's visits and to others' watches.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Hunt;
use super::stack::Stack;
use super::step::{Access, Hold, OpenStep, Step};
use super::visits::Visits;
use super::windows::{Pairing, RecentSteps, Sampler};
use crate::engine::access::{Op, Site};
use crate::hunt::log::{self, Manner, Record, StepKind};
use crate::report::Names;

/// A step that has begun.
struct Running {
    object: u64,
    is_operation: bool,
    /// It would intrude on a window that is held shut.
    is_kept_out: bool,
    /// `None` if nobody wants it.
    record: Option<OpenStep>,
    /// The windows that it ends, if it is surveyed.
    pairings: Option<Vec<Pairing>>,
}

pub struct Hunter {
    hunt: &'static Hunt,
    thread: u64,
    stack: Stack,
    /// The object of the step that the stack was last told of, until that step begins.
    approached: Option<u64>,
    is_approach_kept_out: bool,
    has_exclusion: bool,
    running: Vec<Running>,
    held: Vec<Hold>,
    holds_taken: u64,
    /// When the thread's latest recorded step began or ended.
    now: u64,
    /// The address and size of a write whose value can be read once the program has gone on.
    unread_write: Option<(u64, u64)>,
    sampler: Sampler,
    recent: RecentSteps,
    /// The digests of the sightings that the process has been told of.
    sighted: FxHashSet<u64>,
    visits: Visits,
}

impl Hunter {
    pub fn new(hunt: &'static Hunt, thread: u64) -> Box<Hunter> {
        hunt.change_family(|family| family.seen += 1);
        Box::new(Hunter {
            hunt,
            thread,
            stack: Stack::default(),
            approached: None,
            is_approach_kept_out: false,
            has_exclusion: false,
            running: Vec::new(),
            held: Vec::new(),
            holds_taken: 0,
            now: 0,
            unread_write: None,
            sampler: Sampler::default(),
            recent: RecentSteps::default(),
            sighted: FxHashSet::default(),
            visits: Visits::new(hunt),
        })
    }

    fn records(&mut self) -> impl Iterator<Item = &mut OpenStep> {
        self.running.iter_mut().filter_map(|running| running.record.as_mut())
    }

    fn any_record(&self, holds: impl Fn(&OpenStep) -> bool) -> bool {
        self.running.iter().any(|running| running.record.as_ref().is_some_and(&holds))
    }

    /// Whether plain reads and writes matter now.
    pub fn is_listening(&self) -> bool {
        self.any_record(OpenStep::is_listening)
    }

    pub fn wants_values(&self) -> bool {
        self.any_record(|record| record.has_values)
    }

    /// Whether the thread may have to wait or pause between waking from a wait and taking its lock again.
    pub fn is_in_window(&self) -> bool {
        !self.visits.is_empty()
    }

    /// Whether a step could be of any interest.
    pub fn has_other_threads(&self) -> bool {
        self.hunt.has_other_threads()
    }

    pub fn has_approached(&self, object: u64) -> bool {
        self.approached == Some(object)
    }

    /// The thread's next step is on `object`, with its calls at `sites`.
    pub fn locate(&mut self, object: u64, sites: &[Site], names: &dyn Names) {
        self.read_back(names);
        let hunt = self.hunt;
        // A step may be approached twice, as on both sides of a wait.
        if !(self.approached.replace(object) == Some(object) && self.stack.is_at(sites)) {
            self.stack.move_to(sites, self.now, |site| hunt.keys_of(site, names));
        }
        if !hunt.plan.targets.is_empty() {
            self.visits.approach(&self.stack.path);
        }
    }

    /// The same before the step, when the thread can still be delayed.
    pub fn approach(&mut self, object: u64, sites: &[Site], names: &dyn Names) {
        let hunt = self.hunt;
        if !hunt.has_other_threads() {
            return;
        }
        self.locate(object, sites, names);
        if hunt.plan.targets.is_empty() || self.held.iter().any(|hold| hold.lock == object) {
            return;
        }
        // The paused thread may need a lock that this one holds.
        if hunt.forcing.is_watching() && self.held.is_empty() {
            hunt.forcing.give_way(self.thread);
        }
        let key = self.stack.path.key();
        if let Some(targets) = hunt.index.forced_by_intruder.get(&key).filter(|_| self.visits.is_empty()) {
            hunt.forcing.hold_back(targets, key);
        }
        self.is_approach_kept_out = hunt.index.kept_out.contains(&key);
        self.leave_exclusion_if_done();
        let (thread, path, guards, now) = (self.thread, &self.stack.path, &self.held, self.now);
        let to_come = || Step {
            thread,
            kind: StepKind::Hold { shared: false },
            object,
            path: path.clone(),
            guards: guards.clone(),
            accesses: Vec::new(),
            began: now,
            ended: now,
        };
        self.visits.pause(path, to_come, names);
        // Only now, or a shut window that starts at this step would shut the forced one that ends here.
        if self.needs_exclusion() {
            let (is_in_window, is_owner_paused) = (self.visits.are_shut(), || hunt.forcing.is_pausing());
            self.has_exclusion = hunt.exclusion.enter(self.thread, &self.held, is_in_window, is_owner_paused);
        }
        if self.has_exclusion {
            hunt.exclusion.need(object);
        }
    }

    fn needs_exclusion(&self) -> bool {
        self.is_approach_kept_out || self.running.iter().any(|running| running.is_kept_out) || self.visits.are_shut()
    }

    fn leave_exclusion_if_done(&mut self) {
        if self.has_exclusion && !self.needs_exclusion() {
            self.has_exclusion = false;
            self.hunt.exclusion.leave(self.thread);
        }
    }

    /// Only the outermost `remaining` calls go on.
    pub fn leave_calls(&mut self, remaining: usize, names: &dyn Names) {
        self.stack.leave(remaining);
        // An attempt to lock may have failed.
        self.is_approach_kept_out = false;
        self.visits.leave_calls(remaining, names);
        self.leave_exclusion_if_done();
    }

    /// The thread has taken `lock`, which it did not hold, or has it again after a wait.
    pub fn begin_hold(&mut self, lock: u64, kind: StepKind, names: &dyn Names) {
        self.begin_step(lock, kind, names);
        if self.has_exclusion && kind == StepKind::AfterWait {
            self.hunt.exclusion.note_wait(self.thread, false);
        }
        self.holds_taken += 1;
        self.held.push(Hold { lock, shared: kind == StepKind::Hold { shared: true }, number: self.holds_taken });
    }

    pub fn end_hold(&mut self, lock: u64, names: &dyn Names) {
        self.held.retain(|hold| hold.lock != lock);
        let at = self.running.iter().rposition(|running| !running.is_operation && running.object == lock);
        self.end_step(at, None, names);
    }

    /// Ends the holds of locks that are gone, or that another thread has released.
    pub fn keep_holds(&mut self, keep: impl Fn(u64) -> bool, names: &dyn Names) {
        while let Some(gone) = self.held.iter().find(|hold| !keep(hold.lock)) {
            self.end_hold(gone.lock, names);
        }
    }

    pub fn begin_operation(&mut self, object: u64, names: &dyn Names) {
        self.begin_step(object, StepKind::Operation(Manner::Plain), names);
    }

    pub fn end_operation(&mut self, manner: Manner, names: &dyn Names) {
        let at = self.running.iter().rposition(|running| running.is_operation);
        if let Some(OpenStep { step, .. }) = at.and_then(|at| self.running[at].record.as_mut())
            && !step.accesses.is_empty()
            && manner != Manner::Plain
        {
            step.accesses.iter_mut().for_each(|access| access.manner = manner);
            self.note_manner(manner);
        }
        self.end_step(at, Some(StepKind::Operation(manner)), names);
    }

    /// A step that is a wait's beginning or a signal. It is no part of the holds around it, since a condition variable
    /// has no value that could be lost. After a wait, the thread will have the lock `then` again.
    pub fn use_condition(&mut self, condition: u64, kind: StepKind, then: Option<u64>, names: &dyn Names) {
        self.begin_step(condition, kind, names);
        if let Some(record) = self.running.last_mut().and_then(|running| running.record.as_mut()) {
            let site = record.step.path.0.last().map(|place| place.site).unwrap_or_default();
            record.add(Access::new(kind == StepKind::Signal, condition, 1, site));
        }
        self.end_step(self.running.len().checked_sub(1), None, names);
        self.approached = then;
        if self.has_exclusion && kind != StepKind::Signal && !self.visits.is_call_shut() {
            self.hunt.exclusion.note_wait(self.thread, true);
        }
    }

    fn begin_step(&mut self, object: u64, kind: StepKind, names: &dyn Names) {
        self.read_back(names);
        let hunt = self.hunt;
        // Without an approach, nobody has said where the thread is.
        let is_placed =
            self.approached.take() == Some(object) && !self.stack.path.0.is_empty() && hunt.has_other_threads();
        let is_surveyed = is_placed && hunt.plan.surveys && self.sampler.admits(self.stack.path.key());
        if is_placed && hunt.plan.surveys && !is_surveyed && self.recent.clear_once() && hunt.count(&"sampling") == 1 {
            hunt.write(|| Record::Sampling);
        }
        let has_values = self.visits.need_values() || hunt.forcing.is_watching();
        let record = (is_placed && (is_surveyed || has_values || !self.visits.is_empty())).then(|| {
            self.now = hunt.tick();
            let (path, guards) = (self.stack.path.clone(), self.held.clone());
            let step = Step {
                thread: self.thread,
                kind,
                object,
                path,
                guards,
                accesses: Vec::new(),
                began: self.now,
                ended: 0,
            };
            self.visits.begin_step(&step, names);
            OpenStep::new(step, has_values)
        });
        let pairings = is_surveyed.then(|| self.recent.pairings(object, kind, &self.stack, &self.held));
        // The program may end inside this step, and then too its windows must be known.
        if let (Some(record), Some(pairings)) = (&record, &pairings) {
            pairings.iter().for_each(|pairing| self.sight(pairing, &record.step, names));
        }
        self.running.push(Running {
            object,
            is_operation: !kind.is_hold(),
            is_kept_out: std::mem::take(&mut self.is_approach_kept_out),
            record,
            pairings,
        });
    }

    fn end_step(&mut self, at: Option<usize>, kind: Option<StepKind>, names: &dyn Names) {
        self.read_back(names);
        let Some(Running { record, pairings, .. }) = at.map(|at| self.running.remove(at)) else { return };
        if let Some(OpenStep { step, .. }) = record {
            self.now = self.hunt.tick();
            let step = Arc::new(Step { ended: self.now, kind: kind.unwrap_or(step.kind), ..step });
            if self.hunt.forcing.is_watching() {
                self.hunt.forcing.note_step(&step);
            }
            self.visits.end_step(&step, names);
            if let Some(pairings) = pairings {
                self.survey(step, &pairings, names);
            }
        }
        self.leave_exclusion_if_done();
    }

    fn survey(&mut self, step: Arc<Step>, pairings: &[Pairing], names: &dyn Names) {
        self.hunt.survey(&step);
        pairings.iter().for_each(|pairing| self.sight(pairing, &step, names));
        self.sampler.charge_step();
        self.recent.add(step);
    }

    fn sight(&mut self, pairing: &Pairing, second: &Step, names: &dyn Names) {
        let sighting = pairing.sighting(second);
        if self.sighted.insert(log::digest(&sighting)) && self.hunt.count(&sighting) == 1 {
            let frames = |step: &Step| step.path.telling(pairing.depth).flat_map(|it| names.frames(it.site)).collect();
            let program = &self.hunt.program;
            self.hunt.write(|| Record::Window {
                program: program.clone(),
                sighting,
                first: frames(&pairing.first),
                second: frames(second),
            });
        }
    }

    /// The thread is about to do `op` to the `size` bytes at `address`, or has just done so in an operation.
    pub fn access(&mut self, op: Op, address: u64, size: u64, site: Site, names: &dyn Names) {
        self.read_back(names);
        match op {
            Op::Read | Op::Write => self.touch(op == Op::Write, address, size, site, names),
            Op::Fork => self.hunt.change_family(|family| {
                family.forks += 1;
                family.joined.remove(&address);
            }),
            Op::Join => {
                self.hunt.change_family(|family| family.joins += u64::from(family.joined.insert(address)));
                self.recent.waited = self.now;
            }
            Op::Await => self.recent.waited = self.now,
            _ => {}
        }
    }

    fn touch(&mut self, writes: bool, address: u64, size: u64, site: Site, names: &dyn Names) {
        // An operation says what its values were.
        let reads_values = self.wants_values() && self.running.last().is_some_and(|running| !running.is_operation);
        let before = reads_values.then(|| names.value(address, size)).flatten();
        let access = Access { before, ..Access::new(writes, address, size, site) };
        self.records().for_each(|record| record.add(access));
        self.unread_write = (writes && before.is_some()).then_some((address, size));
        self.sampler.charge_access();
    }

    /// Gives the latest access its values.
    pub fn note_values(&mut self, before: Option<u64>, after: Option<u64>) {
        self.records().for_each(|record| record.note_values(before, after));
    }

    pub fn note_manner(&mut self, manner: Manner) {
        self.records().for_each(|record| record.note_manner(manner));
    }

    fn read_back(&mut self, names: &dyn Names) {
        if let Some((address, size)) = self.unread_write.take() {
            // The program may since have unmapped or protected it.
            self.note_values(None, names.is_readable(address).then(|| names.value(address, size)).flatten());
        }
    }

    /// The objects in a range are about to go.
    pub fn forget(&mut self, address: u64, size: u64, names: &dyn Names) {
        self.read_back(names);
        self.records().for_each(|record| record.forget(address, size));
    }

    /// Nothing that the thread has open will close.
    pub fn wind_up(&mut self, names: &dyn Names) {
        (self.unread_write, self.is_approach_kept_out) = (None, false);
        self.running.clear();
        self.held.clear();
        self.stack.leave(0);
        self.visits.close_all(names);
        self.leave_exclusion_if_done();
    }
}
