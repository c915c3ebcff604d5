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
    #[inline(always)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    pub old: u64,
    pub new: u64,
}

impl Operation {
    /// The most that it may do.
    #[inline(always)]
    pub fn at_most(self) -> Op {
        if self.kind == Kind::Load { Op::Read } else { Op::Write }
    }

    /// What it has done. A compare-and-swap that fails has only read.
    #[inline(always)]
    pub fn event(self, change: Change) -> Op {
        match self.kind {
            Kind::CompareExchange { expected } if change.old != expected => Op::Read,
            _ => self.at_most(),
        }
    }
}
