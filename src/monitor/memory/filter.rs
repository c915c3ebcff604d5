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
pub struct Filter([Entry; ENTRIES]);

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
        let entry = &self.0[index(piece.base)];
        let covered = if op == Op::Read { entry.read } else { entry.written };
        entry.base == piece.base && piece.bytes & !covered == 0 && entry.stamp == stamp
    }

    #[inline(always)]
    fn remember(&mut self, op: Op, piece: Piece, stamp: u64) {
        let entry = &mut self.0[index(piece.base)];
        if entry.base != piece.base || entry.stamp != stamp {
            *entry = Entry { base: piece.base, stamp, read: 0, written: 0 };
        }
        entry.read |= piece.bytes;
        entry.written |= if op == Op::Write { piece.bytes } else { 0 };
    }

    /// Call it under the lock that guards the mark, so that whoever conflicts with that changes the stamp afterwards.
    #[inline(always)]
    pub fn remember_mark(&mut self, op: Op, piece: Piece, clock: &Clock) {
        self.remember(op, piece, clock.stamp().load(Relaxed));
    }

    /// Remembers an access. False if it was covered already.
    #[inline(always)]
    pub fn admits(&mut self, op: Op, piece: Piece, stamp: u64) -> bool {
        let is_new = !self.covers(op, piece, stamp);
        self.remember(op, piece, stamp);
        is_new
    }

    pub fn forget(&mut self, address: u64, size: u64) {
        if size / Line::BYTES >= ENTRIES as u64 {
            return self.0.fill(Entry::default());
        }
        for piece in Spans::new(address, size).flatten() {
            let entry = &mut self.0[index(piece.base)];
            entry.read &= !piece.bytes;
            entry.written &= !piece.bytes;
        }
    }
}
