//! Who may keep their accesses to a page in a journal, instead of marking its cells.
//!
//! While a page is leased, no live mark in its cells conflicts with what the lease allows, and every read and write of
//! it by a thread that records goes into a journal. Locks are apart from all this: they conflict with no variable.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::latch::{Latch, Latched};
use crate::engine::access::Op;
use crate::sync::AtomicU64;

/// Threads in later slots take no leases.
pub const MAX_HOLDERS: usize = if cfg!(test) { 64 } else { 256 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeaseMode {
    /// No read or write of the page has ever been recorded.
    Untouched,
    /// Nobody leases it: all its marks are in its cells.
    Unleased,
    /// Its holders may read.
    Reading,
    /// Its one holder may read and write.
    Writing,
}

/// The mode of a page, and how often a lease of it has been cut short or refused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct LeaseState(u64);

impl LeaseState {
    const BACK_OFF: u64 = 8;
    const FIRST_THRESHOLD: u32 = if cfg!(test) { 1 } else { 64 };
    const MAX_BACK_OFFS: u64 = if cfg!(test) { 1 } else { 4 };

    #[inline]
    pub fn mode(self) -> LeaseMode {
        match self.0 / 2 % 4 {
            0 => LeaseMode::Untouched,
            1 => LeaseMode::Unleased,
            2 => LeaseMode::Reading,
            _ => LeaseMode::Writing,
        }
    }

    /// Whether the page's holders may do `op`.
    #[inline]
    pub fn allows(self, op: Op) -> bool {
        self.mode() == LeaseMode::Writing || (self.mode() == LeaseMode::Reading && op == Op::Read)
    }

    /// Whether `op` certainly conflicts with nothing live in the page.
    #[inline]
    pub fn is_harmless(self, op: Op) -> bool {
        // Without short circuits, which would become a jump through a table.
        (self.mode() == LeaseMode::Untouched) | (self.mode() == LeaseMode::Reading) & (op == Op::Read)
    }

    /// How many marks a thread must leave in an unleased page before it asks for a lease. Revoking one is slow, so this
    /// grows eightfold with each back-off.
    #[inline]
    pub fn threshold(self) -> u32 {
        LeaseState::FIRST_THRESHOLD << (3 * (self.0 / LeaseState::BACK_OFF))
    }
}

/// All zeroes is that of an untouched page.
#[derive(Default)]
#[repr(align(64))]
pub struct Lease {
    /// Its value is the state.
    latch: Latch,
    /// When the lease was last granted. It is void for a holder whose journal has been emptied since.
    granted: AtomicU64,
    /// A bit for each slot.
    holders: [AtomicU64; MAX_HOLDERS / 64],
    /// Nonzero if the cells of a leased page may hold live reads or writes.
    marked: AtomicU64,
}

impl Lease {
    #[inline]
    pub fn state(&self) -> LeaseState {
        LeaseState(self.latch.peek())
    }

    /// The state, once it is not being changed.
    #[inline]
    pub fn settled_state(&self) -> LeaseState {
        LeaseState(self.latch.settled_value())
    }

    /// Ask under the lock that guards the mark to be left: whoever grants a lease takes each of those locks.
    #[inline]
    pub fn is_unleased(&self) -> bool {
        self.latch.unlocked_value().is_some_and(|state| LeaseState(state).mode() == LeaseMode::Unleased)
    }

    /// Whether the lease was granted to `slot`, though it may be void by now.
    #[inline]
    pub fn names(&self, slot: u32) -> bool {
        self.holders.get(slot as usize / 64).is_some_and(|bits| bits.load(Acquire) >> (slot % 64) & 1 != 0)
    }

    /// When it was last granted, on the clock of the journals.
    #[inline]
    pub fn granted(&self) -> u64 {
        self.granted.load(Acquire)
    }

    /// A journal's entry is going into a cell of the page, whose lock the caller holds.
    #[inline]
    pub fn note_mark(&self) {
        if self.marked.load(Relaxed) == 0 {
            self.marked.store(1, Relaxed);
        }
    }

    /// The right to change the lease, if it still has this state.
    pub fn try_lock(&self, state: LeaseState) -> Option<LockedLease<'_>> {
        self.latch.try_lock(state.0).map(|latched| LockedLease { lease: self, latched })
    }
}

/// A lease under its lock.
pub struct LockedLease<'a> {
    lease: &'a Lease,
    latched: Latched<'a>,
}

impl LockedLease<'_> {
    pub fn holders(&self) -> impl Iterator<Item = u32> + Clone {
        (0..).step_by(64).zip(&self.lease.holders).flat_map(|(first, bits)| {
            let rests = std::iter::successors(Some(bits.load(Relaxed)), |bits| Some(bits & bits.wrapping_sub(1)));
            rests.take_while(|&bits| bits != 0).map(move |bits| first + bits.trailing_zeros())
        })
    }

    /// Whether the cells may hold live reads or writes.
    pub fn is_marked(&self) -> bool {
        LeaseState(self.latched.value).mode() == LeaseMode::Unleased || self.lease.marked.load(Relaxed) != 0
    }

    /// Clear it before looking at the cells, and never after: the caller's own journal may be replayed meanwhile.
    pub fn set_marked(&self, is_marked: bool) {
        self.lease.marked.store(is_marked.into(), Relaxed);
    }

    /// Makes `mode` the page's, as yet with no holder.
    pub fn restart(&mut self, mode: LeaseMode) {
        self.lease.holders.iter().for_each(|bits| bits.store(0, Release));
        self.latched.value = self.latched.value / LeaseState::BACK_OFF * LeaseState::BACK_OFF + 2 * mode as u64;
    }

    pub fn grant(&mut self, slot: u32, now: u64) {
        let bits = &self.lease.holders[slot as usize / 64];
        bits.store(bits.load(Relaxed) | 1 << (slot % 64), Release);
        self.lease.granted.store(now, Release);
    }

    /// Raises the [threshold](LeaseState::threshold).
    pub fn back_off(&mut self) {
        if self.latched.value / LeaseState::BACK_OFF < LeaseState::MAX_BACK_OFFS {
            self.latched.value += LeaseState::BACK_OFF;
        }
    }
}
