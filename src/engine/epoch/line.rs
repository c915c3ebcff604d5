//! The live accesses to 64 neighbouring bytes, exact to the byte.

use super::Epoch;
use super::claim::{Claim, Way};
use super::clock::Clock;
use super::graph::{Conflict, Graph};
use super::peers::Standing;
use super::shelf::{Mark, Shelf};
use crate::engine::access::{Deed, Op};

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
        let claim = match () {
            () if claim.is_settled(op, clock) => claim,
            () if claim.is_dead(clock) => self.clear(clock.epoch()),
            () => self.settle(claim, graph, clock, mark, base),
        };
        if op.leaves_mark() && clock.is_recording() { self.mark(claim, mark) } else { claim }
    }

    /// [`Line::access`] for a thread that records and has found a `way`, if that takes no work of the allocator's.
    #[inline(always)]
    pub fn try_access(&mut self, claim: Claim, way: Way, clock: &Clock, deed: Deed, bytes: u64) -> Option<Claim> {
        let (epoch, mark) = (clock.epoch(), Mark { bytes, deed });
        match way {
            Way::Join => self.try_mark(epoch, mark).then_some(claim.after(deed.op())),
            Way::Replace => {
                // Dead marks do no harm, and only an epoch that has needed the shelf makes it worth a cache miss.
                if self.recent.last().is_some_and(|mark| mark.bytes != 0) {
                    self.shelf.clear();
                }
                Some(self.restart(Claim::new(epoch, 0), mark))
            }
            // Live reads would pile up. A repeated one stands for the last; others need thinning, or the line opened.
            Way::Inherit if deed.is(Op::Read) && self.was_only_read() => {
                let is_own = clock.owns(claim.epoch()) && claim.epoch().0 < clock.transaction().0;
                (is_own && self.recent.iter().all(|old| old.bytes & !bytes == 0)).then_some(())?;
                Some(self.restart(claim.inherited_by(epoch), mark))
            }
            Way::Inherit => {
                self.shelf.try_add_first(claim.epoch(), &self.recent).then_some(())?;
                Some(self.restart(claim.inherited_by(epoch), mark))
            }
        }
    }

    #[inline(always)]
    fn restart(&mut self, claim: Claim, first: Mark) -> Claim {
        self.recent = [first, Mark::default(), Mark::default()];
        claim.after(first.deed.op())
    }

    #[inline(always)]
    fn clear(&mut self, claimant: Epoch) -> Claim {
        self.recent = Default::default();
        self.shelf.clear();
        Claim::new(claimant, 0)
    }

    #[inline(always)]
    fn mark(&mut self, claim: Claim, mark: Mark) -> Claim {
        if !self.try_mark(claim.epoch(), mark) {
            self.shelf.push(claim.epoch(), mark);
        }
        claim.after(mark.deed.op())
    }

    #[inline(always)]
    fn try_mark(&mut self, epoch: Epoch, mark: Mark) -> bool {
        for old in &mut self.recent {
            // A write takes the place of the read that it follows.
            let gives_way = mark.deed.is(Op::Write) && old.deed.is(Op::Read) && old.bytes & !mark.bytes == 0;
            if old.deed == mark.deed || old.bytes == 0 || gives_way {
                *old = Mark { bytes: old.bytes | mark.bytes, deed: mark.deed };
                return true;
            }
        }
        self.shelf.try_add(epoch, mark)
    }

    /// Meets the marks that conflict with `new`, and claims the line for the current epoch.
    #[inline(never)]
    fn settle(&mut self, mut claim: Claim, graph: &Graph, clock: &mut Clock, new: Mark, base: u64) -> Claim {
        let (epoch, op) = (clock.epoch(), new.deed.op());
        // Where very many threads have live marks, one that conflicts with none of them must not look at them all.
        let meets_nothing = matches!(op, Op::Signal | Op::ReleaseShared) || (op == Op::Read && claim.is_unchanged());
        if meets_nothing
            && claim.epoch().slot() != epoch.slot()
            && self.shelf.try_add_unseen(claim.epoch(), &self.recent)
        {
            self.recent = Default::default();
            return Claim::new(epoch, claim.0 & Claim::CHANGED | Claim::UNMET);
        }
        if claim.epoch() != epoch || !clock.is_recording() {
            claim = self.take_over(claim, graph, clock, epoch);
            if new.deed.is(Op::Read) {
                self.shelf.drop_reads_before(clock.transaction(), new.bytes);
            }
        }
        if claim.is_settled(new.deed.op(), clock) {
            return claim;
        }
        self.meet(graph, clock, new, base);
        // A conflict may have ticked the clock, or have made other marks old news.
        if clock.epoch() != epoch {
            return self.take_over(claim, graph, clock, clock.epoch());
        }
        let is_met = self.shelf.marks().iter().all(|&(earlier, _)| clock.is_old_news(earlier));
        if is_met { Claim(claim.0 & !Claim::UNMET) } else { claim }
    }

    /// Shelves the marks of the claim's epoch, and drops those that they stand for. Returns a claim for `claimant`.
    #[inline(never)]
    fn take_over(&mut self, claim: Claim, graph: &Graph, clock: &mut Clock, claimant: Epoch) -> Claim {
        let (previous, recent) = (claim.epoch(), std::mem::take(&mut self.recent));
        match clock.standing(graph, previous) {
            Standing::Dead if claim.is_met() => return self.clear(claimant),
            Standing::Dead => {}
            standing => {
                self.shelf.add_first(previous, recent);
                if standing == Standing::OldNews
                    && claim.is_met()
                    && (claimant == clock.epoch() || previous.slot() == claimant.slot())
                {
                    return claim.inherited_by(claimant);
                }
            }
        }
        let mut flags = 0;
        self.shelf.revise(|epoch, mark| match clock.standing(graph, epoch) {
            Standing::Dead => mark.bytes = 0,
            standing => {
                if epoch.slot() != claimant.slot() || epoch.0 > claimant.0 {
                    let is_met = standing == Standing::OldNews && claimant == clock.epoch();
                    flags |= if is_met { 0 } else { Claim::UNMET };
                }
                flags |= if mark.deed.is(Op::Read) { 0 } else { Claim::CHANGED };
            }
        });
        Claim::new(claimant, flags)
    }

    /// Orders the current event after each live mark on the shelf that `new` conflicts with, and takes those bytes out
    /// of the marks that it stands for.
    #[inline(always)]
    fn meet(&mut self, graph: &Graph, clock: &mut Clock, new: Mark, base: u64) {
        let op = new.deed.op();
        for (index, &(source, mark)) in self.shelf.marks().iter().enumerate() {
            if mark.bytes & new.bytes == 0 || clock.is_old_news(source) || !op.conflicts_with(mark.deed) {
                continue;
            }
            // What the same thread did to the same bytes later makes the better report.
            let overlap = self.shelf.not_superseded(index) & new.bytes;
            if overlap != 0 && clock.is_live(graph, source) {
                let object = base + u64::from(overlap.trailing_zeros());
                clock.conflict(graph, Conflict { source, earlier: mark.deed, later: new.deed, object });
            }
        }
        self.shelf.revise(|_, mark| mark.bytes &= if op.supersedes(mark.deed) { !new.bytes } else { u64::MAX });
    }

    /// Whether the claim's epoch has read, and done nothing else.
    #[inline]
    pub fn was_only_read(&self) -> bool {
        self.recent[0].bytes != 0 && self.recent.iter().all(|mark| mark.deed.is(Op::Read))
    }

    #[inline]
    pub fn has_shelf(&self) -> bool {
        self.shelf.has_memory()
    }

    /// Whether every mark in the line is dead.
    pub fn is_idle(&self, claim: Claim, graph: &Graph, clock: &mut Clock) -> bool {
        !self.marks(claim).any(|(epoch, _)| clock.is_live(graph, epoch))
    }

    #[cfg(feature = "jvm")]
    pub fn is_old_news(&self, claim: Claim, graph: &Graph, clock: &mut Clock) -> bool {
        self.marks(claim).all(|(epoch, _)| clock.standing(graph, epoch) != Standing::Unmet)
    }

    /// The bytes that have a live write.
    #[cfg(feature = "jvm")]
    pub fn live_writes(&self, claim: Claim, graph: &Graph, clock: &mut Clock) -> u64 {
        let writes = self.dated(claim).filter(|&(epoch, mark)| mark.deed.is(Op::Write) && clock.is_live(graph, epoch));
        writes.fold(0, |bytes, (_, mark)| bytes | mark.bytes)
    }

    /// Empties a line that is idle and not open, and frees its shelf. Returns the new claim.
    pub fn release(&mut self) -> Claim {
        *self = Line::default();
        Claim::default()
    }

    /// See [`Claim::is_open`].
    pub fn open(&mut self, claim: Claim) -> Claim {
        self.shelf.add_first(claim.epoch(), std::mem::take(&mut self.recent));
        claim.opened()
    }

    /// Takes in a mark that was kept elsewhere.
    #[inline]
    pub fn insert(&mut self, epoch: Epoch, deed: Deed, bytes: u64) {
        self.shelf.push(epoch, Mark { bytes, deed });
    }

    /// Takes in a mark that a front end kept to itself while it conflicted with nothing. Returns the new claim.
    #[cfg(feature = "jvm")]
    pub fn adopt(&mut self, claim: Claim, epoch: Epoch, deed: Deed, bytes: u64) -> Claim {
        self.shelf.add_first(claim.epoch(), std::mem::take(&mut self.recent));
        self.insert(epoch, deed, bytes);
        Claim::NOBODY
    }

    /// Takes in a mark that its thread made in `epoch`, when it conflicted with nothing, and has kept to itself since.
    /// Its earlier reads and writes are all here by now. `clock` may be any thread's. Returns the line's new claim.
    #[inline(always)]
    pub fn record(
        &mut self,
        claim: Claim,
        graph: &Graph,
        clock: &mut Clock,
        epoch: Epoch,
        deed: Deed,
        bytes: u64,
    ) -> Claim {
        let claim = match claim.epoch() {
            same if same == epoch => claim,
            // The thread has used a lock in the line since.
            later if later.slot() == epoch.slot() && later.0 > epoch.0 => {
                self.insert(epoch, deed, bytes);
                return claim.after(deed.op());
            }
            _ if claim.is_dead(clock) => self.clear(epoch),
            _ => self.take_over(claim, graph, clock, epoch),
        };
        self.mark(claim, Mark { bytes, deed })
    }

    /// When each mark was made, and what it did.
    pub fn marks(&self, claim: Claim) -> impl Iterator<Item = (Epoch, Op)> {
        self.dated(claim).map(|(epoch, mark)| (epoch, mark.deed.op()))
    }

    fn dated(&self, claim: Claim) -> impl Iterator<Item = (Epoch, Mark)> {
        let recent = self.recent.iter().filter(|mark| mark.bytes != 0).map(move |&mark| (claim.epoch(), mark));
        recent.chain(self.shelf.marks().iter().copied())
    }

    /// Forgets the reads and writes of `bytes`. Returns the line's claim, which stays true.
    pub fn forget_data(&mut self, claim: Claim, bytes: u64) -> Claim {
        let erase = |_, mark: &mut Mark| mark.bytes &= if mark.deed.op().is_data() { !bytes } else { u64::MAX };
        self.recent.iter_mut().for_each(|mark| erase(claim.epoch(), mark));
        self.shelf.revise(erase);
        claim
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
