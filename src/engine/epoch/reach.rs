//! How far one open transaction reaches, and by which edges.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Epoch;
use crate::engine::access::Edge;

/// An edge, with the slot of the thread that it leaves.
pub struct Link {
    pub source: u32,
    pub edge: Edge,
}

/// Where a transaction first gets into another thread.
#[derive(Clone)]
struct Arrival {
    time: u64,
    link: Arc<Link>,
    /// A later conflict on a variable, straight from the transaction. It says more than a link through a lock does.
    data: Option<Edge>,
}

/// The vector `first` of one open transaction.
pub struct Reach {
    begin: Epoch,
    arrivals: FxHashMap<u32, Arrival>,
}

impl Reach {
    pub fn new(begin: Epoch) -> Reach {
        Reach { begin, arrivals: FxHashMap::default() }
    }

    pub fn owner(&self) -> u32 {
        self.begin.slot()
    }

    /// The earliest time that is reached in another thread's slot.
    pub fn arrival(&self, slot: u32) -> Option<u64> {
        self.arrivals.get(&slot).map(|arrival| arrival.time)
    }

    /// The slots of the other threads that are reached.
    pub fn slots(&self) -> impl Iterator<Item = u32> {
        self.arrivals.keys().copied()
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
        let direct = Arrival { time: target.time(), link: link.clone(), data: None };
        let indirect = beyond.into_iter().flat_map(|reach| &reach.arrivals).map(|(&slot, arrival)| (slot, arrival));
        for (slot, arrival) in std::iter::once((target.slot(), &direct)).chain(indirect) {
            let epoch = Epoch::new(slot, arrival.time);
            if !self.reaches(epoch) {
                self.arrivals.insert(slot, Arrival { data: None, ..arrival.clone() });
                gained(epoch);
            }
        }
    }

    /// Whether the way into `slot` is known only through locks and threads.
    pub fn lacks_data_edge(&self, slot: u32) -> bool {
        self.arrivals.get(&slot).is_some_and(|way| way.data.is_none() && !way.link.edge.to.deed.op().is_data())
    }

    pub fn set_data_edge(&mut self, slot: u32, edge: Edge) {
        self.arrivals.entry(slot).and_modify(|arrival| arrival.data = Some(edge));
    }

    /// The cycle that `closing` would make. Links form a tree, because closing edges never enter the graph.
    pub fn cycle(&self, closing: &Link) -> Vec<Edge> {
        let mut cycle = vec![closing.edge];
        let (mut slot, mut leaves_at) = (closing.source, closing.edge.from.time);
        while let Some(arrival) = self.arrivals.get(&slot) {
            if let Some(data) = arrival.data.filter(|data| data.to.time <= leaves_at) {
                cycle.push(data);
                break;
            }
            cycle.push(arrival.link.edge);
            (slot, leaves_at) = (arrival.link.source, arrival.link.edge.from.time);
            assert!(cycle.len() <= self.arrivals.len() + 1, "the links of a transaction form a loop");
        }
        cycle.reverse();
        cycle
    }
}
