//! A summary of a [`Line`](super::Line) in one word, which can be read without the line's lock.

use super::Epoch;
use super::clock::Clock;
use super::peers::Relevance;
use crate::engine::access::Op;

/// What a new mark does with those in a line, when none of them can tell it anything.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    /// The summary is its own epoch's.
    Join,
    /// They are dead.
    Replace,
    /// They are subsumed, and move to the overflow.
    Inherit,
}

/// The epoch that used a line last, and what is true of all its marks. Bit 0 is left for the line's lock. Zero is the
/// summary of an empty line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Summary(pub u64);

impl Summary {
    /// Some mark is not a read.
    pub(super) const CHANGED: u64 = 4;
    /// Some mark may not be subsumed for the owner.
    pub(super) const HAS_RELEVANT: u64 = 8;
    const EPOCH_SHIFT: u32 = u64::BITS - Epoch::BITS;

    /// True of any line whose marks are all in its overflow. Any epoch would do but 0, which means read-shared.
    #[cfg(feature = "jvm")]
    pub(super) const NOBODY: Summary = Summary(1 << Self::EPOCH_SHIFT | Self::CHANGED | Self::HAS_RELEVANT);

    #[inline]
    pub(super) fn new(epoch: Epoch, flags: u64) -> Summary {
        Summary(epoch.0 << Self::EPOCH_SHIFT | flags)
    }

    #[inline]
    pub(super) fn epoch(self) -> Epoch {
        Epoch(self.0 >> Self::EPOCH_SHIFT)
    }

    /// Whether every mark is a read.
    #[inline]
    pub fn is_unchanged(self) -> bool {
        self.0 & Self::CHANGED == 0
    }

    #[inline]
    pub(super) fn after(self, op: Op) -> Summary {
        if op == Op::Read { self } else { Summary(self.0 | Self::CHANGED) }
    }

    /// The summary of the same line, once it is read-shared. Its epoch is dead from the start.
    #[inline]
    pub(super) fn read_shared(self) -> Summary {
        Summary(self.0 & Self::CHANGED | Self::HAS_RELEVANT)
    }

    /// Whether the line's readers may keep more marks elsewhere. Whoever does anything but read must first
    /// [insert](super::Line::insert) those.
    #[inline]
    pub fn is_read_shared(self) -> bool {
        self == self.read_shared()
    }

    /// Whether the line was last used by another thread.
    #[inline]
    pub fn is_foreign(self, clock: &Clock) -> bool {
        self.0 != 0 && !clock.owns(self.epoch())
    }

    /// Whether every mark is subsumed for the owner, whose epoch then answers for them all.
    #[inline]
    pub(super) fn subsumes_all(self) -> bool {
        self.0 & Self::HAS_RELEVANT == 0
    }

    /// The summary of an epoch for which this one is subsumed, as yet without marks.
    #[inline]
    pub(super) fn inherited_by(self, heir: Epoch) -> Summary {
        Summary::new(heir, self.0 & Self::CHANGED)
    }

    /// Whether the current epoch is ordered after every mark that `op` could conflict with.
    #[inline]
    pub fn has_checked(self, op: Op, clock: &Clock) -> bool {
        self.epoch() == clock.epoch() && (self.subsumes_all() || (op == Op::Read && self.is_unchanged()))
    }

    /// Whether every mark is known to be dead.
    #[inline]
    pub(super) fn is_dead(self, clock: &Clock) -> bool {
        self.0 == 0 || (self.subsumes_all() && clock.knows_dead(self.epoch()))
    }

    /// Whether `op` can learn nothing from the line.
    #[inline(always)]
    pub fn is_harmless(self, op: Op, clock: &Clock) -> bool {
        self.0 == 0
            || (op == Op::Read && self.is_unchanged())
            || (self.subsumes_all() && clock.is_subsumed(self.epoch()))
    }

    /// The placement for `op`, if there is no mark that it must be ordered after. It may look at the owner's thread.
    #[inline(always)]
    pub fn find_placement(self, op: Op, clock: &mut Clock) -> Option<Placement> {
        match () {
            () if self.has_checked(op, clock) => Some(Placement::Join),
            () if self.0 == 0 => Some(Placement::Replace),
            () if !self.subsumes_all() => None,
            () => match clock.known_relevance(self.epoch())? {
                Relevance::Dead => Some(Placement::Replace),
                Relevance::Subsumed => Some(Placement::Inherit),
                Relevance::Relevant => None,
            },
        }
    }
}
