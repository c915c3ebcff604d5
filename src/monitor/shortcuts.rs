//! The ways by which most plain accesses get past the engine's general path. Taking one never waits, allocates or
//! panics; the general path prepares them.

use std::sync::atomic::Ordering::Acquire;

use super::Thread;
use super::cell::Cell;
use super::filter::Filter;
use super::readers::{Log, MAX_LOGS};
use super::shadow::{Piece, Pieces};
use crate::engine::access::{Deed, Op, Site};
use crate::engine::epoch::{Claim, Clock};

/// Closing a line costs a look at every thread's log. So a thread opens one only after taking over this many lines of
/// other readers for each thread that there is.
const TAKEOVERS_PER_THREAD: u32 = if cfg!(test) { 1 } else { 16 };

#[derive(Default)]
pub struct Shortcuts {
    pub filter: Option<Box<Filter>>,
    log: Option<&'static Log>,
    takeovers_left: u32,
}

impl Thread {
    /// Lets the thread take shortcuts, for 32 KiB.
    #[inline]
    pub fn allow_shortcuts(&mut self) {
        if self.shortcuts.filter.is_none() && self.clock.is_recording() && !self.monitor.wants_every_event() {
            self.shortcuts.filter = Some(Filter::new());
            self.shortcuts.takeovers_left = TAKEOVERS_PER_THREAD;
        }
    }

    /// Whether a read or write can tell the engine nothing. It writes nothing and takes no lock.
    #[inline(always)]
    pub fn is_redundant(&self, op: Op, address: u64, size: u64) -> bool {
        let Some(piece) = Piece::whole(address, size) else { return false };
        self.knows(op, piece)
    }

    #[inline(always)]
    fn knows(&self, op: Op, piece: Piece) -> bool {
        if self.clock.is_recording() {
            matches!(&self.shortcuts.filter, Some(filter) if filter.covers(op, piece, self.stamp().load(Acquire)))
        } else {
            let Some(cell) = self.shadow.find(piece.base) else { return true };
            cell.peek().is_harmless(op, &self.clock)
        }
    }

    /// Records a read or write, for as long as it conflicts with nothing. Returns how many bytes it has dealt with; the
    /// rest need [`Thread::access`].
    #[inline(always)]
    pub fn try_access(&mut self, op: Op, address: u64, size: u64, site: Site) -> u64 {
        let deed = Deed::new(op, site, self.label);
        match Piece::whole(address, size) {
            Some(piece) => u64::from(self.try_piece(op, deed, piece)) * size,
            None => self.try_pieces(deed, address, size),
        }
    }

    #[inline(never)]
    fn try_pieces(&mut self, deed: Deed, address: u64, size: u64) -> u64 {
        // The general path leaps over memory that has no cells.
        const LONGEST: u64 = 1 << 16;
        let (op, size) = (deed.op(), size.min(LONGEST));
        let mut pieces = Pieces::new(address, size);
        let stuck = pieces.find(|&piece| !self.knows(op, piece) && !self.try_piece(op, deed, piece));
        stuck.map_or(size, |piece| piece.base.saturating_sub(address))
    }

    #[inline(always)]
    fn try_piece(&mut self, op: Op, deed: Deed, piece: Piece) -> bool {
        let (Shortcuts { filter, log, takeovers_left }, clock) = (&mut self.shortcuts, &self.clock);
        let (Some(filter), Some(cell), true) = (filter, self.shadow.find(piece.base), clock.is_recording()) else {
            return false;
        };
        let claim = cell.peek();
        if op == Op::Read && claim.is_read_by_another(clock) {
            if claim == Claim::OPEN {
                return log.is_some_and(|log| read_open_line(log, filter, cell, clock, deed, piece));
            }
            let Some(left) = takeovers_left.checked_sub(1) else { return false };
            *takeovers_left = left;
        }
        cell.try_update(
            claim,
            #[inline(always)]
            move |line| {
                let claim = line.try_access(claim, clock, deed, piece.bytes)?;
                filter.remember(op, piece, clock);
                Some(claim)
            },
        )
    }

    /// Whether it is time to open a line that had this claim before the thread read in it.
    #[inline]
    pub(super) fn decides_to_open(&mut self, claim: Claim) -> bool {
        let shortcuts = &mut self.shortcuts;
        if shortcuts.filter.is_none() || !claim.is_read_by_another(&self.clock) {
            return false;
        }
        let is_time = shortcuts.takeovers_left == 0;
        if is_time {
            shortcuts.takeovers_left = TAKEOVERS_PER_THREAD * self.monitor.graph.slots().min(MAX_LOGS);
        }
        if (is_time || claim == Claim::OPEN) && shortcuts.log.is_none() {
            shortcuts.log = self.monitor.readers.log_of(&self.clock);
        }
        is_time
    }

    /// Whether a small range certainly holds nothing to forget. It writes nothing and takes no lock.
    #[inline(always)]
    pub fn knows_nothing_of(&self, address: u64, size: u64) -> bool {
        const SMALL: u64 = 1024;
        // A thread that records has a filter to clear, and one that holds locks may be freeing one.
        size <= SMALL
            && !self.clock.is_recording()
            && !self.holds_any()
            && Pieces::new(address, size)
                .all(|piece| self.shadow.find(piece.base).is_none_or(|it| it.peek() == Claim::default()))
    }
}

#[inline(never)]
fn read_open_line(log: &Log, filter: &mut Filter, cell: &Cell, clock: &Clock, deed: Deed, piece: Piece) -> bool {
    log.try_add(cell, clock, deed, piece.base, piece.bytes, || filter.remember(Op::Read, piece, clock))
}
