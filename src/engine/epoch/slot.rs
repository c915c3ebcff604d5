//! What a thread publishes, so that others can tell without a lock which of its epochs are live.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use crate::sync::AtomicU64;

/// The floor of a thread that no other thread's open transaction reaches.
pub const UNREACHED: u64 = u64::MAX;

/// A time, and two flags. While a transaction is open the time is that of its begin, otherwise the thread's current one.
#[derive(Clone, Copy)]
pub struct Status(u64);

impl Status {
    const OPEN: u64 = 1;
    /// The open transaction has an entry in the graph, which its end must remove.
    const IN_GRAPH: u64 = 2;

    #[inline]
    pub fn time(self) -> u64 {
        self.0 >> 2
    }

    #[inline]
    pub fn is_open(self) -> bool {
        self.0 & Self::OPEN != 0
    }

    /// Whether `time` is in the open transaction, and the graph has not heard of that transaction yet.
    #[inline]
    pub fn holds_unseen(self, time: u64) -> bool {
        self.0 & (Self::OPEN | Self::IN_GRAPH) == Self::OPEN && time >= self.time()
    }
}

/// Keeps what changes at every begin away from what other threads read at every conflict.
#[derive(Default)]
#[repr(align(64))]
struct Busy {
    status: AtomicU64,
    stamp: AtomicU64,
}

/// The shared face of one thread.
pub struct Slot {
    busy: Busy,
    /// The earliest time that another thread's open transaction reaches. Written under the graph's lock.
    pub floor: AtomicU64,
    /// Grows whenever a transaction comes to reach more of this thread. Written under the graph's lock.
    pub version: AtomicU64,
    /// The number of the thread that has the slot.
    pub thread: AtomicU64,
}

impl Slot {
    pub fn new() -> Slot {
        Slot {
            busy: Busy::default(),
            floor: AtomicU64::new(UNREACHED),
            version: AtomicU64::new(0),
            thread: AtomicU64::new(0),
        }
    }

    #[inline]
    pub fn status(&self) -> Status {
        Status(self.busy.status.load(Acquire))
    }

    /// Publishes the owner's time, at an outermost begin or outside any transaction.
    #[inline]
    pub fn publish(&self, time: u64, open: bool) {
        self.busy.status.store(time << 2 | u64::from(open), Release);
    }

    /// Publishes the end of the owner's transaction, and tells whether the graph has an entry for it.
    #[inline]
    pub fn close(&self, time: u64) -> bool {
        self.busy.status.swap(time << 2, AcqRel) & Status::IN_GRAPH != 0
    }

    /// The same for the transaction that `began`, unless the graph has an entry for it.
    #[inline]
    pub fn try_close(&self, began: u64, time: u64) -> bool {
        self.busy.status.compare_exchange(began << 2 | Status::OPEN, time << 2, AcqRel, Acquire).is_ok()
    }

    /// Tells the open transaction of `status` that it is in the graph. False if it ended first.
    pub fn enter_graph(&self, status: Status) -> bool {
        // Whoever sees the flag must also see the new version.
        self.version.fetch_add(1, Relaxed);
        self.busy.status.compare_exchange(status.0, status.0 | Status::IN_GRAPH, AcqRel, Acquire).is_ok()
    }

    /// Every time before this one is dead.
    #[inline]
    pub fn watermark(&self, status: Status) -> u64 {
        // A floor comes down only while the owner is in one of its own events, and before it publishes the end of
        // its transaction or its new time: the status must be read first.
        let own = status.time() + u64::from(!status.is_open());
        own.min(self.floor.load(Acquire))
    }

    /// Changes whenever repeating an access may stop being redundant for the owner.
    #[inline]
    pub fn stamp(&self) -> &AtomicU64 {
        &self.busy.stamp
    }

    #[inline]
    pub fn change_stamp(&self) {
        self.busy.stamp.fetch_add(1, Release);
    }

    /// This may undo others' changes, but only to a value that the owner has never seen.
    #[inline]
    pub fn change_own_stamp(&self) {
        self.busy.stamp.store(self.busy.stamp.load(Relaxed) + 1, Relaxed);
    }
}
