//! What a thread has lately seen of atomic words without changing them, as it does before each attempt to.

use super::operation::{Change, Kind, Operation, is_held_futex};
use crate::engine::epoch::Epoch;

/// An attempt may look at other words too, as the pop of a lock-free stack does.
const REMEMBERED: usize = 4;

#[derive(Clone, Copy, Default)]
pub struct Attempt {
    address: u64,
    /// All zeroes outside a region.
    transaction: Epoch,
    site: u64,
    pub seen: u64,
    /// An operation has tried to change the word, and left it as it was.
    pub has_failed: bool,
    /// The word was also checked at another line, which no compare-and-swap answers for.
    follows_check: bool,
}

impl Attempt {
    /// Whether `operation` is the compare-and-swap that the word was read for.
    pub fn is_tried_by(self, operation: Operation) -> bool {
        let Kind::CompareExchange { expected } = operation.kind else { return false };
        !self.follows_check && (expected == self.seen || self.has_failed)
    }

    /// Whether the earlier reads of the word count for nothing, once `operation` has made `change`.
    pub fn is_replaced_by(self, operation: Operation, change: Change) -> bool {
        match operation.kind {
            Kind::Load => self.has_failed,
            // A pointer that has come back may be another object's.
            Kind::CompareExchange { .. } if change.old != change.new && operation.is_pointer(change.old) => false,
            Kind::CompareExchange { .. } => self.is_tried_by(operation),
            Kind::Exchange => self.has_failed && (change.old == 0 || operation.has_failed(change)),
            Kind::Bitwise => self.has_failed && change.new >= change.old,
            Kind::Store | Kind::Arithmetic => false,
        }
    }
}

/// The latest first.
#[derive(Default)]
pub struct Attempts([Attempt; REMEMBERED]);

impl Attempts {
    pub fn at(&self, address: u64, transaction: Epoch) -> Option<Attempt> {
        self.0.iter().copied().find(|attempt| attempt.address == address && attempt.transaction == transaction)
    }

    /// The thread has found `seen` at `address`, by a load or by an operation that `has_failed`.
    pub fn note(&mut self, address: u64, transaction: Epoch, site: u64, seen: u64, has_failed: bool) {
        let earlier = self.at(address, transaction).filter(|_| !has_failed);
        let attempt = Attempt {
            address,
            transaction,
            site,
            seen,
            // Whoever has failed to take a lock may watch it for as long as it is held.
            has_failed: has_failed || earlier.is_some_and(|it| it.has_failed && is_held_futex(it.seen)),
            follows_check: earlier.is_some_and(|it| !it.has_failed && (it.follows_check || it.site != site)),
        };
        let last = self.0.iter().position(|attempt| attempt.address == address).unwrap_or(REMEMBERED - 1);
        self.0.copy_within(..last, 1);
        self.0[0] = attempt;
    }

    /// The thread has changed the word.
    #[inline]
    pub fn end(&mut self, address: u64) {
        self.0.iter_mut().filter(|attempt| attempt.address == address).for_each(|attempt| attempt.address = 0);
    }
}
