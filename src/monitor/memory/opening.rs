//! When a thread opens a line to its [readers](super::readers), and what closing one does.

use super::lease::Page;
use super::pieces::Piece;
use super::readers::{Log, MAX_LOGS};
use super::tracker::Tracker;
use crate::engine::access::{Deed, Op, Site};
use crate::engine::epoch::{Claim, Line};

/// Closing a line costs a look at every thread's log. So a thread opens one only after taking over this many lines of
/// other readers for each thread that there is.
const TAKEOVERS_PER_THREAD: u32 = if cfg!(test) { 1 } else { 16 };

pub struct Opening {
    /// The thread has one once it has read an open line.
    pub log: Option<&'static Log>,
    takeovers_left: u32,
}

impl Default for Opening {
    fn default() -> Opening {
        Opening { log: None, takeovers_left: TAKEOVERS_PER_THREAD }
    }
}

impl Opening {
    /// Counts takeovers of lines that others only read. False if it is time to open one instead.
    #[inline(always)]
    pub fn allows_takeovers(&mut self, count: u32) -> bool {
        let is_allowed = count <= self.takeovers_left;
        self.takeovers_left = self.takeovers_left.saturating_sub(count);
        is_allowed
    }
}

impl Tracker {
    /// Whether a line that has this claim should be open once the thread has read in it.
    #[inline(always)]
    pub(super) fn decides_to_open(&mut self, line: &Line, claim: Claim) -> bool {
        if claim.is_open() || self.shortcuts.filter.is_none() || !claim.is_foreign(&self.clock) || !line.was_only_read()
        {
            return claim.is_open();
        }
        // Taking over a line costs about as much for every two marks as closing it does for each thread.
        let cost = line.marks(claim).count() as u32 * (TAKEOVERS_PER_THREAD / 2) + 1;
        let left = self.opening.takeovers_left.checked_sub(cost);
        self.opening.takeovers_left = left.unwrap_or_else(|| self.takeovers_to_open());
        left.is_none()
    }

    /// Logs a read of an open line, whose shortcut may have failed only because the line was locked. Locking it in turn
    /// would fail the next reader's, and so on without end.
    #[cold]
    pub(super) fn try_read_once_unlocked(&mut self, page: Page, piece: Piece, site: Site) -> bool {
        page.cell(piece).wait_until_unlocked();
        self.try_mark(page, Op::Read, piece, site)
    }

    /// Leaves open a line that the thread has just read. Returns its new claim.
    #[inline(never)]
    pub(super) fn open(&mut self, line: &mut Line, claim: Claim, deed: Deed, piece: Piece) -> Claim {
        let log = &mut self.opening.log;
        if self.shortcuts.filter.is_some() && log.is_none() {
            *log = self.memory.readers.log_of(&self.clock);
        }
        if let Some(log) = log.filter(|_| !claim.is_unchanged()) {
            log.note_met(&self.clock, deed, piece);
        }
        line.open(claim)
    }

    /// Takes in the logged reads of an open line. Having had to, the thread waits longer before it opens one.
    #[cold]
    pub(super) fn close(&mut self, line: &mut Line, piece: Piece) {
        self.memory.readers.collect(line, piece.base);
        self.opening.takeovers_left = TAKEOVERS_PER_THREAD * self.takeovers_to_open();
    }

    fn takeovers_to_open(&self) -> u32 {
        TAKEOVERS_PER_THREAD * self.memory.graph.slots().min(MAX_LOGS)
    }
}
