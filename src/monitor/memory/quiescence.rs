//! While no transaction is open the program is *quiescent*: every mark is dead, and an access needs no check at all.
//!
//! Invariant: the word says so only if every transaction that has begun has also ended.
//!
//! Counting open transactions would have every begin and end write one word. Instead a thread that has recorded nothing
//! for a while looks for them, and a begin writes only to end a quiescent time.

use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::engine::epoch::Graph;
use crate::sync::{AtomicU64, fence};

/// How many accesses a thread makes between two searches, for each slot that it must search.
const ACCESSES_PER_SLOT: u32 = if cfg!(test) { 2 } else { 4096 };

const BUSY: u64 = 0;
const QUIESCENT: u64 = 1;
/// The thread in slot 0 is searching. Later slots follow.
const SEARCHING: u64 = 2;

#[derive(Default)]
#[repr(align(64))]
pub struct Quiescence(AtomicU64);

impl Quiescence {
    #[inline]
    pub fn holds(&self) -> bool {
        self.0.load(Relaxed) == QUIESCENT
    }

    /// The thread has just published the begin of a transaction.
    #[inline]
    pub fn end(&self) {
        // Either a search finds that transaction, or this finds the search.
        fence(SeqCst);
        if self.0.load(Relaxed) != BUSY {
            self.0.swap(BUSY, SeqCst);
        }
    }

    /// Declares it, if no transaction is open. The calling thread has `slot`.
    #[inline(never)]
    pub fn search(&self, graph: &Graph, slot: u32) {
        let searching = SEARCHING + u64::from(slot);
        if self.0.compare_exchange(BUSY, searching, SeqCst, Relaxed).is_ok() {
            fence(SeqCst);
            let found = if graph.has_open_transaction() { BUSY } else { QUIESCENT };
            // It fails if one has begun meanwhile.
            _ = self.0.compare_exchange(searching, found, SeqCst, Relaxed);
        }
    }
}

/// How many more accesses that it does not record a thread makes before it searches.
pub struct Countdown(Cell<u32>);

impl Countdown {
    pub fn new(graph: &Graph) -> Countdown {
        Countdown(Cell::new(graph.slots().saturating_mul(ACCESSES_PER_SLOT)))
    }

    #[inline]
    pub fn is_over(&self) -> bool {
        self.0.get() == 0
    }

    /// False if it was over.
    #[inline]
    pub fn tick(&self) -> bool {
        self.0.get().checked_sub(1).map(|left| self.0.set(left)).is_some()
    }
}
