//! One thread's means of changing cells: its clock, and the memory that it has given to their lines.
//!
//! Invariant: each overflow list that is allocated here is queued, so that it is freed once its marks are dead.

#[cfg(feature = "jvm")]
mod deferred;
mod recycling;

use self::recycling::OverflowQueue;
use super::page::{Cell, Page};
use super::shadow::Shadow;
use crate::engine::access::{Label, Op, OpSite, Site};
use crate::engine::epoch::{Clock, Graph, Line, Summary};

/// The error is why checking cannot go on.
pub type Outcome<T = ()> = Result<T, &'static str>;

pub const OUT_OF_MEMORY: &str = "out of memory";

pub struct Marker {
    pub clock: Clock,
    /// That of the outermost region.
    pub label: Label,
    pub graph: &'static Graph,
    /// A copy of the handle, which saves the hot path a load.
    pub shadow: Shadow,
    overflows: OverflowQueue,
}

impl Marker {
    pub fn new(clock: Clock, graph: &'static Graph, shadow: Shadow) -> Marker {
        Marker { clock, label: Label::NONE, graph, shadow, overflows: OverflowQueue::default() }
    }

    #[inline]
    pub fn slot(&self) -> u32 {
        self.clock.epoch().slot()
    }

    #[inline]
    pub fn op_site(&self, op: Op, site: Site) -> OpSite {
        OpSite::new(op, site, self.label)
    }

    #[inline]
    pub fn make_page(&self, address: u64) -> Outcome<Page> {
        self.shadow.find_or_make(address).ok_or(OUT_OF_MEMORY)
    }

    /// [`Cell::update`], for a change that may give the line an overflow list.
    #[inline(always)]
    pub fn update(&mut self, cell: &'static Cell, change: impl FnOnce(&mut Self, &mut Line, Summary) -> Summary) {
        let mut made_overflow = false;
        cell.update(
            #[inline(always)]
            |line, summary| {
                let had_overflow = line.has_overflow();
                let summary = change(self, line, summary);
                made_overflow = line.has_overflow() && !had_overflow;
                summary
            },
        );
        if made_overflow {
            self.overflows.add(cell, self.graph, &mut self.clock);
        }
    }

    /// The thread will do nothing more.
    pub fn retire(&mut self) {
        self.overflows.drain(self.graph, &mut self.clock);
        self.graph.retire(&mut self.clock);
    }
}
