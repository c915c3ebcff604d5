//! What has lately been recorded, so that repeating an access touches no shared memory.

use std::sync::atomic::Ordering::Relaxed;

use super::pieces::{Piece, Spans};
use crate::engine::access::Op;
use crate::engine::epoch::{Clock, Line};

const ENTRIES: usize = 1024;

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
    latest_stamp: u64,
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
    pub fn covers(&self, op: Op, piece: Piece, stamp: u64) -> bool {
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

    /// The thread must have read its `stamp` before others could see the mark.
    #[inline(always)]
    pub fn remember_mark(&mut self, op: Op, piece: Piece, stamp: u64) {
        self.latest_stamp = stamp;
        self.remember(op, piece, stamp);
    }

    /// Remembers an access. False if it was covered already.
    #[inline(always)]
    pub fn admits(&mut self, op: Op, piece: Piece, stamp: u64) -> bool {
        let is_new = !self.covers(op, piece, stamp);
        self.remember(op, piece, stamp);
        is_new
    }

    /// Whether any mark that is remembered still holds.
    #[inline(always)]
    pub fn holds_marks(&self, clock: &Clock) -> bool {
        self.latest_stamp == clock.stamp().load(Relaxed)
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
