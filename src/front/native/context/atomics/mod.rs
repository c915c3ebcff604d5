//! What an atomic operation means: an access to data, a step of a lock, an attempt that failed, or the standard
//! library's own business. `docs/native.md` has the rules.

mod attempts;
mod holds;
mod hunted;
mod known;
mod library;
mod locks;
mod operation;
mod tickets;

use attempts::{Attempt, Attempts};
use holds::{Hold, Shape};
pub use known::forget_locks;
use known::{DISPENSERS, LOCKS, Place};
use library::{Library, Part};
use operation::is_held_futex;
pub use operation::{Change, Kind, Operation, Order};
use tickets::Ticket;

use super::Context;
use crate::engine::access::Site;
use crate::engine::epoch::Epoch;
use crate::monitor::Disregard;

/// Does the operation. It is called once.
type Perform<'a> = &'a mut dyn FnMut() -> Change;
/// What the operation would do now. Another thread may come first.
type Predict<'a> = &'a dyn Fn() -> Change;

/// What one thread is in the middle of.
#[derive(Default)]
pub struct Atomics {
    holds: Vec<Hold>,
    attempts: Attempts,
    ticket: Option<Ticket>,
    /// A futex lock that was released by counting down from 2, and that the thread has yet to set to 0.
    futex_to_clear: u64,
    library: Library,
}

/// How an operation reaches the monitor.
enum Event {
    /// As a read or write.
    Data,
    DataDisregarding(Disregard),
    None,
}

impl Context {
    /// Performs `operation`, and tells the monitor what it means.
    #[inline]
    pub(super) fn interpret(
        &mut self,
        operation: Operation,
        predict: impl Fn() -> Change,
        mut perform: impl FnMut() -> Change,
    ) {
        let part = if self.calls.user_site == 0 {
            Part::Other
        } else {
            self.atomics.library.part_of(operation.pc, &self.calls)
        };
        if part != Part::Other || self.thread.is_hunted() || !self.is_plainly_data(operation) {
            return self.interpret_fully(operation, part, &predict, &mut perform);
        }
        self.provoke(operation.word.address, operation.pc);
        let change = self.perform_as_data(operation, None, perform);
        match operation.kind {
            Kind::Load => self.note_read(operation, change.old, false),
            _ => self.note_write(operation, change),
        }
    }

    /// Most operations can be told from a step of a lock or a retry without their values.
    #[inline(always)]
    fn is_plainly_data(&self, operation: Operation) -> bool {
        let (Atomics { holds, ticket, .. }, address) = (&self.atomics, operation.word.address);
        let is_plain = match operation.kind {
            Kind::Load => ticket.is_none() && !self.attempt_at(operation).is_some_and(|attempt| attempt.has_failed),
            Kind::Arithmetic => operation.order != Order::Acquire && !DISPENSERS.contains(address),
            kind => kind == Kind::Store,
        };
        is_plain && !holds.iter().any(|hold| hold.word.address == address || hold.is_told()) && !LOCKS.contains(address)
    }

    #[inline(never)]
    fn interpret_fully(&mut self, operation: Operation, part: Part, predict: Predict, perform: Perform) {
        let (address, pc) = (operation.word.address, operation.pc);
        // Rust clones an `Arc` so often that a hunt would find little else.
        let only_counts = || self.thread.is_hunted() && operation.kind == Kind::Arithmetic && predict().new != 0;
        if part == Part::Internal || (part == Part::Arc && only_counts()) || self.clears_futex(operation) {
            perform();
        } else if self.thread.is_hunted() {
            self.interpret_for_hunt(operation, part, predict, perform);
        } else if matches!(part, Part::ReferenceCount | Part::Arc) && operation.kind != Kind::Load {
            self.count_reference(operation, predict(), perform);
        } else if part == Part::AtomicPointer {
            self.guard_pointer(operation, predict(), perform);
        } else if !self.thread.can_withdraw() || self.ignoring().covers_synchronisation() {
            self.provoke(address, pc);
            self.perform_as_data(operation, None, perform);
        } else {
            let hold = self.hold_of(address);
            if self.thread.is_provoked() && self.is_worth_a_pause(operation, hold, predict()) {
                self.provoke(address, pc);
            }
            let next = predict();
            if next.old != next.new {
                self.age_holds(pc);
            }
            if !hold.is_some_and(|index| self.continue_hold(index, operation, next, perform)) {
                let event = self.event(operation, next);
                let change = self.perform_as(event, operation, perform);
                self.follow(operation, change, part);
            }
        }
    }

    fn clears_futex(&mut self, operation: Operation) -> bool {
        std::mem::take(&mut self.atomics.futex_to_clear) == operation.word.address && operation.kind == Kind::Store
    }

    fn transaction(&self) -> Epoch {
        if self.thread.is_in_region() { self.thread.tracker.clock().transaction() } else { Epoch::default() }
    }

    fn attempt_at(&self, operation: Operation) -> Option<Attempt> {
        self.atomics.attempts.at(operation.word.address, self.transaction())
    }

    /// The thread's ticket, if `operation` looks whose turn it is, and finds `value`.
    fn ticket_after(&self, operation: Operation, value: u64) -> Option<Ticket> {
        let ticket = self.atomics.ticket.filter(|_| operation.kind == Kind::Load)?;
        ticket.after(operation, value, self.thread.monitor().threads_made())
    }

    /// A pause in the middle of an attempt only makes it fail, and one before a release keeps the intruder out.
    fn is_worth_a_pause(&self, operation: Operation, hold: Option<usize>, next: Change) -> bool {
        let is_lock = LOCKS.contains(operation.word.address);
        if let Some(hold) = hold.map(|index| &self.atomics.holds[index]) {
            return !is_lock || matches!(hold.shape, Shape::Turn(_)) || hold.ended_by(operation, next).is_none();
        }
        let goes_on = |attempt: Attempt| attempt.is_tried_by(operation) || (attempt.has_failed && is_lock);
        let awaits_turn = is_lock && self.ticket_after(operation, next.old).is_some();
        !awaits_turn && !self.attempt_at(operation).is_some_and(goes_on)
    }

    /// Decides about an operation that is not the holder's, and is expected to make the change `next`.
    fn event(&mut self, operation: Operation, next: Change) -> Event {
        let (Operation { word, kind, order, .. }, attempt) = (operation, self.attempt_at(operation));
        let is_stale = attempt.is_some_and(|attempt| !attempt.has_failed && attempt.seen != next.old);
        // Slots in a bitmap are claimed like locks, so even a known word may be set on the strength of a stale look.
        let may_trust_check = match kind {
            Kind::Exchange => !LOCKS.contains(word.address),
            kind => kind == Kind::Bitwise && order != Order::Acquire,
        };
        let waits = operation.marks_waiter(next) && !is_stale;
        let ticket = self.ticket_after(operation, next.old);
        if is_stale && may_trust_check && operation.has_failed(next) {
            Event::DataDisregarding(Disregard::reads_if_retried(word))
        } else if LOCKS.contains(word.address) {
            let lock = Disregard::lock(word);
            match Shape::of(operation, next, attempt.is_some(), true) {
                Some(Shape::Flag | Shape::FlagOrCount { .. }) => Event::DataDisregarding(lock),
                None if kind == Kind::Load => Event::DataDisregarding(ticket.map_or(lock, |it| lock.and(it.dispenser))),
                None if next.old != next.new && !waits => {
                    self.note_foreign_write(word.address);
                    Event::Data
                }
                _ => {
                    self.thread.withdraw(lock);
                    Event::None
                }
            }
        } else if let Some(ticket) = ticket {
            Event::DataDisregarding(Disregard::accesses(ticket.dispenser).and(word))
        } else if kind == Kind::Arithmetic && DISPENSERS.contains(word.address) {
            Event::None
        } else {
            match attempt {
                Some(it) if it.has_failed && is_held_futex(it.seen) && (waits || kind == Kind::Load) => {
                    Event::DataDisregarding(Disregard::accesses(word))
                }
                Some(it) if it.is_replaced_by(operation, next) => Event::DataDisregarding(Disregard::reads(word)),
                _ => Event::Data,
            }
        }
    }

    /// Remembers what an operation has done that was not the holder's.
    fn follow(&mut self, operation: Operation, change: Change, part: Part) {
        let Operation { word, kind, pc, .. } = operation;
        let (attempt, ticket) = (self.attempt_at(operation), self.ticket_after(operation, change.old));
        let contends = attempt.is_some_and(|it| it.has_failed) || LOCKS.contains(word.address);
        let is_waiting = (contends && operation.marks_waiter(change)) || (part == Part::Semaphore && change.new == 0);
        if change.old == change.new || (is_waiting && kind == Kind::Exchange) {
            self.note_read(operation, change.new, operation.has_failed(change) || is_waiting);
            self.atomics.ticket = ticket.filter(|ticket| !ticket.is_served());
            if let Some(ticket) = ticket.filter(|ticket| ticket.is_served()) {
                self.begin_hold(Hold::new(word, Shape::Turn(ticket), Place::new(&self.calls, pc), change), operation);
            }
        } else {
            self.note_write(operation, change);
            if let Some(shape) = Shape::of(operation, change, attempt.is_some(), LOCKS.contains(word.address)) {
                self.begin_hold(Hold::new(word, shape, Place::new(&self.calls, pc), change), operation);
            }
        }
    }

    #[inline]
    fn note_read(&mut self, operation: Operation, value: u64, has_failed: bool) {
        let (transaction, site) = (self.transaction(), self.calls.site(operation.pc));
        self.atomics.attempts.note(operation.word.address, transaction, site, value, has_failed);
    }

    #[inline]
    fn note_write(&mut self, operation: Operation, change: Change) {
        self.atomics.attempts.end(operation.word.address);
        let draws = operation.kind == Kind::Arithmetic && operation.difference(change.old, change.new) == 1;
        self.atomics.ticket = draws.then(|| Ticket::drawn(operation.word, change.old));
    }

    fn perform_as(&mut self, event: Event, operation: Operation, perform: Perform) -> Change {
        match event {
            Event::None => perform(),
            _ if self.thread.is_hunted() => self.hunt_operation(operation, perform),
            Event::Data => self.perform_as_data(operation, None, perform),
            Event::DataDisregarding(what) => self.perform_as_data(operation, Some(what), perform),
        }
    }

    /// If checking stops first, nothing is performed, and the result means nothing.
    #[inline(always)]
    fn perform_as_data(
        &mut self,
        operation: Operation,
        disregard: Option<Disregard>,
        mut perform: impl FnMut() -> Change,
    ) -> Change {
        let (site, names) = (Site(self.calls.site(operation.pc)), self.names(operation.pc));
        let (op, word, mut change) = (operation.at_most(), operation.word, Change::default());
        let event = || {
            change = perform();
            operation.event(change)
        };
        match disregard {
            Some(what) => self.thread.atomically_disregarding(what, op, word, site, &names, event),
            None => self.thread.atomically(op, word, site, &names, event),
        }
        change
    }

    /// The thread is about to tell the monitor that it has locked `mutex`, by the general path.
    #[inline]
    pub fn prepare_to_acquire(&mut self, mutex: u64, pc: u64) {
        if !self.atomics.holds.is_empty() {
            self.age_holds(pc);
        }
        if self.calls.user_site != 0 {
            self.forget_if_internal(mutex, pc);
        }
    }
}
