//! The accesses to the variables and locks of a trace. With no bytes to tell apart, they are lighter than lines.

use prefetch_index::prefetch_index;
use rustc_hash::FxHashMap;

use super::graph::Conflict;
use super::peers::Relevance;
use super::{Clock, Epoch, Graph};
use crate::engine::access::{Op, OpSite};
use crate::engine::grow_to;

/// An operation that later ones may conflict with. Times start at 1, so the default is dead from the start.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    pub epoch: Epoch,
    pub op_site: OpSite,
}

impl Mark {
    /// Orders `later`, which the thread of `clock` does to `object`, after this mark.
    #[inline]
    pub fn precede(self, graph: &Graph, clock: &mut Clock, later: OpSite, object: u32) {
        if !clock.is_subsumed(self.epoch) {
            self.tell_graph(graph, clock, later, object);
        }
    }

    #[inline(never)]
    fn tell_graph(self, graph: &Graph, clock: &mut Clock, later: OpSite, object: u32) {
        if clock.is_live(graph, self.epoch) {
            clock.conflict(graph, Conflict { source: self.epoch, earlier: self.op_site, later, object: object.into() });
        }
    }
}

/// Half a cache line.
#[derive(Default)]
#[repr(align(32))]
struct Object {
    /// The latest write or release.
    change: Mark,
    /// The latest read since then.
    read: Mark,
}

/// The variables or the locks of a trace, by number.
#[derive(Default)]
pub struct Objects {
    latest: Vec<Object>,
    /// For the few objects that have any: the reads between the two latest marks that the later one does not stand for.
    /// Some may be dead, or have a later one by the same thread.
    earlier_reads: FxHashMap<u32, Vec<Mark>>,
    /// A bit for each object that has.
    has_earlier_reads: Vec<u64>,
}

fn place_of_bit(number: u32) -> (usize, u64) {
    ((number / u64::BITS) as usize, 1 << (number % u64::BITS))
}

impl Objects {
    /// An access to the object with this `number`. `op` is that of `op_site`, given apart so that it is a constant.
    #[inline(always)]
    pub fn access(&mut self, graph: &Graph, clock: &mut Clock, op: Op, op_site: OpSite, number: u32) {
        let mut object = grow_to(&mut self.latest, number as usize);
        if op != Op::Release {
            object.change.precede(graph, clock, op_site, number);
        }
        if op == Op::Write {
            let (word, bit) = place_of_bit(number);
            if self.has_earlier_reads.get(word).is_some_and(|bits| bits & bit != 0) {
                self.follow_earlier_reads(graph, clock, op_site, number);
                object = &mut self.latest[number as usize];
            }
            std::mem::take(&mut object.read).precede(graph, clock, op_site, number);
        }
        let mark = Mark { epoch: clock.epoch(), op_site };
        if op == Op::Read {
            let previous = std::mem::replace(&mut object.read, mark);
            // Whatever reaches a subsumed read reaches this one too.
            if !clock.is_subsumed(previous.epoch) {
                self.keep(previous, graph, clock, number);
            }
        } else if op.leaves_mark() {
            object.change = mark;
        }
    }

    #[inline(never)]
    fn follow_earlier_reads(&mut self, graph: &Graph, clock: &mut Clock, write: OpSite, number: u32) {
        let (word, bit) = place_of_bit(number);
        self.has_earlier_reads[word] &= !bit;
        let reads = self.earlier_reads.remove(&number).unwrap_or_default();
        reads.into_iter().for_each(|read| read.precede(graph, clock, write, number));
    }

    #[inline(never)]
    fn keep(&mut self, read: Mark, graph: &Graph, clock: &mut Clock, number: u32) {
        if clock.relevance(graph, read.epoch) != Relevance::Relevant {
            return;
        }
        let ((word, bit), reads) = (place_of_bit(number), self.earlier_reads.entry(number).or_default());
        *grow_to(&mut self.has_earlier_reads, word) |= bit;
        if reads.len() == reads.capacity() {
            make_room(reads, graph, clock);
        }
        reads.push(read);
    }

    /// Asks the processor for an object.
    #[inline]
    pub fn prefetch(&self, number: u32) {
        prefetch_index(&self.latest, number as usize);
    }
}

/// Leaves each thread's latest live read, and room for as many again. This bounds the list.
#[cold]
fn make_room(reads: &mut Vec<Mark>, graph: &Graph, clock: &mut Clock) {
    reads.sort_unstable_by_key(|read| std::cmp::Reverse(read.epoch.0));
    reads.dedup_by_key(|read| read.epoch.slot());
    reads.retain(|read| clock.is_live(graph, read.epoch));
    reads.reserve(reads.len().max(1));
}
