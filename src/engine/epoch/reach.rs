//! How far one open transaction reaches, and by which edges.

use std::cmp::Reverse;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Epoch;
use super::graph::Conflict;
use super::intrusions::{Intrusion, Intrusions};
use crate::engine::access::{Edge, Violation};

/// How many cycles one event is told with.
pub const MAX_CYCLES: usize = 16;

/// An edge, with the slot of the thread that it leaves.
pub struct Link {
    pub source: u32,
    pub edge: Edge,
}

/// Where a transaction first gets into another thread.
struct Arrival {
    time: u64,
    link: Arc<Link>,
    intrusions: Intrusions,
}

/// The vector `first` of one open transaction.
pub struct Reach {
    begin: Epoch,
    arrivals: FxHashMap<u32, Arrival>,
    /// By slot: the edges on data from this transaction that closed the other thread's cycle and so were left out, and
    /// the time of the first. Nothing is reached through them, but the owner may yet come back to their variables.
    left_out: FxHashMap<u32, (u64, Intrusions)>,
    /// The owner's time when it last came back from an interruption; 0 if it has had none.
    pub interrupted_at: u64,
}

impl Reach {
    pub fn new(begin: Epoch) -> Reach {
        Reach { begin, arrivals: FxHashMap::default(), left_out: FxHashMap::default(), interrupted_at: 0 }
    }

    pub fn owner(&self) -> u32 {
        self.begin.slot()
    }

    /// The earliest time that is reached in another thread's slot.
    fn arrival(&self, slot: u32) -> Option<u64> {
        self.arrivals.get(&slot).map(|arrival| arrival.time)
    }

    /// The earliest time that must stay live in another thread's slot.
    pub fn floor(&self, slot: u32) -> Option<u64> {
        self.arrival(slot).into_iter().chain(self.left_out.get(&slot).map(|&(time, _)| time)).min()
    }

    /// The slots that have one. Some may come twice.
    pub fn slots(&self) -> impl Iterator<Item = u32> {
        self.arrivals.keys().chain(self.left_out.keys()).copied()
    }

    pub fn touches(&self, slot: u32) -> bool {
        slot == self.owner() || self.arrivals.contains_key(&slot)
    }

    pub fn reaches(&self, epoch: Epoch) -> bool {
        let first = if epoch.slot() == self.owner() { Some(self.begin.time()) } else { self.arrival(epoch.slot()) };
        first.is_some_and(|first| first <= epoch.time())
    }

    /// Takes in `target`, by `link`, and all that the target's own transaction reaches. Announces each gain.
    pub fn extend(&mut self, target: Epoch, link: &Arc<Link>, beyond: Option<&Reach>, mut gained: impl FnMut(Epoch)) {
        let indirect = beyond.into_iter().flat_map(|reach| &reach.arrivals);
        let indirect = indirect.map(|(&slot, arrival)| (Epoch::new(slot, arrival.time), &arrival.link));
        for (epoch, link) in std::iter::once((target, link)).chain(indirect) {
            if !self.reaches(epoch) {
                let intrusions = self.arrivals.remove(&epoch.slot()).map(|later| later.intrusions).unwrap_or_default();
                self.arrivals.insert(epoch.slot(), Arrival { time: epoch.time(), link: link.clone(), intrusions });
                gained(epoch);
            }
        }
    }

    /// Keeps an `edge` from this transaction into `slot`, which it reaches.
    pub fn add_intrusion(&mut self, slot: u32, edge: Edge) {
        self.arrivals.entry(slot).and_modify(|arrival| arrival.intrusions.add(edge));
    }

    /// Drops this transaction's own edges that are `void`. A thread that one of them led into is reached from its
    /// earliest other intrusion on, or not at all. Returns the slots of such threads.
    pub fn withdraw(&mut self, is_void: &dyn Fn(&Edge) -> bool) -> Vec<u32> {
        let (owner, mut lost) = (self.owner(), Vec::new());
        self.arrivals.values_mut().for_each(|arrival| arrival.intrusions.remove(is_void));
        self.left_out.values_mut().for_each(|(_, edges)| edges.remove(is_void));
        let is_broken = |reach: &Reach, link: &Link| {
            !reach.reaches(Epoch::new(link.source, link.edge.from.time))
                || (link.source == owner && is_void(&link.edge))
        };
        while let Some((&slot, _)) = self.arrivals.iter().find(|(_, arrival)| is_broken(self, &arrival.link)) {
            let Arrival { intrusions, .. } = self.arrivals.remove(&slot).expect("it has just been found");
            let earliest = intrusions.until(u64::MAX).map(|it| it.edge).min_by_key(|edge| edge.to.time);
            if let Some(edge) = earliest {
                let link = Arc::new(Link { source: owner, edge });
                self.arrivals.insert(slot, Arrival { time: edge.to.time, link, intrusions });
            }
            lost.push(slot);
        }
        lost
    }

    /// Keeps an `edge` from this transaction into `slot` that was left out. True if it is the first.
    pub fn add_left_out(&mut self, slot: u32, edge: Edge) -> bool {
        let is_first = !self.has_left_out(slot);
        self.left_out.entry(slot).or_insert_with(|| (edge.to.time, Intrusions::default())).1.add(edge);
        is_first
    }

    pub fn has_left_out(&self, slot: u32) -> bool {
        self.left_out.contains_key(&slot)
    }

    /// Whether the owner's `conflict` closes a cycle.
    pub fn is_closed_by(&self, conflict: &Conflict) -> bool {
        self.reaches(conflict.source) || self.left_out_before(conflict).next().is_some()
    }

    /// The edges that were left out, on the variable of `conflict`, and lead to its source.
    fn left_out_before(&self, conflict: &Conflict) -> impl Iterator<Item = Intrusion> {
        let edges = self.left_out.get(&conflict.source.slot()).filter(|_| conflict.later.op().is_data());
        let earlier = edges.into_iter().flat_map(|(_, edges)| edges.until(conflict.source.time()));
        earlier.filter(|start| start.edge.object == conflict.object)
    }

    /// The cycles that `conflict` closes, under the most telling one. `closing` is its link.
    pub fn violation(&self, conflict: &Conflict, closing: &Link) -> Violation {
        let (way_back, mut starts) =
            if self.reaches(conflict.source) { self.ways_to(closing) } else { (vec![closing.edge], Vec::new()) };
        starts.extend(self.left_out_before(conflict).map(|start| (start, 1)));
        let Edge { to, object, .. } = closing.edge;
        // Marks of one time have no order, so among them the sort keeps the step that the intruder met last.
        starts.sort_by_key(|&(start, length)| {
            let ((is_data, is_taken), from) = (start.weight(), start.edge.from);
            let returns = start.edge.object == object && is_data == to.deed.op().is_data();
            Reverse((is_data, returns, from.time > self.interrupted_at, is_taken, Reverse(length), from.time))
        });
        let mut cycles = starts.into_iter().take(MAX_CYCLES).map(|(start, length)| {
            let cycle = std::iter::once(start.edge).chain(way_back[..length].iter().rev().copied()).collect();
            Violation { is_overwritten: start.is_overwritten, ..Violation::new(to, object, cycle) }
        });
        let best = cycles.next().expect("the links lead back to the transaction");
        Violation { others: cycles.collect(), ..best }
    }

    /// The links from `closing` back to this transaction, and each first edge that a cycle could have, with how many
    /// of those links follow it. Links form a tree, because closing edges never enter the graph.
    fn ways_to(&self, closing: &Link) -> (Vec<Edge>, Vec<(Intrusion, usize)>) {
        let (mut way_back, mut starts, mut link) = (Vec::new(), Vec::new(), closing);
        while let Some(arrival) = self.arrivals.get(&link.source) {
            way_back.push(link.edge);
            starts.extend(arrival.intrusions.until(link.edge.from.time).map(|start| (start, way_back.len())));
            link = &arrival.link;
            assert!(way_back.len() <= self.arrivals.len(), "the links of a transaction form a loop");
        }
        if !starts.iter().any(|(start, _)| start.edge == link.edge) {
            starts.push((Intrusion::new(link.edge), way_back.len()));
        }
        (way_back, starts)
    }
}
