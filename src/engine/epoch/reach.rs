//! How far one node of the [graph](super::precedence) reaches directly, and by which edges.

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

/// The vector `first` of one transaction, as far as it goes without passing through another node.
#[derive(Default)]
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
    /// Makes an emptied one that of the transaction which begins at `begin`.
    pub fn restart(&mut self, begin: Epoch) {
        (self.begin, self.interrupted_at) = (begin, 0);
    }

    /// It keeps a little memory for the next transaction.
    pub fn emptied(mut self) -> Reach {
        const KEPT: usize = 8;
        self.arrivals.clear();
        self.arrivals.shrink_to(KEPT);
        self
    }

    pub fn begin(&self) -> Epoch {
        self.begin
    }

    pub fn owner(&self) -> u32 {
        self.begin.slot()
    }

    /// The earliest time that is reached in another thread's slot.
    pub fn arrival(&self, slot: u32) -> Option<u64> {
        self.arrivals.get(&slot).map(|arrival| arrival.time)
    }

    pub fn arrivals(&self) -> impl ExactSizeIterator<Item = (Epoch, &Arc<Link>)> {
        self.arrivals.iter().map(|(&slot, arrival)| (Epoch::new(slot, arrival.time), &arrival.link))
    }

    pub fn reaches(&self, epoch: Epoch) -> bool {
        let first = if epoch.slot() == self.owner() { Some(self.begin.time()) } else { self.arrival(epoch.slot()) };
        first.is_some_and(|first| first <= epoch.time())
    }

    /// Takes in `target`, which it does not reach yet, by `link`. Returns the later time from which it reached that
    /// slot.
    pub fn arrive(&mut self, target: Epoch, link: &Arc<Link>) -> Option<u64> {
        let (later, intrusions) = self.arrivals.remove(&target.slot()).map(|it| (it.time, it.intrusions)).unzip();
        let arrival = Arrival { time: target.time(), link: link.clone(), intrusions: intrusions.unwrap_or_default() };
        self.arrivals.insert(target.slot(), arrival);
        later
    }

    /// Keeps an `edge` from this transaction into the transaction `target`, which it reaches.
    pub fn add_intrusion(&mut self, target: Epoch, edge: Edge) {
        let intrusion = Intrusion::new(edge, target.time());
        self.arrivals.entry(target.slot()).and_modify(|arrival| arrival.intrusions.add(intrusion));
    }

    /// Drops this transaction's own edges that are `void`. A thread that one of them led into is reached from its
    /// earliest other intrusion on, or not at all. Returns the arrivals that are gone.
    pub fn withdraw(&mut self, is_void: &dyn Fn(&Edge) -> bool) -> Vec<Epoch> {
        let (owner, mut lost) = (self.owner(), Vec::new());
        self.arrivals.values_mut().for_each(|arrival| arrival.intrusions.remove(is_void));
        self.left_out.values_mut().for_each(|(_, edges)| edges.remove(is_void));
        let is_broken = |reach: &Reach, link: &Link| {
            !reach.reaches(Epoch::new(link.source, link.edge.from.time))
                || (link.source == owner && is_void(&link.edge))
        };
        while let Some((&slot, _)) = self.arrivals.iter().find(|(_, arrival)| is_broken(self, &arrival.link)) {
            let Arrival { time, intrusions, .. } = self.arrivals.remove(&slot).expect("it has just been found");
            let earliest = intrusions.until(u64::MAX).min_by_key(|it| it.edge.to.time);
            if let Some(Intrusion { edge, began, .. }) = earliest {
                let link = Arc::new(Link { source: owner, edge });
                self.arrivals.insert(slot, Arrival { time: began, link, intrusions });
            }
            lost.push(Epoch::new(slot, time));
        }
        lost
    }

    /// Keeps an `edge` from this transaction into `slot` that was left out. True if it is the first.
    pub fn add_left_out(&mut self, slot: u32, edge: Edge) -> bool {
        let is_first = !self.has_left_out(slot);
        let (_, edges) = self.left_out.entry(slot).or_insert_with(|| (edge.to.time, Intrusions::default()));
        edges.add(Intrusion::new(edge, edge.to.time));
        is_first
    }

    pub fn has_left_out(&self, slot: u32) -> bool {
        self.left_out.contains_key(&slot)
    }

    /// Forgets those edges, and returns their slots.
    pub fn take_left_out(&mut self) -> impl Iterator<Item = u32> + use<> {
        std::mem::take(&mut self.left_out).into_keys()
    }

    /// Whether the owner's `conflict` closes a cycle with an edge that was left out.
    pub fn comes_back_by(&self, conflict: &Conflict) -> bool {
        self.left_out_before(conflict).next().is_some()
    }

    /// The edges that were left out, on the variable of `conflict`, and lead to its source.
    fn left_out_before(&self, conflict: &Conflict) -> impl Iterator<Item = Intrusion> {
        let edges = self.left_out.get(&conflict.source.slot()).filter(|_| conflict.later.op().is_data());
        let earlier = edges.into_iter().flat_map(|(_, edges)| edges.until(conflict.source.time()));
        earlier.filter(|start| start.edge.object == conflict.object)
    }

    /// The cycles that `conflict` closes, under the most telling one. `closing` is its link. `path` has the
    /// nodes from this one to the conflict's source, or none if only an edge that was left out leads there.
    pub fn violation(&self, conflict: &Conflict, closing: &Link, path: &[&Reach]) -> Violation {
        let (way_back, mut starts) =
            if path.is_empty() { (vec![closing.edge], Vec::new()) } else { self.ways_to(closing, path) };
        starts.extend(self.left_out_before(conflict).map(|start| (start, 1)));
        let Edge { to, object, .. } = closing.edge;
        // Marks of one time have no order, so among them the sort keeps the step that the intruder met last.
        starts.sort_by_key(|&(start, length)| {
            let ((is_data, is_taken), from) = (start.weight(), start.edge.from);
            let returns = start.edge.object == object && is_data == to.op_site.op().is_data();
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
    fn ways_to(&self, closing: &Link, path: &[&Reach]) -> (Vec<Edge>, Vec<(Intrusion, usize)>) {
        let (mut way_back, mut starts, mut link) = (Vec::new(), Vec::new(), closing);
        for node in path.iter().rev() {
            let longest = way_back.len() + node.arrivals.len();
            while let Some(arrival) = node.arrivals.get(&link.source) {
                way_back.push(link.edge);
                let intrusions = self.arrivals.get(&link.source).map(|it| it.intrusions.until(link.edge.from.time));
                starts.extend(intrusions.into_iter().flatten().map(|start| (start, way_back.len())));
                link = &arrival.link;
                assert!(way_back.len() <= longest, "the links of a transaction form a loop");
            }
        }
        if !starts.iter().any(|(start, _)| start.edge == link.edge) {
            starts.push((Intrusion::new(link.edge, link.edge.to.time), way_back.len()));
        }
        (way_back, starts)
    }
}
