//! A summary of a [`Line`](super::Line) in one word, which can be read without the line's lock.

use super::Epoch;
use super::clock::Clock;
use super::peers::Standing;
use crate::engine::access::Op;

/// What a new mark does with those in a line, when none of them can tell it anything.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    /// The claim is its own epoch's.
    Join,
    /// They are dead.
    Replace,
    /// They are old news, and are shelved.
    Inherit,
}

/// The epoch that used a line last, and what is true of all its marks. Bit 0 is left for the line's lock. Zero is the
/// claim of an empty line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Claim(pub u64);

impl Claim {
    /// Some mark is not a read.
    pub(super) const CHANGED: u64 = 4;
    /// Some mark may be news to the claimant.
    pub(super) const UNMET: u64 = 8;
    const EPOCH_SHIFT: u32 = u64::BITS - Epoch::BITS;

    /// True of any line whose marks are all on its shelf. Any epoch would do but 0, which would make the line open.
    #[cfg(feature = "jvm")]
    pub(super) const NOBODY: Claim = Claim(1 << Self::EPOCH_SHIFT | Self::CHANGED | Self::UNMET);

    #[inline]
    pub(super) fn new(epoch: Epoch, flags: u64) -> Claim {
        Claim(epoch.0 << Self::EPOCH_SHIFT | flags)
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
    pub(super) fn after(self, op: Op) -> Claim {
        if op == Op::Read { self } else { Claim(self.0 | Self::CHANGED) }
    }

    /// The claim of the same line, once it is open. Its epoch is dead from the start.
    #[inline]
    pub(super) fn opened(self) -> Claim {
        Claim(self.0 & Self::CHANGED | Self::UNMET)
    }

    /// Whether the line's readers may keep more marks elsewhere. Whoever does anything but read must first
    /// [insert](super::Line::insert) those.
    #[inline]
    pub fn is_open(self) -> bool {
        self == self.opened()
    }

    /// Whether the line was last used by another thread.
    #[inline]
    pub fn is_foreign(self, clock: &Clock) -> bool {
        self.0 != 0 && !clock.owns(self.epoch())
    }

    /// Whether every mark is old news to the claimant. Whatever reaches one then reaches the claim's epoch, so the
    /// marks are as dead as that is, and as old to any thread.
    #[inline(always)]
    pub(super) fn is_met(self) -> bool {
        self.0 & Self::UNMET == 0
    }

    /// The claim of an epoch to which this one is old news, as yet without marks.
    #[inline(always)]
    pub(super) fn inherited_by(self, heir: Epoch) -> Claim {
        Claim::new(heir, self.0 & Self::CHANGED)
    }

    /// Whether the current epoch has met every mark that `op` could conflict with.
    #[inline(always)]
    pub fn is_settled(self, op: Op, clock: &Clock) -> bool {
        self.epoch() == clock.epoch() && (self.is_met() || (op == Op::Read && self.is_unchanged()))
    }

    /// Whether every mark is known to be dead.
    #[inline(always)]
    pub(super) fn is_dead(self, clock: &Clock) -> bool {
        self.0 == 0 || (self.is_met() && clock.knows_dead(self.epoch()))
    }

    /// Whether `op` can learn nothing from the line.
    #[inline(always)]
    pub fn is_harmless(self, op: Op, clock: &Clock) -> bool {
        self.0 == 0 || (op == Op::Read && self.is_unchanged()) || (self.is_met() && clock.is_old_news(self.epoch()))
    }

    /// The way for `op`, if there is no mark that it must meet. It may look at the claimant's thread.
    #[inline(always)]
    pub fn find_way(self, op: Op, clock: &mut Clock) -> Option<Way> {
        match () {
            () if self.is_settled(op, clock) => Some(Way::Join),
            () if self.0 == 0 => Some(Way::Replace),
            () if !self.is_met() => None,
            () => match clock.known_standing(self.epoch())? {
                Standing::Dead => Some(Way::Replace),
                Standing::OldNews => Some(Way::Inherit),
                Standing::Unmet => None,
            },
        }
    }
}
