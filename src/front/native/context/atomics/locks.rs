//! Follows a thread's holds of locks that are made of atomics, and tells the monitor of them.
//!
//! Nothing shows that a word is a lock until the thread that took it gives it back. So a first hold is checked as data,
//! and its conflicts on the word are withdrawn at its end. Later holds from the same place are critical sections.

use super::holds::{Hold, Mode, Shape};
use super::known::{DISPENSERS, LOCKS, Purpose, forget_locks};
use super::operation::{Change, Kind, Operation, Order};
use super::{Event, Perform};
use crate::engine::access::{Op, Site};
use crate::front::native::context::Context;
use crate::monitor::Disregard;

/// Flags that are never cleared would pile up.
const MOST_HOLDS: usize = 16;
/// A critical section ends after this many atomic operations and contended locks, in case nobody ends it.
const LONGEST_HOLD: u32 = 1 << 12;
/// The same for a first hold, which only a hunt is told of.
const LONGEST_GUESS: u32 = 16;

impl Mode {
    fn pick(self, exclusive: Op, shared: Op) -> Op {
        if self == Mode::Shared { shared } else { exclusive }
    }
}

impl Context {
    pub(super) fn hold_of(&self, address: u64) -> Option<usize> {
        self.atomics.holds.iter().position(|hold| hold.word.address == address)
    }

    /// A short test may have no second hold, and a wrong guess raises no alarm in a hunt.
    fn guess_mode(&self, hold: &Hold, operation: Operation) -> Option<Mode> {
        let looks_like_lock = match hold.shape {
            Shape::Flag => true,
            Shape::Turn(_) => false,
            _ => operation.order == Order::Acquire,
        };
        hold.likely_mode().filter(|_| self.thread.is_hunted() && (looks_like_lock || LOCKS.contains(hold.word.address)))
    }

    /// What the monitor knows the lock by. A hunt can delay a thread only before it draws its ticket.
    fn lock_of(&self, hold: &Hold) -> u64 {
        match hold.shape {
            Shape::Turn(ticket) if self.thread.is_hunted() => ticket.dispenser.address,
            _ => hold.word.address,
        }
    }

    /// Gives a hold that is no critical section the conflicts of a lock.
    fn order_without_holding(&mut self, op: Op, hold: &Hold, pc: u64) {
        if !self.thread.is_hunted() {
            self.synchronise(op, hold.word.address, pc);
        }
    }

    /// The thread has done what may have taken a lock.
    pub(super) fn begin_hold(&mut self, mut hold: Hold, operation: Operation) {
        let pc = operation.pc;
        if self.atomics.holds.len() == MOST_HOLDS {
            let oldest = self.atomics.holds.iter().position(|hold| !hold.is_told()).unwrap_or(0);
            let mut oldest = self.atomics.holds.remove(oldest);
            self.end_critical_section(&mut oldest, pc);
        }
        let (purpose, is_lock) = (hold.purpose(), LOCKS.contains(hold.word.address));
        if let Some(Purpose::Takes(mode)) = purpose {
            LOCKS.insert(hold.word.address);
            hold.time_left = LONGEST_HOLD;
            self.thread.note_lock_word(hold.word);
            self.acquire(self.lock_of(&hold), mode == Mode::Shared, pc);
        } else if let Some(mode) = self.guess_mode(&hold, operation).filter(|_| purpose.is_none()) {
            // Others may come before its release, and their attempts would pass for steps of their own.
            if operation.order == Order::Acquire {
                LOCKS.insert(hold.word.address);
            }
            hold.time_left = LONGEST_GUESS;
            self.acquire(self.lock_of(&hold), mode == Mode::Shared, pc);
        } else if let Some(mode) = hold.likely_mode().filter(|_| is_lock) {
            // An attempt that was expected to fail has had no step in which to do this.
            self.thread.withdraw(Disregard::accesses(hold.word));
            self.order_without_holding(mode.pick(Op::Acquire, Op::AcquireShared), &hold, pc);
        }
        self.atomics.holds.push(hold);
    }

    /// Performs an operation on the word of the hold at `index`. False if it is no part of the lock, and still to do.
    pub(super) fn continue_hold(&mut self, index: usize, operation: Operation, next: Change, perform: Perform) -> bool {
        let word = operation.word;
        if next.old == next.new && !matches!(operation.kind, Kind::Store | Kind::Exchange) {
            return LOCKS.contains(word.address).then(perform).is_some();
        }
        let mut hold = self.atomics.holds.remove(index);
        if let Some(mode) = hold.ended_by(operation, next) {
            self.end_hold(hold, mode, operation, perform);
            return true;
        }
        if hold.is_told() || !hold.may_be_wait() {
            hold.place.learn(Purpose::Signals);
            forget_locks(word.address, 1);
        }
        self.end_critical_section(&mut hold, operation.pc);
        false
    }

    fn end_hold(&mut self, mut hold: Hold, mode: Mode, operation: Operation, perform: Perform) {
        let (word, pc) = (hold.word, operation.pc);
        if let Shape::Turn(ticket) = hold.shape {
            let has_lock_orders =
                ticket.has_lock_order && operation.order == Order::Release && !self.thread.is_hunted();
            if !(ticket.has_waited || has_lock_orders || LOCKS.contains(word.address)) {
                // Two counters that keep step do the same, and the second may be in a race: its write must count.
                self.perform_as(
                    Event::DataDisregarding(Disregard::accesses(word).and(ticket.dispenser)),
                    operation,
                    perform,
                );
                return;
            }
            DISPENSERS.insert(ticket.dispenser.address);
            self.thread.erase_accesses(ticket.dispenser, &self.names(pc));
        }
        LOCKS.insert(word.address);
        if !(hold.is_told() && mode == Mode::Shared) {
            self.thread.erase_accesses(word, &self.names(pc));
        }
        if !matches!(hold.shape, Shape::Refused) {
            self.tell_release(&hold, mode, pc);
        }
        let is_unexplained = self.thread.is_hunted() && !hold.is_told();
        match self.perform_as(if is_unexplained { Event::Data } else { Event::None }, operation, perform) {
            // A compare-and-swap has failed after all.
            Change { old, new } if old == new => {
                hold.time_left = 0;
                self.atomics.holds.push(hold);
            }
            Change { old: 2, new: 1 } if mode == Mode::Exclusive => self.atomics.futex_to_clear = word.address,
            _ => {}
        }
    }

    fn tell_release(&mut self, hold: &Hold, mode: Mode, pc: u64) {
        let lock = self.lock_of(hold);
        if hold.is_told() && self.still_holds(lock, pc) {
            self.release(lock, pc);
        } else {
            self.order_without_holding(mode.pick(Op::Release, Op::ReleaseShared), hold, pc);
        }
        hold.place.learn(Purpose::Takes(mode));
    }

    fn still_holds(&mut self, lock: u64, pc: u64) -> bool {
        self.thread.still_holds(lock, Site(self.calls.site(pc)), &self.names(pc))
    }

    /// Ends it without a release.
    fn end_critical_section(&mut self, hold: &mut Hold, pc: u64) {
        if std::mem::take(&mut hold.time_left) != 0 {
            self.thread.drop_locks_in(self.lock_of(hold), 1, &self.names(pc));
        }
    }

    /// A thread that does not hold the lock at `address` is about to change it as no waiter would.
    pub(super) fn note_foreign_write(&mut self, address: u64) {
        forget_locks(address, 1);
        self.thread.hand_over(address);
    }

    /// Ends the critical sections that have lasted too long, and distrusts those that another thread has ended.
    pub(super) fn age_holds(&mut self, pc: u64) {
        for index in 0..self.atomics.holds.len() {
            let mut hold = self.atomics.holds[index];
            if !hold.is_told() {
                continue;
            }
            if hold.time_left == 1 || !self.still_holds(self.lock_of(&hold), pc) {
                if hold.purpose().is_some() {
                    hold.place.learn(Purpose::Signals);
                }
                self.end_critical_section(&mut hold, pc);
            }
            self.atomics.holds[index].time_left = hold.time_left.saturating_sub(1);
        }
    }
}
