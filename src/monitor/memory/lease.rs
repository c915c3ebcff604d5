//! Who may keep their accesses to a page in a [`Journal`], instead of marking its cells.
//!
//! While a page is leased, no live mark in its cells conflicts with what the lease allows, and every read and write of
//! it by a thread that records goes into a journal. Locks are apart from all this: they conflict with no variable.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::cell::Cell;
use super::journal::{Journal, MAX_JOURNALS};
use super::latch::{Latch, Latched};
use super::pieces::{LINES_PER_PAGE, Piece};
use crate::engine::access::Op;
use crate::sync::AtomicU64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tenure {
    /// No read or write of the page has ever been recorded.
    Blank,
    /// Nobody leases it: all its marks are in its cells.
    Common,
    /// Its holders may read.
    Reading,
    /// Its one holder may read and write.
    Writing,
}

/// The tenure of a page, and how often a lease of it has been cut short or refused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Terms(u64);

impl Terms {
    const STRIKE: u64 = 8;
    const FIRST_RENT: u32 = if cfg!(test) { 1 } else { 64 };
    const MAX_STRIKES: u64 = if cfg!(test) { 1 } else { 4 };

    #[inline(always)]
    pub fn tenure(self) -> Tenure {
        match self.0 / 2 % 4 {
            0 => Tenure::Blank,
            1 => Tenure::Common,
            2 => Tenure::Reading,
            _ => Tenure::Writing,
        }
    }

    /// Whether the page's holders may do `op`.
    #[inline(always)]
    pub fn allow(self, op: Op) -> bool {
        self.tenure() == Tenure::Writing || (self.tenure() == Tenure::Reading && op == Op::Read)
    }

    /// Whether `op` certainly conflicts with nothing live in the page.
    #[inline(always)]
    pub fn are_harmless(self, op: Op) -> bool {
        // Without short circuits, which would become a jump through a table.
        (self.tenure() == Tenure::Blank) | (self.tenure() == Tenure::Reading) & (op == Op::Read)
    }

    /// How many marks a thread leaves in a common page before it asks for a lease. They pay for taking that back.
    #[inline(always)]
    pub fn rent(self) -> u32 {
        Terms::FIRST_RENT << (3 * (self.0 / Terms::STRIKE))
    }
}

/// All zeroes is that of a blank page.
#[derive(Default)]
#[repr(align(64))]
pub struct Lease {
    /// Its value is the terms.
    latch: Latch,
    /// When the lease was last granted. It is void for a holder whose journal has been emptied since.
    granted: AtomicU64,
    /// A bit for each slot.
    holders: [AtomicU64; MAX_JOURNALS / 64],
    /// Nonzero if the cells of a leased page may hold live reads or writes.
    marked: AtomicU64,
}

impl Lease {
    #[inline(always)]
    pub fn terms(&self) -> Terms {
        Terms(self.latch.peek())
    }

    /// The terms, once they are not being changed.
    #[inline(always)]
    pub fn settled_terms(&self) -> Terms {
        Terms(self.latch.settled_value())
    }

    /// Ask under the lock that guards the mark to be left: whoever grants a lease takes each of those locks.
    #[inline(always)]
    pub fn is_common(&self) -> bool {
        self.latch.unlocked_value().is_some_and(|terms| Terms(terms).tenure() == Tenure::Common)
    }

    /// Whether the lease was granted to `slot`, though it may be void by now.
    #[inline(always)]
    pub fn names(&self, slot: u32) -> bool {
        self.holders.get(slot as usize / 64).is_some_and(|bits| bits.load(Acquire) >> (slot % 64) & 1 != 0)
    }

    /// It needs no lock: only a holder adds itself, and whoever takes its lease away recalls its journal first.
    #[inline(always)]
    pub fn is_held_by(&self, slot: u32, journal: &Journal) -> bool {
        journal.honours(self.granted.load(Acquire)) && self.names(slot)
    }

    /// A journal's entry is going into a cell of the page, whose lock the caller holds.
    #[inline(always)]
    pub fn note_mark(&self) {
        if self.marked.load(Relaxed) == 0 {
            self.marked.store(1, Relaxed);
        }
    }

    /// The right to change the lease, if its terms are still these.
    pub fn try_amend(&self, terms: Terms) -> Option<Amendment<'_>> {
        self.latch.try_lock(terms.0).map(|latched| Amendment { lease: self, latched })
    }
}

/// A lease under its lock.
pub struct Amendment<'a> {
    lease: &'a Lease,
    latched: Latched<'a>,
}

impl Amendment<'_> {
    pub fn granted(&self) -> u64 {
        self.lease.granted.load(Relaxed)
    }

    pub fn holders(&self) -> impl Iterator<Item = u32> + Clone {
        (0..).step_by(64).zip(&self.lease.holders).flat_map(|(first, bits)| {
            let rests = std::iter::successors(Some(bits.load(Relaxed)), |bits| Some(bits & bits.wrapping_sub(1)));
            rests.take_while(|&bits| bits != 0).map(move |bits| first + bits.trailing_zeros())
        })
    }

    /// Whether the cells may hold live reads or writes.
    pub fn is_marked(&self) -> bool {
        Terms(self.latched.value).tenure() == Tenure::Common || self.lease.marked.load(Relaxed) != 0
    }

    /// Clear it before looking at the cells, and never after: the caller's own journal may be replayed meanwhile.
    pub fn set_marked(&self, is_marked: bool) {
        self.lease.marked.store(is_marked.into(), Relaxed);
    }

    /// Makes `tenure` the page's, as yet with no holder.
    pub fn restart(&mut self, tenure: Tenure) {
        self.lease.holders.iter().for_each(|bits| bits.store(0, Release));
        self.latched.value = self.latched.value / Terms::STRIKE * Terms::STRIKE + 2 * tenure as u64;
    }

    pub fn grant(&mut self, slot: u32, now: u64) {
        let bits = &self.lease.holders[slot as usize / 64];
        bits.store(bits.load(Relaxed) | 1 << (slot % 64), Release);
        self.lease.granted.store(now, Release);
    }

    /// Raises the rent.
    pub fn strike(&mut self) {
        if self.latched.value / Terms::STRIKE < Terms::MAX_STRIKES {
            self.latched.value += Terms::STRIKE;
        }
    }
}

/// The metadata of one page.
#[derive(Clone, Copy)]
pub struct Page {
    pub lease: &'static Lease,
    pub cells: &'static [Cell; LINES_PER_PAGE],
}

impl Page {
    #[inline(always)]
    pub fn cell(self, piece: Piece) -> &'static Cell {
        &self.cells[piece.line()]
    }
}
