//! The metadata of one page: a cell for each of its lines, and its lease.
//!
//! Invariant: a read or write is marked in a cell only under that cell's lock, and only if the page is seen to be
//! unleased under that lock. Whoever grants a lease takes the lock of each cell afterwards, and so finds every mark.

mod cell;
mod latch;
mod lease;
mod pieces;

pub use cell::Cell;
pub use latch::{Latch, Latched};
pub use lease::{Lease, LeaseMode, LeaseState, LockedLease, MAX_HOLDERS};
pub use pieces::{LINES_PER_PAGE, PAGE_BYTES, Piece, Span, Spans};

#[derive(Clone, Copy)]
pub struct Page {
    pub lease: &'static Lease,
    pub cells: &'static [Cell; LINES_PER_PAGE],
}

impl Page {
    #[inline]
    pub fn cell(self, piece: Piece) -> &'static Cell {
        &self.cells[piece.line()]
    }
}
