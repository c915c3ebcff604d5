//! The default engine: AeroDrome's clocks, transposed. `docs/algorithm.md` derives it.
//!
//! Objects remember only the [`Epoch`] of each access ([`Line`]). Each open transaction remembers the earliest epoch
//! that it reaches in each thread ([`Graph`]). An epoch that no open transaction reaches is *dead*, and stays dead.
//! The same rules serve running programs, from many threads at once, and traces ([`Sequential`]).
//!
//! # The rules for marks
//!
//! A *mark* is what an object remembers of an access: an epoch, an operation, a site and some bytes. The JVM agent
//! keeps marks of its own by these same rules, under the same names.
//!
//! 1. An access must be ordered after each live mark that it conflicts with. That is the only way to an edge.
//! 2. A mark is *subsumed* for a thread if whatever reaches the mark reaches that thread too: it is dead, the thread's
//!    own, or was ordered before the thread already. A conflict with it changes nothing, and need not be told.
//! 3. A thread *records* while its epoch is live. If it does not, its marks would be dead at once, so it leaves none.
//! 4. A mark may be dropped if it is dead, or if a later one that is ordered after it conflicts with all that it does.
//!    Nothing else is ever dropped, and nothing is sampled.
//! 5. If all the marks on a line are subsumed for the latest epoch that used it, that epoch answers for them all: they
//!    are dead once it is, and subsumed for whomever it is. The line's [`Summary`] holds that epoch.

mod clock;
mod graph;
mod intrusions;
mod line;
mod object;
mod overflow;
mod peers;
mod precedence;
mod reach;
mod sequential;
mod slot;
mod summary;

pub use clock::Clock;
pub use graph::Graph;
pub use line::Line;
pub use sequential::Sequential;
pub use summary::Summary;

/// How many threads can be running, or finished but still reached by an open transaction.
pub const MAX_THREADS: u32 = 1 << (Epoch::BITS - Epoch::TIME_BITS);

/// A thread's slot and a time on its clock. Times start at 1, and go on when a slot is reused.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Epoch(pub u64);

impl Epoch {
    /// Four bits of a word are left for a [`Summary`].
    const BITS: u32 = 60;
    const TIME_BITS: u32 = 40;
    const MAX_TIME: u64 = (1 << Self::TIME_BITS) - 1;

    #[inline]
    fn new(slot: u32, time: u64) -> Epoch {
        Epoch(u64::from(slot) << Self::TIME_BITS | time)
    }

    #[inline]
    pub fn slot(self) -> u32 {
        (self.0 >> Self::TIME_BITS) as u32
    }

    #[inline]
    fn time(self) -> u64 {
        self.0 & Self::MAX_TIME
    }
}
