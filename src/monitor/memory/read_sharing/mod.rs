//! Lines that many threads only read. Each reader keeps its marks on such a *read-shared* line in a log of its own, so
//! that readers do not take the cell from each other's caches.
//!
//! Invariant: whoever does anything but read in a read-shared line first [collects](ReadLogs::collect) its logged
//! reads.

mod logs;

pub use logs::ReadLogs;
use logs::{Log, MAX_LOGS};

use super::marker::Marker;
use super::page::{Page, Piece};
use crate::engine::access::OpSite;
use crate::engine::epoch::{Clock, Line, Summary};

/// Collecting a line's reads costs a look at every thread's log. So a thread shares a line only after it has taken this
/// many lines over from other readers, for each thread that there is.
const TAKEOVERS_PER_THREAD: u32 = if cfg!(test) { 1 } else { 16 };

/// One thread's log, and its count toward sharing a line.
pub struct ReadSharing {
    logs: &'static ReadLogs,
    /// The thread has one once it has read a read-shared line.
    own: Option<&'static Log>,
    takeovers_left: u32,
}

impl ReadSharing {
    pub fn new(logs: &'static ReadLogs) -> ReadSharing {
        ReadSharing { logs, own: None, takeovers_left: TAKEOVERS_PER_THREAD }
    }

    #[inline]
    pub fn has_log(&self) -> bool {
        self.own.is_some()
    }

    /// Logs a read of a line that has this `summary`, if that is read-shared. See [`Log::try_add`].
    #[inline]
    pub fn try_log(&self, page: Page, summary: Summary, clock: &Clock, read: OpSite, piece: Piece) -> bool {
        let log = self.own.filter(|_| summary.is_read_shared());
        log.is_some_and(|log| log.try_add(page, summary, clock, read, piece, || ()))
    }

    /// Counts takeovers of lines that others only read. False if it is time to share one instead.
    #[inline]
    pub fn allows_takeovers(&mut self, count: u32) -> bool {
        let is_allowed = count <= self.takeovers_left;
        self.takeovers_left = self.takeovers_left.saturating_sub(count);
        is_allowed
    }

    /// Whether a line that is not read-shared should become so, once the thread has read in it.
    #[inline]
    pub fn decides_to_share(&mut self, line: &Line, summary: Summary, marker: &Marker) -> bool {
        if !summary.is_foreign(&marker.clock) || !line.was_only_read() {
            return false;
        }
        // Taking over a line costs about as much for every two marks as collecting it does for each thread.
        let cost = line.marks(summary).count() as u32 * (TAKEOVERS_PER_THREAD / 2) + 1;
        let left = self.takeovers_left.checked_sub(cost);
        self.takeovers_left = left.unwrap_or_else(|| takeovers_to_share(marker));
        left.is_none()
    }

    /// Gives the thread a log, if its slot can have one.
    pub fn take_log(&mut self, clock: &Clock) {
        self.own = self.own.or_else(|| self.logs.log_of(clock));
    }

    /// Leaves a line read-shared, in which the thread has just made `read`. Returns its new summary.
    #[inline(never)]
    pub fn share(&self, line: &mut Line, summary: Summary, clock: &Clock, read: OpSite, piece: Piece) -> Summary {
        if let Some(log) = self.own.filter(|_| !summary.is_unchanged()) {
            log.note_checked(clock, read, piece);
        }
        line.share_reads(summary)
    }

    /// Collects the reads of a read-shared line. Having had to, the thread waits longer before it shares one.
    #[cold]
    pub fn unshare(&mut self, line: &mut Line, summary: Summary, piece: Piece, marker: &Marker) {
        self.logs.collect(line, summary, piece.base);
        self.takeovers_left = TAKEOVERS_PER_THREAD * takeovers_to_share(marker);
    }
}

fn takeovers_to_share(marker: &Marker) -> u32 {
    TAKEOVERS_PER_THREAD * marker.graph.slots().min(MAX_LOGS)
}
