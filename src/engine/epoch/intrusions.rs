//! The edges that lead straight from an open transaction into one other thread. The verdict needs none of them: they
//! let a cycle be told from the step that mattered, and not from the first that happened to conflict.

use rustc_hash::FxHashMap;

use super::Epoch;
use super::graph::Conflict;
use crate::engine::access::{Edge, Op, OpSite};

/// One step of the transaction, and the other thread's first conflict with it.
#[derive(Clone, Copy)]
pub struct Intrusion {
    pub edge: Edge,
    /// When the other thread's transaction began. The edge leads into all of that.
    pub began: u64,
    /// The step was a write, and the other thread has written there too.
    pub is_overwritten: bool,
}

impl Intrusion {
    pub fn new(edge: Edge, began: u64) -> Intrusion {
        Intrusion { edge, began, is_overwritten: edge.from.op_site.is(Op::Write) && edge.to.op_site.is(Op::Write) }
    }

    /// Data says more than a lock, and a value that one thread took from another more than one that both updated.
    pub fn weight(&self) -> (bool, bool) {
        (self.edge.from.op_site.op().is_data(), !self.is_overwritten)
    }
}

/// Oldest first.
#[derive(Default)]
pub struct Intrusions(Vec<Intrusion>);

impl Intrusions {
    /// Of each weight, so that no number of counters can push a check out.
    const KEPT: usize = 16;

    pub fn add(&mut self, new: Intrusion) {
        let edge = new.edge;
        let is_same_step =
            |old: &Intrusion| old.edge.from.op_site == edge.from.op_site && old.edge.object == edge.object;
        if let Some(index) = self.0.iter().position(is_same_step) {
            if self.0[index].edge.from.time >= edge.from.time {
                self.0[index].is_overwritten |= new.is_overwritten;
                return;
            }
            self.0.remove(index);
        }
        self.0.push(new);
        for is_overwritten in [false, true] {
            let weight = Intrusion { is_overwritten, ..new }.weight();
            let mut alike = (0..).zip(&self.0).filter(|(_, old)| old.weight() == weight);
            if let Some((oldest, _)) = alike.next().filter(|_| alike.count() >= Self::KEPT) {
                self.0.remove(oldest);
            }
        }
    }

    pub fn remove(&mut self, is_void: impl Fn(&Edge) -> bool) {
        self.0.retain(|intrusion| !is_void(&intrusion.edge));
    }

    /// Those that came no later than `time` on the other thread's clock, newest first.
    pub fn until(&self, time: u64) -> impl Iterator<Item = Intrusion> {
        self.0.iter().rev().copied().filter(move |intrusion| intrusion.edge.to.time <= time)
    }
}

/// How often one thread has told the graph of a conflict with each step of others' open transactions. Telling takes the
/// graph's lock, so a loop must not do it every time.
#[derive(Default)]
pub struct Told {
    times: FxHashMap<(Epoch, OpSite, Op), u8>,
    /// The latest that was refused. A loop meets the same one again and again.
    refused: Option<(Epoch, OpSite, Op)>,
}

impl Told {
    /// One site may touch several variables.
    const TIMES: u8 = 8;
    const STEPS: usize = 1024;

    /// Counts `conflict`, and tells whether it is worth keeping as an intrusion.
    #[inline]
    pub fn admits(&mut self, conflict: &Conflict) -> bool {
        let key = (conflict.source, conflict.earlier, conflict.later.op());
        self.refused != Some(key) && self.count(key)
    }

    #[inline(never)]
    fn count(&mut self, key: (Epoch, OpSite, Op)) -> bool {
        if self.times.len() == Self::STEPS {
            self.times.clear();
        }
        let times = self.times.entry(key).or_default();
        if *times == Self::TIMES {
            self.refused = Some(key);
            return false;
        }
        *times += 1;
        true
    }
}
