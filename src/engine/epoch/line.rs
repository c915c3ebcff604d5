//! The live accesses to 64 neighbouring bytes, exact to the byte.

use super::Epoch;
use super::clock::Clock;
use super::graph::{Conflict, Graph};
use super::shelf::{Mark, Shelf};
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

    /// The claim of a line that holds only reads, and whose readers may keep more marks elsewhere. Whoever does
    /// anything else to it must first [`Line::insert`] those. Its epoch is dead from the start.
    pub const OPEN: Claim = Claim(Self::SHARED);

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

    /// Whether every mark in the line is this thread's.
    #[inline]
    pub fn is_private_to(self, clock: &Clock) -> bool {
        self.0 != 0 && self.is_private() && clock.owns(self.epoch())
    }

    /// Whether the line holds only reads, and is open or was last read by another thread.
    #[inline]
    pub fn is_read_by_another(self, clock: &Clock) -> bool {
        self == Claim::OPEN || (self.0 != 0 && self.admits_reads(Op::Read) && !clock.owns(self.epoch()))
    }

    /// Whether the current epoch has met every mark that `op` could conflict with.
    #[inline]
    fn is_settled(self, op: Op, clock: &Clock) -> bool {
        self.epoch() == clock.epoch() && (self.is_private() || self.admits_reads(op))
    }

    /// Whether `op` certainly conflicts with nothing live in the line.
    #[inline(always)]
    pub fn is_harmless(self, op: Op, clock: &Clock) -> bool {
        self.0 == 0
            || self.admits_reads(op)
            || (self.is_private() && (clock.owns(self.epoch()) || clock.knows_dead(self.epoch())))
    }
}

/// The marks on one line. With its [`Claim`] it fills a cache line, and all zeroes is an empty one.
#[derive(Default)]
pub struct Line {
    /// The first marks of the claim's epoch.
    recent: [Mark; 3],
    shelf: Shelf,
}

impl Line {
    /// How many bytes a line covers.
    pub const BYTES: u64 = u64::BITS as u64;

    /// Does `deed` to `bytes`, a bit for each byte from the address `base` on. Returns the line's new claim.
    #[inline(always)]
    pub fn access(
        &mut self,
        claim: Claim,
        graph: &Graph,
        clock: &mut Clock,
        deed: Deed,
        base: u64,
        bytes: u64,
    ) -> Claim {
        let (op, mark) = (deed.op(), Mark { bytes, deed });
        if op.leaves_mark()
            && clock.is_recording()
            && let Some(claim) = self.try_access(claim, clock, deed, bytes)
        {
            return claim;
        }
        let claim = if claim.is_settled(op, clock) { claim } else { self.settle(claim, graph, clock, mark, base) };
        if !op.leaves_mark() || !clock.is_recording() {
            return claim;
        }
        if !self.try_mark(clock.epoch(), mark) {
            self.shelf.push(clock.epoch(), mark);
        }
        claim.after(op)
    }

    /// The common case of [`Line::access`] for a thread that records: nothing live is in the way, and there is room.
    #[inline(always)]
    pub fn try_access(&mut self, claim: Claim, clock: &Clock, deed: Deed, bytes: u64) -> Option<Claim> {
        let (op, mark) = (deed.op(), Mark { bytes, deed });
        if claim.is_settled(op, clock) {
            return self.try_mark(clock.epoch(), mark).then_some(claim.after(op));
        }
        let is_dead = claim.0 == 0 || (claim.is_private() && clock.knows_dead(claim.epoch()));
        if !is_dead || !self.shelf.try_clear() {
            return None;
        }
        self.recent = [mark, Mark::default(), Mark::default()];
        Some(Claim::new(clock.epoch(), 0).after(op))
    }

    #[inline(always)]
    fn try_mark(&mut self, epoch: Epoch, mark: Mark) -> bool {
        let Some(place) = self.recent.iter_mut().find(|recent| recent.deed == mark.deed || recent.bytes == 0) else {
            return self.shelf.try_add(epoch, mark);
        };
        *place = Mark { bytes: place.bytes | mark.bytes, deed: mark.deed };
        true
    }

    #[inline]
    fn shelve_recent(&mut self, epoch: Epoch) {
        for mark in std::mem::take(&mut self.recent).into_iter().rev().filter(|mark| mark.bytes != 0) {
            self.shelf.push_first_of(epoch, mark);
        }
    }

    /// Drops the dead marks, meets those that conflict with `new`, and claims the line for the current epoch.
    #[inline(never)]
    fn settle(&mut self, claim: Claim, graph: &Graph, clock: &mut Clock, new: Mark, base: u64) -> Claim {
        let (op, epoch, mut flags) = (new.deed.op(), clock.epoch(), 0);
        let is_again = claim.epoch() == epoch && clock.is_recording();
        if is_again {
            flags = claim.0 & Claim::CHANGED;
        } else if claim.0 != 0 && clock.is_live(graph, claim.epoch()) {
            self.shelve_recent(claim.epoch());
        } else {
            self.recent = Default::default();
            if claim.is_private() && !self.shelf.try_clear() {
                self.shelf = Shelf::default();
            }
        }
        self.meet(graph, clock, new, base);
        self.shelf.revise(|epoch, mark| {
            let earlier = mark.deed.op();
            if op.supersedes(earlier) {
                mark.bytes &= !new.bytes;
            }
            // Keeping a dead mark only costs time, so one look in an epoch will do.
            if mark.bytes != 0 && (is_again || clock.is_live(graph, epoch)) {
                flags |= if clock.owns(epoch) { 0 } else { Claim::SHARED };
                flags |= if earlier == Op::Read { 0 } else { Claim::CHANGED };
            } else {
                mark.bytes = 0;
            }
        });
        // A conflict has ticked the clock.
        if is_again && clock.epoch() != epoch {
            self.shelve_recent(epoch);
        }
        Claim::new(clock.epoch(), flags)
    }

    /// Orders the current event after each live mark on the shelf that `new` conflicts with.
    #[inline(always)]
    fn meet(&self, graph: &Graph, clock: &mut Clock, new: Mark, base: u64) {
        for (index, &(source, mark)) in self.shelf.marks().iter().enumerate() {
            if mark.bytes & new.bytes == 0 || clock.owns(source) || !new.deed.op().conflicts_with(mark.deed.op()) {
                continue;
            }
            // What the same thread did to the same bytes later makes the better report.
            let overlap = self.shelf.not_superseded(index) & new.bytes;
            if overlap != 0 && clock.is_live(graph, source) {
                let object = base + u64::from(overlap.trailing_zeros());
                clock.conflict(graph, Conflict { source, earlier: mark.deed, later: new.deed, object });
            }
        }
    }

    #[inline]
    pub fn has_shelf(&self) -> bool {
        self.shelf.has_memory()
    }

    /// Frees the shelf of a line that is private to this thread, unless its marks are live. Returns the new claim.
    pub fn try_release(&mut self, claim: Claim, clock: &Clock) -> Option<Claim> {
        if clock.knows_dead(claim.epoch()) {
            *self = Line::default();
            return Some(Claim::default());
        }
        (!self.has_shelf()).then_some(claim)
    }

    /// Opens a line that holds only reads.
    pub fn open(&mut self, claim: Claim) -> Claim {
        self.shelve_recent(claim.epoch());
        Claim::OPEN
    }

    /// Takes in a mark that was kept elsewhere.
    #[inline]
    pub fn insert(&mut self, epoch: Epoch, deed: Deed, bytes: u64) {
        self.shelf.push(epoch, Mark { bytes, deed });
    }

    /// Takes in a mark that a front end kept to itself while it conflicted with nothing. Returns the new claim.
    #[cfg(feature = "jvm")]
    pub fn adopt(&mut self, claim: Claim, epoch: Epoch, deed: Deed, bytes: u64) -> Claim {
        self.insert(epoch, deed, bytes);
        Claim::new(if claim.0 == 0 { epoch } else { claim.epoch() }, Claim::SHARED | Claim::CHANGED)
    }

    /// Whether every mark is dead.
    #[cfg(feature = "jvm")]
    pub fn is_idle(&self, claim: Claim, graph: &Graph, clock: &mut Clock) -> bool {
        let recent = self.recent.iter().any(|mark| mark.bytes != 0).then(|| claim.epoch());
        let shelved = self.shelf.marks().iter().map(|&(epoch, _)| epoch);
        !recent.into_iter().chain(shelved).any(|epoch| clock.is_live(graph, epoch))
    }

    /// Forgets all that was done to `bytes`, because their object is gone. Returns the line's new claim.
    pub fn forget(&mut self, claim: Claim, graph: &Graph, clock: &mut Clock, bytes: u64) -> Claim {
        let mut erase = |epoch: Epoch, mark: &mut Mark| {
            if mark.bytes & bytes != 0 && !clock.owns(epoch) && !clock.knows_dead(epoch) {
                clock.disturb(graph, epoch);
            }
            mark.bytes &= !bytes;
        };
        self.recent.iter_mut().for_each(|mark| erase(claim.epoch(), mark));
        self.shelf.revise(erase);
        if !self.shelf.marks().is_empty() {
            return claim;
        }
        self.shelf = Shelf::default();
        if self.recent.iter().any(|mark| mark.bytes != 0) { claim } else { Claim::default() }
    }
}
