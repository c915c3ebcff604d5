//! An atomic operation as the program asked for it, and what it did to its word.

use std::ffi::c_int;

use crate::engine::access::Op;
use crate::monitor::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Load,
    Store,
    Exchange,
    CompareExchange {
        expected: u64,
    },
    /// `fetch_add` or `fetch_sub`.
    Arithmetic,
    /// `fetch_and`, `fetch_or` and their kin.
    Bitwise,
}

/// A memory order. The runtime performs each operation as sequentially consistent, but the order tells its purpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Relaxed,
    Acquire,
    Release,
    /// `acq_rel` or `seq_cst`, which is also what a programmer gets who names no order.
    Both,
}

impl Order {
    /// From the argument of a hook, in whose higher bits gcc passes hints for lock elision.
    #[inline]
    pub fn from_hook(order: c_int) -> Order {
        match order & 7 {
            0 => Order::Relaxed,
            1 | 2 => Order::Acquire,
            3 => Order::Release,
            _ => Order::Both,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Operation {
    pub kind: Kind,
    pub order: Order,
    pub word: Span,
    /// Where its hook returns to.
    pub pc: u64,
}

/// The word's value before and after an operation. Those of 16 bytes are hashed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Change {
    pub old: u64,
    pub new: u64,
}

impl Operation {
    /// The most that it may do.
    #[inline]
    pub fn at_most(self) -> Op {
        if self.kind == Kind::Load { Op::Read } else { Op::Write }
    }

    /// What it has done. An attempt that fails has only read.
    #[inline]
    pub fn event(self, change: Change) -> Op {
        if self.has_failed(change) { Op::Read } else { self.at_most() }
    }

    /// Whether it is a compare-and-swap that found another value, or a test-and-set that found the word set.
    #[inline]
    pub fn has_failed(self, Change { old, new }: Change) -> bool {
        match self.kind {
            Kind::CompareExchange { expected } => old != expected,
            Kind::Exchange => old == new && self.word.size <= 8 && self.is_set(old),
            Kind::Bitwise => old == new && old != 0,
            Kind::Load | Kind::Store | Kind::Arithmetic => false,
        }
    }

    /// Whether test-and-set leaves such a value.
    #[inline]
    pub fn is_set(self, value: u64) -> bool {
        is_held_futex(value) || self.difference(0, value) == -1
    }

    /// Whether it leaves a futex lock held, as a thread does that is about to wait for it.
    pub fn marks_waiter(self, Change { old, new }: Change) -> bool {
        matches!(self.kind, Kind::Exchange | Kind::CompareExchange { .. }) && is_held_futex(old) && is_held_futex(new)
    }

    /// `to - from`, in the width of the word.
    #[inline]
    pub fn difference(self, from: u64, to: u64) -> i64 {
        let unused = u64::BITS.saturating_sub(8 * self.word.size as u32);
        (to.wrapping_sub(from) << unused) as i64 >> unused
    }

    /// Whether `value` looks like the address of an object.
    pub fn is_pointer(self, value: u64) -> bool {
        self.word.size == 8
            && (1 << 22..1 << 47).contains(&value)
            && value.is_multiple_of(8)
            && !value.is_power_of_two()
    }
}

/// A futex lock is 1 when it is held, and 2 when others may be waiting too.
#[inline]
pub fn is_held_futex(value: u64) -> bool {
    matches!(value, 1 | 2)
}
