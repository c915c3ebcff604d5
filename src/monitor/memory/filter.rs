//! What a thread has marked lately, so that repeating an access touches no shared memory. It serves loops over pages
//! that cannot be leased, because other threads write there too.
//!
//! Invariant: an entry holds only while the thread's stamp is the one that was read before its mark could be seen.
//! Whoever conflicts with a mark changes the stamp afterwards.

use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::page::{Piece, Spans};
use crate::engine::access::Op;
use crate::engine::epoch::{Clock, Epoch, Line};

const ENTRIES: usize = 1024;
/// Short epochs repeat few accesses, so their marks bypass the filter, in runs of this many. The next mark is counted
/// for the whole run. This plus one is a prime, so that in a loop it is not always the same access that is counted.
const BYPASSED_RUN: u32 = if cfg!(test) { 2 } else { 30 };

#[derive(Clone, Copy, Default)]
struct Entry {
    base: u64,
    /// The entry holds while its user's stamp is this.
    stamp: u64,
    /// Includes the written bytes: whatever conflicts with a read conflicts with a write.
    read: u64,
    written: u64,
}

/// A direct-mapped cache. Losing an entry costs time and nothing else.
pub struct Filter {
    entries: [Entry; ENTRIES],
}

#[inline]
fn index(base: u64) -> usize {
    // Higher bits are mixed in so that arrays a power of two apart do not evict each other.
    let line = base / Line::BYTES;
    (line ^ line >> 10) as usize % ENTRIES
}

impl Filter {
    /// Built on the heap: the program's stack may be smaller than a filter.
    pub fn new() -> Box<Filter> {
        // SAFETY: a filter is plain integers, for which zeroes are valid.
        unsafe { Box::new_zeroed().assume_init() }
    }

    #[inline(always)]
    fn covers(&self, op: Op, piece: Piece, stamp: u64) -> bool {
        let entry = &self.entries[index(piece.base)];
        let covered = if op == Op::Read { entry.read } else { entry.written };
        entry.base == piece.base && piece.bytes & !covered == 0 && entry.stamp == stamp
    }

    #[inline(always)]
    fn remember(&mut self, op: Op, piece: Piece, stamp: u64) {
        let entry = &mut self.entries[index(piece.base)];
        if entry.base != piece.base || entry.stamp != stamp {
            *entry = Entry { base: piece.base, stamp, read: 0, written: 0 };
        }
        entry.read |= piece.bytes;
        entry.written |= if op == Op::Write { piece.bytes } else { 0 };
    }

    /// Remembers an access. False if it was covered already.
    #[inline]
    pub fn admits(&mut self, op: Op, piece: Piece, stamp: u64) -> bool {
        let is_new = !self.covers(op, piece, stamp);
        self.remember(op, piece, stamp);
        is_new
    }

    pub fn forget(&mut self, address: u64, size: u64) {
        if size / Line::BYTES >= ENTRIES as u64 {
            return self.entries.fill(Entry::default());
        }
        for piece in Spans::new(address, size).flatten() {
            let entry = &mut self.entries[index(piece.base)];
            entry.read &= !piece.bytes;
            entry.written &= !piece.bytes;
        }
    }
}

/// A thread's own filter, once it has one, and whether its present epoch is long enough to use it.
#[derive(Default)]
pub struct Repeats {
    filter: Option<Box<Filter>>,
    latest_stamp: u64,
    bypasses_left: u32,
    /// The epoch in which the latest run began. If it outlasts that run, it uses the filter from then on.
    run_began_in: Epoch,
}

impl Repeats {
    #[inline]
    pub fn is_enabled(&self) -> bool {
        self.filter.is_some()
    }

    /// It takes 32 KiB.
    pub fn enable(&mut self) {
        self.filter = Some(Filter::new());
    }

    #[inline]
    pub fn is_in_use(&self) -> bool {
        self.bypasses_left == 0 && self.is_enabled()
    }

    /// Whether the thread of `clock` has a mark that stands for this access too.
    #[inline(always)]
    pub fn covers(&self, op: Op, piece: Piece, clock: &Clock) -> bool {
        let filter = self.filter.as_deref().filter(|_| self.bypasses_left == 0);
        filter.is_some_and(|filter| filter.covers(op, piece, clock.stamp().load(Acquire)))
    }

    /// Whether the next mark is one of a run that bypasses the filter.
    #[inline]
    pub fn take_bypass(&mut self) -> bool {
        self.bypasses_left.checked_sub(1).map(|left| self.bypasses_left = left).is_some()
    }

    /// Starts a run, unless `epoch` has had one. Returns how many marks the present one stands for.
    #[inline]
    pub fn start_run(&mut self, epoch: Epoch) -> u32 {
        if self.run_began_in != epoch {
            (self.bypasses_left, self.run_began_in) = (BYPASSED_RUN, epoch);
        }
        self.bypasses_left + 1
    }

    /// The thread must have read its `stamp` before others could see the mark.
    #[inline(always)]
    pub fn remember(&mut self, op: Op, piece: Piece, stamp: u64) {
        if let Some(filter) = &mut self.filter {
            self.latest_stamp = stamp;
            filter.remember(op, piece, stamp);
        }
    }

    #[inline]
    pub fn forget(&mut self, address: u64, size: u64, clock: &Clock) {
        if let Some(filter) = self.filter.as_mut().filter(|_| self.latest_stamp == clock.stamp().load(Relaxed)) {
            filter.forget(address, size);
        }
    }
}
