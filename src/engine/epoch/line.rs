//! The live accesses to 64 neighbouring bytes, exact to the byte.

use thin_vec::ThinVec;

use super::Epoch;
use super::clock::Clock;
use super::graph::{Conflict, Graph};
use crate::engine::access::{Deed, Op};

/// A summary of a [`Line`] in one word, which can be read without the line's lock: the epoch that used the line last,
/// and what is true of all its marks. Bit 0 is left for that lock. Zero is the summary of an empty line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Claim(pub u64);

impl Claim {
    /// Another thread than the claimant has a mark in the line.
    const SHARED: u64 = 2;
    /// Some mark is not a read.
    const CHANGED: u64 = 4;
    const EPOCH_SHIFT: u32 = u64::BITS - Epoch::BITS;

    #[inline]
    fn new(epoch: Epoch, flags: u64) -> Claim {
        Claim(epoch.0 << Self::EPOCH_SHIFT | flags)
    }

    #[inline]
    fn epoch(self) -> Epoch {
        Epoch(self.0 >> Self::EPOCH_SHIFT)
    }

    #[inline]
    fn is_private(self) -> bool {
        self.0 & Self::SHARED == 0
    }

    #[inline]
    fn admits_reads(self, op: Op) -> bool {
        op == Op::Read && self.0 & Self::CHANGED == 0
    }

    #[inline]
    fn after(self, op: Op) -> Claim {
        if op == Op::Read { self } else { Claim(self.0 | Self::CHANGED) }
    }

    /// Whether `op` certainly conflicts with nothing live in the line.
    #[inline]
    pub fn is_harmless(self, op: Op, clock: &Clock) -> bool {
        self.0 == 0
            || self.admits_reads(op)
            || (self.is_private() && (clock.owns(self.epoch()) || clock.knows_dead(self.epoch())))
    }
}

/// The bytes to which one deed was done. No bytes, no mark.
#[derive(Clone, Copy, Default)]
struct Mark {
    bytes: u64,
    deed: Deed,
}

#[derive(Clone, Copy)]
struct DatedMark {
    epoch: Epoch,
    mark: Mark,
}

/// The marks on one line. With its [`Claim`] it fills a cache line, and all zeroes is an empty one.
#[derive(Default)]
pub struct Line {
    /// The newest marks of the claim's epoch, oldest first.
    recent: [Mark; 3],
    /// All other marks, oldest first.
    shelf: Option<ThinVec<DatedMark>>,
}

impl Line {
    /// How many bytes a line covers.
    pub const BYTES: u64 = u64::BITS as u64;

    /// Does `deed` to `bytes`, a bit for each byte from the address `base` on. Returns the line's new claim.
    #[inline]
    pub fn access(
        &mut self,
        claim: Claim,
        graph: &Graph,
        clock: &mut Clock,
        deed: Deed,
        base: u64,
        bytes: u64,
    ) -> Claim {
        let op = deed.op();
        let settled = claim.epoch() == clock.epoch() && (claim.is_private() || claim.admits_reads(op));
        let claim = if settled { claim } else { self.settle(claim, graph, clock, deed, base, bytes) };
        if !op.leaves_mark() || !clock.is_recording() {
            return claim;
        }
        self.mark(clock.epoch(), Mark { bytes, deed });
        claim.after(op)
    }

    #[inline]
    fn mark(&mut self, epoch: Epoch, mark: Mark) {
        match self.recent.iter_mut().find(|recent| recent.deed == mark.deed || recent.bytes == 0) {
            Some(recent) => *recent = Mark { bytes: recent.bytes | mark.bytes, deed: mark.deed },
            None => self.make_room(epoch, mark),
        }
    }

    #[inline(never)]
    fn make_room(&mut self, epoch: Epoch, mark: Mark) {
        let [oldest, middle, newest] = self.recent;
        self.recent = [middle, newest, mark];
        self.shelve(epoch, oldest);
    }

    /// Moves a mark to the shelf, in place of what its thread did to the same bytes before. This bounds the shelf.
    fn shelve(&mut self, epoch: Epoch, mut mark: Mark) {
        let (op, fresh) = (mark.deed.op(), mark.bytes);
        let shelf = self.shelf.get_or_insert_default();
        shelf.retain_mut(|old| {
            if old.epoch == epoch && old.mark.deed == mark.deed {
                mark.bytes |= std::mem::take(&mut old.mark.bytes);
            } else if old.epoch.slot() == epoch.slot()
                && (op == old.mark.deed.op() || op.supersedes(old.mark.deed.op()))
            {
                old.mark.bytes &= !fresh;
            }
            old.mark.bytes != 0
        });
        shelf.push(DatedMark { epoch, mark });
    }

    /// Drops the dead marks, meets the conflicting ones, and claims the line for the current epoch.
    #[inline(never)]
    fn settle(&mut self, claim: Claim, graph: &Graph, clock: &mut Clock, deed: Deed, base: u64, bytes: u64) -> Claim {
        let recent = std::mem::take(&mut self.recent);
        if claim.0 != 0 && clock.is_live(graph, claim.epoch()) {
            recent.into_iter().filter(|mark| mark.bytes != 0).for_each(|mark| self.shelve(claim.epoch(), mark));
        } else if claim.is_private() {
            self.shelf = None;
        }
        let Some(shelf) = &mut self.shelf else { return Claim::new(clock.epoch(), 0) };

        let (op, mut flags) = (deed.op(), 0);
        shelf.retain_mut(|DatedMark { epoch, mark }| {
            if !clock.is_live(graph, *epoch) {
                return false;
            }
            let (earlier, overlap) = (mark.deed.op(), mark.bytes & bytes);
            if overlap != 0 && !clock.owns(*epoch) && op.conflicts_with(earlier) {
                let object = base + u64::from(overlap.trailing_zeros());
                clock.conflict(graph, Conflict { source: *epoch, earlier: mark.deed, later: deed, object });
            }
            if op.supersedes(earlier) {
                mark.bytes &= !bytes;
            }
            if mark.bytes != 0 {
                flags |= if clock.owns(*epoch) { 0 } else { Claim::SHARED };
                flags |= if earlier == Op::Read { 0 } else { Claim::CHANGED };
            }
            mark.bytes != 0
        });
        Claim::new(clock.epoch(), flags)
    }

    /// Takes in a mark that a front end kept to itself while it conflicted with nothing. Returns the new claim.
    #[cfg(feature = "jvm")]
    pub fn adopt(&mut self, claim: Claim, epoch: Epoch, deed: Deed, bytes: u64) -> Claim {
        self.shelve(epoch, Mark { bytes, deed });
        Claim::new(if claim.0 == 0 { epoch } else { claim.epoch() }, Claim::SHARED | Claim::CHANGED)
    }

    /// Whether every mark is dead.
    #[cfg(feature = "jvm")]
    pub fn is_idle(&self, claim: Claim, graph: &Graph, clock: &mut Clock) -> bool {
        let recent = self.recent.iter().any(|mark| mark.bytes != 0).then(|| claim.epoch());
        let shelved = self.shelf.iter().flatten().map(|dated| dated.epoch);
        !recent.into_iter().chain(shelved).any(|epoch| clock.is_live(graph, epoch))
    }

    /// Forgets all that was done to `bytes`, because their object is gone. Returns the line's new claim.
    pub fn forget(&mut self, claim: Claim, graph: &Graph, clock: &mut Clock, bytes: u64) -> Claim {
        let mut erase = |epoch: Epoch, mark: &mut Mark| {
            if mark.bytes & bytes != 0 && !clock.owns(epoch) && !clock.knows_dead(epoch) {
                clock.disturb(graph, epoch);
            }
            mark.bytes &= !bytes;
            mark.bytes != 0
        };
        let mut anything_left = false;
        for mark in &mut self.recent {
            anything_left |= erase(claim.epoch(), mark);
        }
        if let Some(shelf) = &mut self.shelf {
            shelf.retain_mut(|old| erase(old.epoch, &mut old.mark));
        }
        self.shelf.take_if(|shelf| shelf.is_empty());
        if anything_left || self.shelf.is_some() { claim } else { Claim::default() }
    }
}
