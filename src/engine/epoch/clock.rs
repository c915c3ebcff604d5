//! One thread's side of the engine. Nothing here takes a lock until a conflict with a live epoch may change the graph.

use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use super::Epoch;
use super::graph::{Conflict, Graph, Outcome};
use super::intrusions::Told;
use super::peers::{Peer, Peers, Relevance};
use super::reach::MAX_CYCLES;
use super::slot::{Slot, Status, UNREACHED};
use crate::engine::access::Violation;
use crate::sync::AtomicU64;

/// The clock of one thread, and its open transaction.
pub struct Clock {
    epoch: Epoch,
    /// The time at which the open transaction began; 0 if there is none.
    began: u64,
    slot: Arc<Slot>,
    peers: Peers,
    told: Told,
    violation: Option<Box<Violation>>,
}

impl Clock {
    pub(super) fn new(index: u32, slot: Arc<Slot>) -> Clock {
        let epoch = Epoch::new(index, slot.status().time());
        let (peers, told) = Default::default();
        let mut clock = Clock { epoch, began: 0, slot, peers, told, violation: None };
        clock.tick();
        clock.publish();
        clock
    }

    #[inline]
    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    #[inline]
    pub fn time(&self) -> u64 {
        self.epoch.time()
    }

    /// The first epoch of the current transaction, which outside a region is a single event.
    #[inline]
    pub fn transaction(&self) -> Epoch {
        if self.began == 0 { self.epoch } else { Epoch::new(self.epoch.slot(), self.began) }
    }

    /// Whether the time is so near its limit that checking must stop. No single event ticks across the margin.
    #[inline]
    pub fn is_worn_out(&self) -> bool {
        self.time() > Epoch::MAX_TIME - (1 << 32)
    }

    #[inline]
    pub fn is_in_transaction(&self) -> bool {
        self.began != 0
    }

    #[inline]
    pub fn open_transaction(&self) -> Option<Epoch> {
        self.is_in_transaction().then(|| self.transaction())
    }

    /// Whether the current epoch is live. If it is not, accesses need only look for conflicts, and leave no marks.
    #[inline]
    pub fn is_recording(&self) -> bool {
        self.began != 0 || self.is_reached()
    }

    /// Whether another thread's open transaction reaches the current epoch.
    #[inline]
    pub fn is_reached(&self) -> bool {
        self.floor().load(Acquire) != UNREACHED
    }

    /// The earliest time of this thread that another's open transaction reaches, or `u64::MAX`.
    #[inline]
    pub fn floor(&self) -> &AtomicU64 {
        &self.slot.floor
    }

    /// While this stays the same and the thread is recording, an access that it has made need not be made again.
    #[inline]
    pub fn stamp(&self) -> &AtomicU64 {
        self.slot.stamp()
    }

    /// Outside a transaction, [`Clock::publish`] must follow.
    #[inline]
    pub(super) fn tick(&mut self) {
        self.epoch = Epoch(self.epoch.0 + 1);
        self.slot.change_own_stamp();
    }

    /// Shows others the time. Whoever sees it above the floor takes it for dead, so the floor must be in place first.
    #[inline]
    pub(super) fn publish(&self) {
        if self.began == 0 {
            self.slot.publish(self.time(), false);
        }
    }

    /// Begins a transaction or, inside one, marks the begin of a nested region.
    #[inline(always)]
    pub fn begin(&mut self) {
        if self.began == 0 {
            self.began = self.time() + 1;
            self.slot.publish(self.began, true);
        }
        self.tick();
    }

    /// Ends the open transaction. What follows keeps its epoch: whatever reaches either reaches both.
    #[inline]
    pub fn end(&mut self, graph: &Graph) {
        self.began = 0;
        if self.slot.close(self.time()) {
            graph.remove(self.epoch.slot());
        }
    }

    /// [`Clock::end`], if that needs no lock.
    #[inline]
    pub fn try_end(&mut self) -> bool {
        let has_ended = self.slot.try_close(self.began, self.time());
        if has_ended {
            self.began = 0;
        }
        has_ended
    }

    /// The first violation since the last call. Later ones are among its others.
    #[inline]
    pub fn take_violation(&mut self) -> Option<Box<Violation>> {
        self.violation.take()
    }

    /// Whether `epoch` is this thread's.
    #[inline]
    pub(super) fn owns(&self, epoch: Epoch) -> bool {
        epoch.slot() == self.epoch.slot()
    }

    /// This thread's earlier epochs are dead.
    #[inline]
    pub fn earliest_live(&self) -> Epoch {
        let open = if self.began == 0 { Epoch::MAX_TIME } else { self.began };
        Epoch::new(self.epoch.slot(), open.min(self.floor().load(Acquire)))
    }

    /// Whether `epoch` is known to be dead without a look at any other thread.
    #[inline(always)]
    pub(super) fn knows_dead(&self, epoch: Epoch) -> bool {
        if self.owns(epoch) {
            return epoch.0 < self.earliest_live().0;
        }
        self.peers.get(epoch.slot()).is_some_and(|peer| epoch.time() < peer.dead_before)
    }

    #[inline]
    pub fn is_live(&mut self, graph: &Graph, epoch: Epoch) -> bool {
        self.relevance(graph, epoch) != Relevance::Dead
    }

    #[inline(always)]
    pub(super) fn relevance(&mut self, graph: &Graph, epoch: Epoch) -> Relevance {
        self.known_relevance(epoch).unwrap_or_else(|| self.peer(graph, epoch.slot()).look_again(epoch.time()))
    }

    /// [`Clock::relevance`], if that takes no allocation.
    #[inline(always)]
    pub(super) fn known_relevance(&mut self, epoch: Epoch) -> Option<Relevance> {
        if self.owns(epoch) {
            return Some(if self.knows_dead(epoch) { Relevance::Dead } else { Relevance::Subsumed });
        }
        Some(self.peers.get_mut(epoch.slot())?.relevance(epoch.time()))
    }

    /// Whether a conflict with `epoch` is known to change nothing: it is this thread's, dead, or absorbed already.
    /// Which of them is as good as random, so there is no branch to mispredict.
    #[inline(always)]
    pub(super) fn is_subsumed(&self, epoch: Epoch) -> bool {
        let Some(peer) = self.peers.in_place_of(epoch.slot()) else { return self.owns(epoch) };
        self.owns(epoch) | (peer.slot == epoch.slot()) & (epoch.time() < peer.subsumed_before)
    }

    /// Looks at the other thread that made `epoch`. Its epochs before the result are subsumed.
    #[cfg(feature = "jvm")]
    pub fn subsumed_before(&mut self, graph: &Graph, epoch: Epoch) -> Epoch {
        let peer = self.peer(graph, epoch.slot());
        peer.look_again(epoch.time());
        Epoch::new(epoch.slot(), peer.subsumed_before)
    }

    #[inline]
    fn peer(&mut self, graph: &Graph, slot: u32) -> &mut Peer {
        if self.peers.get(slot).is_none() {
            self.peers.insert(Peer::new(slot, graph.slot(slot)), (self.epoch.slot(), &self.slot));
        }
        self.peers.get_mut(slot).expect("it has just been put there")
    }

    /// Tells the thread of `epoch` that a mark which it left then no longer stands for its next access.
    /// Returns that thread's status, if the mark is in its open transaction.
    pub(super) fn disturb(&mut self, graph: &Graph, epoch: Epoch) -> Option<Status> {
        let peer = self.peer(graph, epoch.slot());
        if epoch.time() < peer.ended_before {
            return None;
        }
        let status = peer.shared.status();
        peer.ended_before = status.time();
        if epoch.time() < status.time() {
            return None;
        }
        peer.shared.change_stamp();
        status.is_open().then_some(status)
    }

    /// Orders this thread's current event after another thread's earlier one.
    pub(super) fn conflict(&mut self, graph: &Graph, conflict: Conflict) {
        let source = conflict.source.slot();
        let open = self.disturb(graph, conflict.source);
        let unseen = open.is_some_and(|status| status.holds_unseen(conflict.source.time()));
        let intrudes = open.is_some() && self.told.admits(&conflict);
        if unseen || intrudes || !self.peer(graph, source).is_absorbed() {
            match graph.add_edge(self, conflict, intrudes) {
                Outcome::Cycle(violation) => return self.keep(violation),
                Outcome::Absorbed(version) => self.peer(graph, source).absorbed = version,
                Outcome::Noted => return,
            }
        }
        self.peer(graph, source).subsume_ended();
    }

    #[cold]
    fn keep(&mut self, mut violation: Violation) {
        match &mut self.violation {
            None => self.violation = Some(Box::new(violation)),
            Some(first) if first.others.len() < 2 * MAX_CYCLES => {
                let others = std::mem::take(&mut violation.others);
                first.others.extend(std::iter::once(violation).chain(others));
            }
            Some(_) => {}
        }
    }

    /// Skips ahead to `ticks` before the clock wears out.
    #[cfg(test)]
    pub fn age(&mut self, ticks: u64) {
        self.epoch = Epoch::new(self.epoch.slot(), Epoch::MAX_TIME - (1 << 32) - ticks - 1);
        self.tick();
        self.publish();
    }
}
