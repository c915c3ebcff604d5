//! The shapes of locks that are made of atomics: which operation may take one, and which gives it back.

use super::known::{LOCKS, Place, Purpose};
use super::operation::{Change, Kind, Operation, Order, is_held_futex};
use super::tickets::Ticket;
use crate::monitor::Span;

/// A reader adds at most this much to a reader-writer lock.
const LARGEST_STEP: u64 = 8;
/// A larger count of readers is taken for a writer's bit.
const MOST_READERS: u64 = 1 << 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Exclusive,
    Shared,
}

#[derive(Clone, Copy)]
pub enum Shape {
    /// The word was set from zero, or one bit of it was.
    Flag,
    /// The word was counted up or down, as by a reader or at a semaphore.
    Count,
    /// It was counted up from zero. Only the release tells which of those two that was.
    FlagOrCount { has_lock_order: bool },
    /// A reader counted up, found a writer, and will count down again without having entered.
    Refused,
    /// The word has come to show the thread's ticket.
    Turn(Ticket),
}

/// What may be a hold of a lock. It was one if the same thread gives the word back.
#[derive(Clone, Copy)]
pub struct Hold {
    pub word: Span,
    pub shape: Shape,
    pub place: Place,
    /// What taking it did.
    taken: Change,
    /// How many more operations may pass while the monitor has it as a held lock. 0 if it does not.
    pub time_left: u32,
}

impl Shape {
    /// That of the hold which `change` may begin. It `follows_read` if the thread had just looked at the word.
    pub fn of(operation: Operation, change: Change, follows_read: bool, is_known_lock: bool) -> Option<Shape> {
        let (Operation { kind, order, word, .. }, Change { old, new }) = (operation, change);
        // Test-and-set may leave the ordering to a fence.
        let may_acquire = matches!(order, Order::Acquire | Order::Both) || (kind == Kind::Exchange && new == 1);
        if old == new || word.size > 8 || !may_acquire {
            return None;
        }
        let step = operation.difference(old, new);
        // Reference counts and gauges go up and down too, but nobody asks for acquire order alone on those.
        let has_lock_order = order == Order::Acquire || (is_known_lock && step > 0);
        let is_readers = (1..=LARGEST_STEP as i64).contains(&step);
        // SAFETY: the call cannot fail.
        let is_own_thread = || new == unsafe { libc::pthread_self() };
        match kind {
            Kind::Load | Kind::Store => None,
            Kind::Exchange => (old == 0 && operation.is_set(new)).then_some(Shape::Flag),
            Kind::Bitwise => (new > old && (new ^ old).is_power_of_two()).then_some(Shape::Flag),
            Kind::CompareExchange { .. } if operation.is_pointer(old) => (step == 1).then_some(Shape::Flag),
            Kind::CompareExchange { .. } if old == 0 && is_readers && follows_read => {
                Some(Shape::FlagOrCount { has_lock_order })
            }
            Kind::CompareExchange { .. } if old == 0 => {
                (!operation.is_pointer(new) || is_own_thread()).then_some(Shape::Flag)
            }
            _ if !has_lock_order || !(is_readers || step == -1) => None,
            _ if step == -1 => Some(Shape::Count),
            _ if old.is_multiple_of(step as u64) && old / (step as u64) < MOST_READERS => Some(Shape::Count),
            _ => Some(Shape::Refused),
        }
    }
}

impl Hold {
    pub fn new(word: Span, shape: Shape, place: Place, taken: Change) -> Hold {
        Hold { word, shape, place, taken, time_left: 0 }
    }

    pub fn is_told(&self) -> bool {
        self.time_left != 0
    }

    /// What earlier holds from its place have turned out to be.
    pub fn purpose(&self) -> Option<Purpose> {
        self.likely_mode().and_then(|_| self.place.purpose(LOCKS.contains(self.word.address)))
    }

    /// How it is held, as far as taking it shows. `None` if the thread has not got in.
    pub fn likely_mode(&self) -> Option<Mode> {
        match self.shape {
            Shape::Refused => None,
            Shape::Count if self.taken.new != 0 => Some(Mode::Shared),
            Shape::FlagOrCount { .. } => Some(Mode::Shared),
            Shape::Flag | Shape::Count | Shape::Turn(_) => Some(Mode::Exclusive),
        }
    }

    /// A waiter's change of a futex from 1 to 2 looks like a second reader's.
    pub fn may_be_wait(&self) -> bool {
        self.taken == Change { old: 1, new: 2 }
    }

    /// How the lock was held, if `change` gives it back.
    pub fn ended_by(&self, operation: Operation, change: Change) -> Option<Mode> {
        let (Change { old: free, new: held }, Change { old, new }) = (self.taken, change);
        let step = operation.difference(old, new);
        let is_relative = !matches!(operation.kind, Kind::Store | Kind::Exchange);
        let undoes = step == operation.difference(held, free) && (is_relative || old == held);
        let counts = matches!(operation.kind, Kind::Arithmetic | Kind::CompareExchange { .. });
        let (ends, mode) = match self.shape {
            Shape::Turn(_) => (old == held && step == 1, Mode::Exclusive),
            // The last unit of a semaphore keeps all others out.
            Shape::Count | Shape::Refused => (undoes, if held == 0 { Mode::Exclusive } else { Mode::Shared }),
            Shape::FlagOrCount { has_lock_order } if counts => (undoes && has_lock_order, Mode::Shared),
            Shape::Flag | Shape::FlagOrCount { .. } => {
                let was_futex = free == 0 && is_held_futex(held) && is_held_futex(old);
                let leaves_futex = match operation.kind {
                    Kind::Exchange => new == 0,
                    kind => kind == Kind::Arithmetic && step == -1,
                };
                // The lowest bit of a pointer locks it, and the holder may leave another pointer there.
                let replaces = held == free | 1 && old == held && (new == 0 || operation.is_pointer(new));
                (undoes || (was_futex && leaves_futex) || (replaces && !is_relative), Mode::Exclusive)
            }
        };
        ends.then_some(mode)
    }
}
