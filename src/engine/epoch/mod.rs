//! The default engine: AeroDrome's clocks, transposed. `docs/algorithm.md` derives it.
//!
//! Objects remember only the [`Epoch`] of each access ([`Line`]). Each open transaction remembers the earliest epoch
//! that it reaches in each thread ([`Graph`]). An epoch that no open transaction reaches is *dead*, and stays dead.
//! The same rules serve running programs, from many threads at once, and traces ([`Sequential`]).

mod claim;
mod clock;
mod graph;
mod intrusions;
mod line;
mod object;
mod peers;
mod precedence;
mod reach;
mod sequential;
mod shelf;
mod slot;

pub use claim::Claim;
pub use clock::Clock;
pub use graph::Graph;
pub use line::Line;
pub use sequential::Sequential;

/// How many threads can be running, or finished but still reached by an open transaction.
pub const MAX_THREADS: u32 = 1 << (Epoch::BITS - Epoch::TIME_BITS);

/// A thread's slot and a time on its clock. Times start at 1, and go on when a slot is reused.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Epoch(pub u64);

impl Epoch {
    /// Four bits of a word are left for a [`Claim`].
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
