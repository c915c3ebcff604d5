//! The marks that a line has no room for. Those of one thread are oldest first.

use thin_vec::ThinVec;

use super::Epoch;
use crate::engine::access::{Deed, Op};

/// The bytes to which one deed was done. No bytes, no mark.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    pub bytes: u64,
    pub deed: Deed,
}

/// All zeroes is an empty one, which has no memory.
#[derive(Default)]
pub struct Shelf(Option<ThinVec<(Epoch, Mark)>>);

impl Shelf {
    /// Longer shelves are not searched for a mark to add to.
    const SEARCHED: usize = 16;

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
        match marks[newest..].iter_mut().find(|(when, old)| old.deed == mark.deed && *when == epoch) {
            Some((_, old)) => old.bytes |= mark.bytes,
            None if has_room => marks.push((epoch, mark)),
            None => return false,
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

    /// Adds a mark that was made before the others of its epoch, which is the latest.
    #[inline]
    pub fn push_first_of(&mut self, epoch: Epoch, mark: Mark) {
        self.push(epoch, mark);
        let marks = self.0.as_deref_mut().unwrap_or_default();
        let mut index = marks.len() - 1;
        while index > 0 && marks[index - 1].0 == epoch {
            marks.swap(index - 1, index);
            index -= 1;
        }
    }

    /// The bytes of the mark at `index` on which its thread has left no later mark that stands for it.
    #[inline]
    pub fn not_superseded(&self, index: usize) -> u64 {
        let [(epoch, mark), later @ ..] = &self.marks()[index..] else { return 0 };
        let stands_for_it = |(when, other): &&(Epoch, Mark)| {
            when.slot() == epoch.slot() && when.0 >= epoch.0 && other.deed.op().supersedes(mark.deed.op())
        };
        later.iter().filter(stands_for_it).fold(mark.bytes, |bytes, (_, other)| bytes & !other.bytes)
    }

    /// Leaves only each thread's latest mark of a kind on each byte, which bounds the shelf, and room for half as many
    /// again.
    #[inline(never)]
    fn make_room(&mut self) -> &mut ThinVec<(Epoch, Mark)> {
        let marks = self.0.get_or_insert_default();
        marks.sort_by_key(|(epoch, _)| epoch.0);
        for of_one_thread in marks.chunk_by_mut(|(one, _), (next, _)| one.slot() == next.slot()) {
            let mut covered = [0; Op::COUNT];
            for (_, mark) in of_one_thread.iter_mut().rev() {
                let covered = &mut covered[mark.deed.op() as usize];
                (mark.bytes, *covered) = (mark.bytes & !*covered, mark.bytes | *covered);
            }
        }
        marks.retain(|(_, mark)| mark.bytes != 0);
        marks.reserve(marks.len() / 2 + 1);
        marks
    }

    /// Lets `change` take bytes out of each mark, and drops those that are left with none.
    #[inline(always)]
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

    /// Drops the marks and keeps their memory, since the next epoch is likely to need as much. False if the memory has
    /// lain unused, and should be freed.
    #[inline(always)]
    pub fn try_clear(&mut self) -> bool {
        let Some(marks) = &mut self.0 else { return true };
        let was_used = !marks.is_empty();
        marks.clear();
        was_used
    }
}
