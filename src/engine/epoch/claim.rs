//! A summary of a [`Line`](super::Line) in one word, which can be read without the line's lock.

use super::Epoch;
use super::clock::Clock;
use crate::engine::access::Op;

/// The epoch that used a line last, and what is true of all its marks. Bit 0 is left for the line's lock. Zero is the
/// claim of an empty line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Claim(pub u64);

impl Claim {
    /// Some mark is another thread's than the claimant's, or is later than the claim's epoch.
    pub(super) const SHARED: u64 = 2;
    /// Some mark is not a read.
    pub(super) const CHANGED: u64 = 4;
    /// Some mark may be news to the claimant.
    pub(super) const UNMET: u64 = 8;
    const EPOCH_SHIFT: u32 = u64::BITS - Epoch::BITS;

    /// True of any line whose marks are all on its shelf.
    #[cfg(feature = "jvm")]
    pub(super) const NOBODY: Claim = Claim(Self::SHARED | Self::CHANGED);

    #[inline]
    pub(super) fn new(epoch: Epoch, flags: u64) -> Claim {
        Claim(epoch.0 << Self::EPOCH_SHIFT | flags)
    }

    #[inline]
    pub(super) fn epoch(self) -> Epoch {
        Epoch(self.0 >> Self::EPOCH_SHIFT)
    }

    #[inline]
    pub(super) fn is_private(self) -> bool {
        self.0 & Self::SHARED == 0
    }

    /// Whether every mark is a read.
    #[inline]
    pub fn is_unchanged(self) -> bool {
        self.0 & Self::CHANGED == 0
    }

    #[inline]
    pub(super) fn after(self, op: Op) -> Claim {
        if op == Op::Read { self } else { Claim(self.0 | Self::CHANGED) }
    }

    /// The claim of the same line, once it is open. Its epoch is dead from the start.
    #[inline]
    pub(super) fn opened(self) -> Claim {
        Claim(self.0 & Self::CHANGED | Self::SHARED | Self::UNMET)
    }

    /// Whether the line's readers may keep more marks elsewhere. Whoever does anything but read must first
    /// [insert](super::Line::insert) those.
    #[inline]
    pub fn is_open(self) -> bool {
        self == self.opened()
    }

    /// Whether every mark in the line is this thread's.
    #[inline]
    pub fn is_private_to(self, clock: &Clock) -> bool {
        self.0 != 0 && self.is_private() && clock.owns(self.epoch())
    }

    /// Whether the line was last used by another thread.
    #[inline]
    pub fn is_foreign(self, clock: &Clock) -> bool {
        self.0 != 0 && !clock.owns(self.epoch())
    }

    /// Whether every mark is old news to the claimant.
    #[inline(always)]
    pub(super) fn is_met(self) -> bool {
        self.0 & Self::UNMET == 0
    }

    /// The claim of an epoch to which this one is old news, as yet without marks.
    #[inline(always)]
    pub(super) fn inherited_by(self, heir: Epoch) -> Claim {
        let is_same_thread = heir.slot() == self.epoch().slot();
        Claim::new(heir, self.0 & (Self::SHARED | Self::CHANGED) | if is_same_thread { 0 } else { Self::SHARED })
    }

    /// Whether the current epoch has met every mark that `op` could conflict with.
    #[inline(always)]
    pub fn is_settled(self, op: Op, clock: &Clock) -> bool {
        self.epoch() == clock.epoch() && (self.is_met() || (op == Op::Read && self.is_unchanged()))
    }

    /// Whether every mark is known to be dead.
    #[inline(always)]
    pub(super) fn is_dead(self, clock: &Clock) -> bool {
        self.0 == 0 || (self.is_private() && clock.knows_dead(self.epoch()))
    }

    /// Whether `op` certainly conflicts with nothing live in the line.
    #[inline(always)]
    pub fn is_harmless(self, op: Op, clock: &Clock) -> bool {
        (op == Op::Read && self.is_unchanged())
            || (self.is_private() && clock.owns(self.epoch()))
            || self.is_dead(clock)
    }
}
