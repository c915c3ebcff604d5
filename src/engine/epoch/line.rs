//! The live accesses to 64 neighbouring bytes, exact to the byte.

use super::Epoch;
use super::clock::Clock;
use super::graph::{Conflict, Graph};
use super::overflow::{Mark, Overflow};
use super::peers::Relevance;
use super::summary::{Placement, Summary};
use crate::engine::access::{Op, OpSite};

/// The marks on one line. With its [`Summary`] it fills a cache line, and all zeroes is an empty one.
#[derive(Default)]
pub struct Line {
    /// The first marks of the summary's epoch.
    recent: [Mark; 3],
    overflow: Overflow,
}

impl Line {
    /// How many bytes a line covers.
    pub const BYTES: u64 = u64::BITS as u64;

    /// An access to `bytes`, which has a bit for each byte from the address `base` on. Returns the line's new summary.
    #[inline(always)]
    pub fn access(
        &mut self,
        summary: Summary,
        graph: &Graph,
        clock: &mut Clock,
        op_site: OpSite,
        base: u64,
        bytes: u64,
    ) -> Summary {
        let (op, mark) = (op_site.op(), Mark { bytes, op_site });
        let summary = match () {
            () if summary.has_checked(op, clock) => summary,
            () if summary.is_dead(clock) => self.clear(clock.epoch()),
            () => self.check_conflicts(summary, graph, clock, mark, base),
        };
        if op.leaves_mark() && clock.is_recording() { self.mark(summary, mark) } else { summary }
    }

    /// [`Line::access`] for a thread that records and has found a `placement`, if that needs no allocation.
    #[inline(always)]
    pub fn try_access(
        &mut self,
        summary: Summary,
        placement: Placement,
        clock: &Clock,
        op_site: OpSite,
        bytes: u64,
    ) -> Option<Summary> {
        let (epoch, mark) = (clock.epoch(), Mark { bytes, op_site });
        match placement {
            Placement::Join => self.try_mark(epoch, mark).then_some(summary.after(op_site.op())),
            Placement::Replace => {
                // Dead marks do no harm, and only an epoch that has needed the overflow makes it worth a cache miss.
                if self.recent.last().is_some_and(|mark| mark.bytes != 0) {
                    self.overflow.clear();
                }
                Some(self.restart(Summary::new(epoch, 0), mark))
            }
            // Live reads would pile up. One that repeats the thread's last can replace it. For any other, the general
            // path prunes the overflow or makes the line read-shared.
            Placement::Inherit if op_site.is(Op::Read) && self.was_only_read() => {
                let is_own = clock.owns(summary.epoch()) && summary.epoch().0 < clock.transaction().0;
                (is_own && self.recent.iter().all(|old| old.bytes & !bytes == 0)).then_some(())?;
                Some(self.restart(summary.inherited_by(epoch), mark))
            }
            Placement::Inherit => {
                self.overflow.try_add_first(summary.epoch(), &self.recent).then_some(())?;
                Some(self.restart(summary.inherited_by(epoch), mark))
            }
        }
    }

    #[inline]
    fn restart(&mut self, summary: Summary, first: Mark) -> Summary {
        self.recent = [first, Mark::default(), Mark::default()];
        summary.after(first.op_site.op())
    }

    #[inline]
    fn clear(&mut self, owner: Epoch) -> Summary {
        self.recent = Default::default();
        self.overflow.clear();
        Summary::new(owner, 0)
    }

    #[inline(always)]
    fn mark(&mut self, summary: Summary, mark: Mark) -> Summary {
        if !self.try_mark(summary.epoch(), mark) {
            self.overflow.push(summary.epoch(), mark);
        }
        summary.after(mark.op_site.op())
    }

    #[inline(always)]
    fn try_mark(&mut self, epoch: Epoch, mark: Mark) -> bool {
        for old in &mut self.recent {
            // A write takes the place of the read that it follows.
            let gives_way = mark.op_site.is(Op::Write) && old.op_site.is(Op::Read) && old.bytes & !mark.bytes == 0;
            if old.op_site == mark.op_site || old.bytes == 0 || gives_way {
                *old = Mark { bytes: old.bytes | mark.bytes, op_site: mark.op_site };
                return true;
            }
        }
        self.overflow.try_add(epoch, mark)
    }

    /// Orders `new` after the marks that it conflicts with, and returns a summary for the current epoch.
    #[inline(never)]
    fn check_conflicts(
        &mut self,
        mut summary: Summary,
        graph: &Graph,
        clock: &mut Clock,
        new: Mark,
        base: u64,
    ) -> Summary {
        let (epoch, op) = (clock.epoch(), new.op_site.op());
        // Where very many threads have live marks, one that conflicts with none of them must not look at them all.
        let conflicts_with_none =
            matches!(op, Op::Signal | Op::ReleaseShared) || (op == Op::Read && summary.is_unchanged());
        if conflicts_with_none
            && summary.epoch().slot() != epoch.slot()
            && self.overflow.try_add_unseen(summary.epoch(), &self.recent)
        {
            self.recent = Default::default();
            return Summary::new(epoch, summary.0 & Summary::CHANGED | Summary::HAS_RELEVANT);
        }
        if summary.epoch() != epoch || !clock.is_recording() {
            summary = self.take_over(summary, graph, clock, epoch);
            if new.op_site.is(Op::Read) {
                self.overflow.drop_reads_before(clock.transaction(), new.bytes);
            }
        }
        if summary.has_checked(new.op_site.op(), clock) {
            return summary;
        }
        self.order_after_conflicts(graph, clock, new, base);
        // A conflict may have ticked the clock, or have made other marks subsumed.
        if clock.epoch() != epoch {
            return self.take_over(summary, graph, clock, clock.epoch());
        }
        let subsumes_all = self.overflow.marks().iter().all(|&(earlier, _)| clock.is_subsumed(earlier));
        if subsumes_all { Summary(summary.0 & !Summary::HAS_RELEVANT) } else { summary }
    }

    /// Moves the recent marks to the overflow, and drops those that they stand for. Returns a summary for `owner`.
    #[inline(never)]
    fn take_over(&mut self, summary: Summary, graph: &Graph, clock: &mut Clock, owner: Epoch) -> Summary {
        let (previous, recent) = (summary.epoch(), std::mem::take(&mut self.recent));
        match clock.relevance(graph, previous) {
            Relevance::Dead if summary.subsumes_all() => return self.clear(owner),
            Relevance::Dead => {}
            relevance => {
                self.overflow.add_first(previous, recent);
                if relevance == Relevance::Subsumed
                    && summary.subsumes_all()
                    && (owner == clock.epoch() || previous.slot() == owner.slot())
                {
                    return summary.inherited_by(owner);
                }
            }
        }
        let mut flags = 0;
        self.overflow.revise(|epoch, mark| match clock.relevance(graph, epoch) {
            Relevance::Dead => mark.bytes = 0,
            relevance => {
                if epoch.slot() != owner.slot() || epoch.0 > owner.0 {
                    let subsumes_all = relevance == Relevance::Subsumed && owner == clock.epoch();
                    flags |= if subsumes_all { 0 } else { Summary::HAS_RELEVANT };
                }
                flags |= if mark.op_site.is(Op::Read) { 0 } else { Summary::CHANGED };
            }
        });
        Summary::new(owner, flags)
    }

    /// Orders the current event after each live mark in the overflow that `new` conflicts with, and takes those bytes
    /// out of the marks that it stands for.
    #[inline]
    fn order_after_conflicts(&mut self, graph: &Graph, clock: &mut Clock, new: Mark, base: u64) {
        let op = new.op_site.op();
        for (index, &(source, mark)) in self.overflow.marks().iter().enumerate() {
            if mark.bytes & new.bytes == 0 || clock.is_subsumed(source) || !op.conflicts_with(mark.op_site) {
                continue;
            }
            // What the same thread did to the same bytes later makes the better report.
            let overlap = self.overflow.not_superseded(index) & new.bytes;
            if overlap != 0 && clock.is_live(graph, source) {
                let object = base + u64::from(overlap.trailing_zeros());
                clock.conflict(graph, Conflict { source, earlier: mark.op_site, later: new.op_site, object });
            }
        }
        self.overflow.revise(|_, mark| mark.bytes &= if op.supersedes(mark.op_site) { !new.bytes } else { u64::MAX });
    }

    /// Whether the summary's epoch has read, and done nothing else.
    #[inline]
    pub fn was_only_read(&self) -> bool {
        self.recent[0].bytes != 0 && self.recent.iter().all(|mark| mark.op_site.is(Op::Read))
    }

    #[inline]
    pub fn has_overflow(&self) -> bool {
        self.overflow.has_memory()
    }

    /// Whether every mark in the line is dead.
    pub fn is_idle(&self, summary: Summary, graph: &Graph, clock: &mut Clock) -> bool {
        !self.marks(summary).any(|(epoch, _)| clock.is_live(graph, epoch))
    }

    #[cfg(feature = "jvm")]
    pub fn is_subsumed(&self, summary: Summary, graph: &Graph, clock: &mut Clock) -> bool {
        self.marks(summary).all(|(epoch, _)| clock.relevance(graph, epoch) != Relevance::Relevant)
    }

    /// The bytes that have a live write.
    #[cfg(feature = "jvm")]
    pub fn live_writes(&self, summary: Summary, graph: &Graph, clock: &mut Clock) -> u64 {
        let writes =
            self.dated(summary).filter(|&(epoch, mark)| mark.op_site.is(Op::Write) && clock.is_live(graph, epoch));
        writes.fold(0, |bytes, (_, mark)| bytes | mark.bytes)
    }

    /// Empties a line that is idle and not read-shared, and frees its overflow. Returns the new summary.
    pub fn release(&mut self) -> Summary {
        *self = Line::default();
        Summary::default()
    }

    /// See [`Summary::is_read_shared`].
    pub fn share_reads(&mut self, summary: Summary) -> Summary {
        self.overflow.add_first(summary.epoch(), std::mem::take(&mut self.recent));
        summary.read_shared()
    }

    /// Takes in a mark that was kept elsewhere.
    #[inline]
    pub fn insert(&mut self, epoch: Epoch, op_site: OpSite, bytes: u64) {
        self.overflow.push(epoch, Mark { bytes, op_site });
    }

    /// Takes in a mark that a front end kept to itself while it conflicted with nothing. Returns the new summary.
    #[cfg(feature = "jvm")]
    pub fn adopt(&mut self, summary: Summary, epoch: Epoch, op_site: OpSite, bytes: u64) -> Summary {
        self.overflow.add_first(summary.epoch(), std::mem::take(&mut self.recent));
        self.insert(epoch, op_site, bytes);
        Summary::NOBODY
    }

    /// Takes in a mark that its thread made in `epoch`, when it conflicted with nothing, and has kept to itself since.
    /// Its earlier reads and writes are all here by now. `clock` may be any thread's. Returns the line's new summary.
    #[inline]
    pub fn record(
        &mut self,
        summary: Summary,
        graph: &Graph,
        clock: &mut Clock,
        epoch: Epoch,
        op_site: OpSite,
        bytes: u64,
    ) -> Summary {
        let summary = match summary.epoch() {
            same if same == epoch => summary,
            // The thread has used a lock in the line since.
            later if later.slot() == epoch.slot() && later.0 > epoch.0 => {
                self.insert(epoch, op_site, bytes);
                return summary.after(op_site.op());
            }
            _ if summary.is_dead(clock) => self.clear(epoch),
            _ => self.take_over(summary, graph, clock, epoch),
        };
        self.mark(summary, Mark { bytes, op_site })
    }

    /// When each mark was made, and what it did.
    pub fn marks(&self, summary: Summary) -> impl Iterator<Item = (Epoch, Op)> {
        self.dated(summary).map(|(epoch, mark)| (epoch, mark.op_site.op()))
    }

    fn dated(&self, summary: Summary) -> impl Iterator<Item = (Epoch, Mark)> {
        let recent = self.recent.iter().filter(|mark| mark.bytes != 0).map(move |&mark| (summary.epoch(), mark));
        recent.chain(self.overflow.marks().iter().copied())
    }

    /// Forgets the reads and writes of `bytes`. Returns the line's summary, which stays true.
    pub fn forget_data(&mut self, summary: Summary, bytes: u64) -> Summary {
        let erase = |_, mark: &mut Mark| mark.bytes &= if mark.op_site.op().is_data() { !bytes } else { u64::MAX };
        self.recent.iter_mut().for_each(|mark| erase(summary.epoch(), mark));
        self.overflow.revise(erase);
        summary
    }

    /// Forgets all that was done to `bytes`, because their object is gone. Returns the line's new summary.
    pub fn forget(&mut self, summary: Summary, graph: &Graph, clock: &mut Clock, bytes: u64) -> Summary {
        let mut erase = |epoch: Epoch, mark: &mut Mark| {
            if mark.bytes & bytes != 0 && !clock.owns(epoch) && !clock.knows_dead(epoch) {
                clock.disturb(graph, epoch);
            }
            mark.bytes &= !bytes;
        };
        self.recent.iter_mut().for_each(|mark| erase(summary.epoch(), mark));
        self.overflow.revise(erase);
        if !self.overflow.marks().is_empty() {
            return summary;
        }
        self.overflow = Overflow::default();
        if self.recent.iter().any(|mark| mark.bytes != 0) { summary } else { Summary::default() }
    }
}
