//! The marks that a line has no room for. Those of one thread are oldest first.

use std::hint::select_unpredictable as select;

use thin_vec::ThinVec;

use super::Epoch;
use crate::engine::access::{Op, OpSite};

/// The bytes that one operation touched from one site. Without bytes, it is an empty place.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    pub bytes: u64,
    pub op_site: OpSite,
}

/// The bytes that one epoch has written or released. Other epochs' marks on those need not be kept: this epoch is
/// ordered after them, and conflicts with all that they do.
struct Later {
    epoch: Epoch,
    written: u64,
    released: u64,
}

impl Later {
    #[inline]
    fn of(epoch: Epoch, marks: &[Mark]) -> Later {
        let bytes_of = |op| marks.iter().fold(0, |bytes, mark| bytes | select(mark.op_site.is(op), mark.bytes, 0));
        Later { epoch, written: bytes_of(Op::Write), released: bytes_of(Op::Release) }
    }

    #[inline]
    fn supersede(&self, when: Epoch, mark: &mut Mark) {
        let gone = select(Op::Write.supersedes(mark.op_site), self.written, 0)
            | select(Op::Release.supersedes(mark.op_site), self.released, 0);
        mark.bytes &= !select(when == self.epoch, 0, gone);
    }
}

/// All zeroes is an empty one, which has no memory.
#[derive(Default)]
pub struct Overflow(Option<ThinVec<(Epoch, Mark)>>);

impl Overflow {
    /// How many of the newest marks are searched for one to add to.
    const SEARCHED: usize = 16;
    /// One that is longer than this is not gone through for each new mark.
    const LONG: usize = if cfg!(test) { 2 } else { 128 };

    #[inline]
    pub fn marks(&self) -> &[(Epoch, Mark)] {
        self.0.as_deref().unwrap_or_default()
    }

    #[inline]
    pub fn has_memory(&self) -> bool {
        self.0.is_some()
    }

    /// Adds a mark, if that takes no allocation.
    #[inline(never)]
    pub fn try_add(&mut self, epoch: Epoch, mark: Mark) -> bool {
        let Some(marks) = &mut self.0 else { return false };
        let (newest, has_room) = (marks.len().saturating_sub(Self::SEARCHED), marks.len() < marks.capacity());
        match marks[newest..].iter_mut().find(|(when, old)| old.op_site == mark.op_site && *when == epoch) {
            Some((_, old)) => old.bytes |= mark.bytes,
            None if has_room => marks.push((epoch, mark)),
            None => return false,
        }
        if !mark.op_site.is(Op::Read) {
            let later = Later::of(epoch, &[mark]);
            marks.iter_mut().for_each(|(when, old)| later.supersede(*when, old));
        }
        true
    }

    #[inline]
    pub fn push(&mut self, epoch: Epoch, mark: Mark) {
        match &mut self.0 {
            Some(marks) if marks.len() < marks.capacity() => marks.push((epoch, mark)),
            _ => self.make_room().push((epoch, mark)),
        }
    }

    /// Adds the `first` marks of the latest epoch, whose others are here already, and drops what they stand for.
    #[inline]
    pub fn add_first(&mut self, epoch: Epoch, first: [Mark; 3]) {
        if !self.try_add_first(epoch, &first) {
            self.insert_first(epoch, first);
        }
    }

    /// The same, if they can simply be appended. If not, it has only dropped what they stand for.
    #[inline(never)]
    pub fn try_add_first(&mut self, epoch: Epoch, first: &[Mark; 3]) -> bool {
        let later = Later::of(epoch, first);
        if later.written | later.released != 0 {
            self.revise(|when, mark| later.supersede(when, mark));
        }
        let first = first.iter().filter(|mark| mark.bytes != 0);
        let Some(marks) = &mut self.0 else { return first.count() == 0 };
        let has_others = marks.last().is_some_and(|&(when, _)| when == epoch);
        if has_others || marks.len() + first.clone().count() > marks.capacity() {
            return false;
        }
        first.for_each(|&mark| marks.push((epoch, mark)));
        true
    }

    /// Adds the `first` marks of an epoch to a long list, with no look at the others. It fails each time that the
    /// list has doubled, so that dead marks are dropped then.
    #[inline]
    pub fn try_add_unseen(&mut self, epoch: Epoch, first: &[Mark; 3]) -> bool {
        let Some(marks) = self.0.as_mut().filter(|marks| marks.len() > Self::LONG) else { return false };
        let first = first.iter().filter(|mark| mark.bytes != 0).map(|&mark| (epoch, mark));
        let has_others = marks.last().is_some_and(|&(when, _)| when == epoch);
        let is_added = !has_others && (marks.len() + first.clone().count()).ilog2() == marks.len().ilog2();
        marks.extend(first.filter(|_| is_added));
        is_added
    }

    #[inline(never)]
    fn insert_first(&mut self, epoch: Epoch, first: [Mark; 3]) {
        // Inserting alone would let the overflow grow without bound.
        let is_tight = self.0.as_ref().is_some_and(|marks| marks.len() + first.len() > marks.capacity());
        let marks = if is_tight { self.make_room() } else { self.0.get_or_insert_default() };
        let start = marks.iter().position(|&(when, _)| when == epoch).unwrap_or(marks.len());
        for mark in first.into_iter().rev().filter(|mark| mark.bytes != 0) {
            marks.insert(start, (epoch, mark));
        }
    }

    /// Takes `bytes` out of the reads that the thread of `epoch` made before it.
    #[inline]
    pub fn drop_reads_before(&mut self, epoch: Epoch, bytes: u64) {
        let is_earlier = |when: Epoch| when.slot() == epoch.slot() && when.0 < epoch.0;
        if self.marks().iter().any(|&(when, mark)| mark.op_site.is(Op::Read) && is_earlier(when)) {
            self.revise(|when, mark| {
                mark.bytes &= if mark.op_site.is(Op::Read) && is_earlier(when) { !bytes } else { !0 }
            });
        }
    }

    /// The bytes of the mark at `index` on which its thread has left no later mark that stands for it.
    #[inline]
    pub fn not_superseded(&self, index: usize) -> u64 {
        let [(epoch, mark), later @ ..] = &self.marks()[index..] else { return 0 };
        let stands_for_it = |(when, other): &&(Epoch, Mark)| {
            when.slot() == epoch.slot() && when.0 >= epoch.0 && other.op_site.op().supersedes(mark.op_site)
        };
        later
            .iter()
            .take(Self::LONG.max(Self::SEARCHED))
            .filter(stands_for_it)
            .fold(mark.bytes, |bytes, (_, other)| bytes & !other.bytes)
    }

    /// Leaves only each thread's latest mark of a kind on each byte, which bounds the list, and room for half as
    /// many again.
    #[inline(never)]
    fn make_room(&mut self) -> &mut ThinVec<(Epoch, Mark)> {
        let marks = self.0.get_or_insert_default();
        marks.sort_by_key(|(epoch, _)| epoch.0);
        for of_one_thread in marks.chunk_by_mut(|(one, _), (next, _)| one.slot() == next.slot()) {
            let mut covered = [0; Op::COUNT];
            for (_, mark) in of_one_thread.iter_mut().rev() {
                let covered = &mut covered[mark.op_site.op() as usize];
                (mark.bytes, *covered) = (mark.bytes & !*covered, mark.bytes | *covered);
            }
        }
        marks.retain(|(_, mark)| mark.bytes != 0);
        marks.reserve(marks.len() / 2 + 1);
        marks
    }

    /// Lets `change` take bytes out of each mark, and drops those that are left with none.
    #[inline]
    pub fn revise(&mut self, mut change: impl FnMut(Epoch, &mut Mark)) {
        let Some(marks) = &mut self.0 else { return };
        let (mut kept, all) = (0, marks.as_mut_slice());
        for index in 0..all.len() {
            let (epoch, mut mark) = all[index];
            change(epoch, &mut mark);
            all[kept] = (epoch, mark);
            kept += usize::from(mark.bytes != 0);
        }
        marks.truncate(kept);
    }

    /// Drops the marks and keeps their memory, since a later epoch is likely to need as much.
    #[inline]
    pub fn clear(&mut self) {
        if let Some(marks) = &mut self.0 {
            marks.clear();
        }
    }
}
