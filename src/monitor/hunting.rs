//! The way of events in a hunt: to the thread's [`Hunter`], and not to the engine.
//!
//! A front end calls [`Thread::approach`] before each lock and each atomic operation, and [`Thread::leave_calls`] when
//! a call that it named there ends. It puts [`Thread::begin_operation`] and [`Thread::end_operation`] around an
//! operation.

use super::{Monitor, Thread};
use crate::engine::access::{Label, Op, Site};
use crate::hunt::live::{Hunt, Hunter};
use crate::hunt::log::{Manner, StepKind};
use crate::report::Names;

impl Monitor {
    pub fn hunt(&self) -> Option<&Hunt> {
        self.hunt.as_ref()
    }

    pub fn is_hunting(&self) -> bool {
        self.hunt.is_some()
    }
}

impl Thread {
    #[inline]
    pub fn is_hunted(&self) -> bool {
        self.hunter.is_some()
    }

    fn ask_hunter(&self, question: impl FnOnce(&Hunter) -> bool) -> bool {
        self.hunter.as_deref().is_some_and(question)
    }

    /// Whether a hunt wants the thread's plain reads and writes now.
    pub fn is_listening(&self) -> bool {
        self.ask_hunter(Hunter::is_listening)
    }

    /// Whether it wants their values and callers too.
    pub fn wants_values(&self) -> bool {
        self.ask_hunter(Hunter::wants_values)
    }

    /// Whether a thread that wakes from a wait should let go of the lock, approach it, and take it again.
    pub fn yields_after_wait(&self) -> bool {
        self.ask_hunter(Hunter::is_in_window)
    }

    /// Whether the hunt has any use for [`Thread::approach`] now.
    pub fn wants_approach(&self) -> bool {
        self.ask_hunter(Hunter::has_other_threads)
    }

    /// Whether the step on `object` that is about to begin was approached.
    pub fn has_approached(&self, object: u64) -> bool {
        self.ask_hunter(|hunter| hunter.has_approached(object))
    }

    /// The thread is about to lock `object`, or to operate on it. `stack` has the site of each running call, outermost
    /// first. This may delay the thread.
    pub fn approach(&mut self, object: u64, stack: &[Site], names: &dyn Names) {
        self.tell_hunter(|hunter| hunter.approach(object, stack, names));
    }

    /// The same when it is too late for a delay, because the thread has the lock.
    pub fn locate(&mut self, object: u64, stack: &[Site], names: &dyn Names) {
        self.tell_hunter(|hunter| hunter.locate(object, stack, names));
    }

    /// Only the outermost `remaining` calls go on.
    pub fn leave_calls(&mut self, remaining: usize, names: &dyn Names) {
        self.tell_hunter(|hunter| hunter.leave_calls(remaining, names));
    }

    pub fn begin_operation(&mut self, object: u64, names: &dyn Names) {
        self.tell_hunter(|hunter| hunter.begin_operation(object, names));
    }

    pub fn end_operation(&mut self, manner: Manner, names: &dyn Names) {
        self.tell_hunter(|hunter| hunter.end_operation(manner, names));
    }

    /// The thread, which has approached `condition`, is about to wait on it with `lock`.
    pub fn wait_on_condition(&mut self, condition: u64, lock: u64, is_timed: bool, names: &dyn Names) {
        self.tell_hunter(|hunter| hunter.use_condition(condition, StepKind::Wait { is_timed }, Some(lock), names));
    }

    /// The thread, which has approached `condition`, has signalled it.
    pub fn signal_condition(&mut self, condition: u64, names: &dyn Names) {
        self.tell_hunter(|hunter| hunter.use_condition(condition, StepKind::Signal, None, names));
    }

    /// Gives the latest access the value that it read or replaced, and the one that it wrote.
    pub fn note_values(&mut self, before: Option<u64>, after: Option<u64>) {
        self.tell_hunter(|hunter| hunter.note_values(before, after));
    }

    /// Says how the latest access treated its variable, in an operation whose accesses differ in that.
    pub fn note_manner(&mut self, manner: Manner) {
        self.tell_hunter(|hunter| hunter.note_manner(manner));
    }

    #[inline(never)]
    pub(super) fn hunt_access(&mut self, op: Op, address: u64, size: u64, site: Site, names: &dyn Names) {
        self.tell_hunter(|hunter| match op {
            Op::Acquire => hunter.begin_hold(address, StepKind::Hold { shared: false }, names),
            Op::AcquireShared => hunter.begin_hold(address, StepKind::Hold { shared: true }, names),
            Op::Release | Op::ReleaseShared => hunter.end_hold(address, names),
            _ => hunter.access(op, address, size, site, names),
        });
    }

    /// While the hunter listens the tracker is in a transaction, with no filter, so that no access seems redundant.
    /// Otherwise it finds that no variable has a mark, and the hooks return at once.
    pub(super) fn tell_hunter(&mut self, event: impl FnOnce(&mut Hunter)) {
        let Some(hunter) = &mut self.hunter else { return };
        event(hunter);
        match (self.tracker.clock().is_recording(), hunter.is_listening()) {
            (false, true) => self.tracker.begin(Label::NONE),
            (true, false) => self.tracker.end(None),
            _ => {}
        }
    }
}
