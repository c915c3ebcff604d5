//! The accesses to one variable or lock of a trace. It has no bytes to tell apart, so it is lighter than a `Line`.

use std::hint::select_unpredictable;

use prefetch_index::prefetch_index;

use super::graph::Conflict;
use super::{Clock, Epoch, Graph};
use crate::engine::access::{Deed, Op};

/// An operation that later ones may conflict with. Times start at 1, so the default is dead from the start.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    pub epoch: Epoch,
    pub deed: Deed,
}

impl Mark {
    /// Orders `later`, which the thread of `clock` does to `object`, after this mark.
    #[inline(always)]
    pub fn precede(self, graph: &Graph, clock: &mut Clock, later: Deed, object: u32) {
        if !clock.is_old_news(self.epoch) {
            self.tell_graph(graph, clock, later, object);
        }
    }

    #[inline(never)]
    fn tell_graph(self, graph: &Graph, clock: &mut Clock, later: Deed, object: u32) {
        if clock.is_live(graph, self.epoch) {
            clock.conflict(graph, Conflict { source: self.epoch, earlier: self.deed, later, object: object.into() });
        }
    }
}

/// One cache line.
#[derive(Default)]
#[repr(align(64))]
pub struct Object {
    /// The latest write or release.
    change: Mark,
    /// The latest read since then.
    read: Mark,
    /// The reads between the two. Some may be dead, or have a later one by the same thread.
    earlier_reads: Vec<Mark>,
}

impl Object {
    /// Does `deed`, whose operation is `op`, to the object with this `number`.
    #[inline(always)]
    pub fn access(&mut self, graph: &Graph, clock: &mut Clock, op: Op, deed: Deed, number: u32) {
        if op != Op::Release {
            self.change.precede(graph, clock, deed, number);
        }
        if op == Op::Write {
            self.earlier_reads.drain(..).for_each(|read| read.precede(graph, clock, deed, number));
            std::mem::take(&mut self.read).precede(graph, clock, deed, number);
        }
        let mark = Mark { epoch: clock.epoch(), deed };
        if op == Op::Read {
            let previous = std::mem::replace(&mut self.read, mark);
            if !clock.owns(previous.epoch) && previous.epoch.time() != 0 && !clock.knows_dead(previous.epoch) {
                self.keep(previous, graph, clock);
            }
        } else if op.leaves_mark() {
            self.change = mark;
        }
    }

    #[inline]
    fn keep(&mut self, read: Mark, graph: &Graph, clock: &mut Clock) {
        if self.earlier_reads.len() == self.earlier_reads.capacity() {
            self.make_room(graph, clock);
        }
        self.earlier_reads.push(read);
    }

    /// Leaves each thread's latest live read, and room for as many again. This bounds the list.
    #[cold]
    fn make_room(&mut self, graph: &Graph, clock: &mut Clock) {
        let reads = &mut self.earlier_reads;
        reads.sort_unstable_by_key(|read| std::cmp::Reverse(read.epoch.0));
        reads.dedup_by_key(|read| read.epoch.slot());
        reads.retain(|read| clock.is_live(graph, read.epoch));
        reads.reserve(reads.len().max(1));
    }

    /// Asks the processor for the earlier reads, if the next access may need them.
    #[inline]
    pub fn prefetch(&self) {
        // Asking for a list that has no memory would walk the page tables, each time anew.
        let has_list = (self.earlier_reads.capacity() != 0) & (self.read.epoch.time() != 0);
        prefetch_index(select_unpredictable(has_list, &self.earlier_reads[..], std::slice::from_ref(&self.read)), 0);
    }
}
