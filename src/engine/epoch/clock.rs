//! One thread's side of the engine. Nothing here takes a lock until a conflict with a live epoch brings news.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::Epoch;
use super::graph::{Conflict, Graph, Outcome};
use super::slot::{Slot, UNREACHED};
use crate::engine::access::Violation;
use crate::sync::AtomicU64;

/// Slots beyond this many share places in the cache of peers.
const MAX_PEERS: usize = 256;

/// What was last seen of another thread. Each fact stays true once it is, so a stale one only costs a second look.
#[derive(Clone, Copy, Default)]
struct Peer {
    slot: u32,
    dead_before: u64,
    /// Earlier times are in transactions that have ended.
    ended_before: u64,
    /// See [`Outcome::Absorbed`].
    absorbed: u64,
}

/// The clock of one thread, and its open transaction.
pub struct Clock {
    epoch: Epoch,
    /// The time at which the open transaction began; 0 if there is none.
    began: u64,
    slot: Arc<Slot>,
    peers: Vec<Peer>,
    violation: Option<Box<Violation>>,
}

impl Clock {
    pub(super) fn new(index: u32, slot: Arc<Slot>) -> Clock {
        let epoch = Epoch::new(index, slot.status().time());
        let mut clock = Clock { epoch, began: 0, slot, peers: Vec::new(), violation: None };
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
    pub fn transaction(&self) -> Epoch {
        if self.began == 0 { self.epoch } else { Epoch::new(self.epoch.slot(), self.began) }
    }

    /// Whether the time is so near its limit that checking must stop. No single event ticks across the margin.
    #[inline]
    pub fn is_worn_out(&self) -> bool {
        self.time() > Epoch::MAX_TIME - (1 << 32)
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

    /// Makes every access worth repeating.
    #[inline]
    pub fn change_stamp(&self) {
        self.slot.change_stamp();
    }

    /// Outside a transaction, [`Clock::publish`] must follow.
    #[inline]
    pub(super) fn tick(&mut self) {
        self.epoch = Epoch(self.epoch.0 + 1);
        self.change_stamp();
    }

    /// Shows others the time. Whoever sees it above the floor takes it for dead, so the floor must be in place first.
    #[inline]
    pub(super) fn publish(&self) {
        if self.began == 0 {
            self.slot.publish(self.time(), false);
        }
    }

    /// Begins a transaction or, inside one, marks the begin of a nested region.
    #[inline]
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

    /// The first violation since the last call.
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
        let peer = self.peers.get(epoch.slot() as usize % MAX_PEERS);
        peer.is_some_and(|peer| peer.slot == epoch.slot() && epoch.time() < peer.dead_before)
    }

    #[inline]
    pub(super) fn is_live(&mut self, graph: &Graph, epoch: Epoch) -> bool {
        !self.knows_dead(epoch) && (self.owns(epoch) || self.is_still_live(graph, epoch))
    }

    /// Whether a conflict with `epoch` is known to change nothing: it is this thread's, dead, or absorbed already.
    /// Which of them is as good as random, so there is no branch to mispredict.
    #[inline]
    pub(super) fn is_old_news(&self, graph: &Graph, epoch: Epoch) -> bool {
        let Some(peer) = self.peers.get(epoch.slot() as usize % MAX_PEERS) else { return self.owns(epoch) };
        let is_absorbed = peer.absorbed == graph.slot(epoch.slot()).version.load(Relaxed);
        let old_before = peer.dead_before.max(std::hint::select_unpredictable(is_absorbed, peer.ended_before, 0));
        let old_before = std::hint::select_unpredictable(peer.slot == epoch.slot(), old_before, 0);
        epoch.time() < std::hint::select_unpredictable(self.owns(epoch), u64::MAX, old_before)
    }

    fn is_still_live(&mut self, graph: &Graph, epoch: Epoch) -> bool {
        let slot = graph.slot(epoch.slot());
        if slot.floor.load(Relaxed) <= epoch.time() {
            return true;
        }
        let peer = self.peer(epoch.slot());
        peer.dead_before = slot.watermark();
        epoch.time() >= peer.dead_before
    }

    fn peer(&mut self, slot: u32) -> &mut Peer {
        let index = slot as usize % MAX_PEERS;
        if index >= self.peers.len() {
            self.peers.resize((index + 1).next_power_of_two(), Peer::default());
        }
        let peer = &mut self.peers[index];
        if peer.slot != slot {
            *peer = Peer { slot, ..Peer::default() };
        }
        peer
    }

    /// Tells the thread of `epoch` that a mark which it left then no longer stands for its next access.
    /// Returns whether the mark is in an open transaction that the graph has not heard of.
    pub(super) fn disturb(&mut self, graph: &Graph, epoch: Epoch) -> bool {
        let (slot, peer) = (graph.slot(epoch.slot()), self.peer(epoch.slot()));
        if epoch.time() < peer.ended_before {
            return false;
        }
        let status = slot.status();
        peer.ended_before = status.time();
        if epoch.time() >= status.time() {
            slot.change_stamp();
        }
        status.holds_unseen(epoch.time())
    }

    /// Orders this thread's current event after another thread's earlier one.
    pub(super) fn conflict(&mut self, graph: &Graph, conflict: Conflict) {
        let source = conflict.source.slot();
        let unseen = self.disturb(graph, conflict.source);
        if !unseen && self.peer(source).absorbed == graph.slot(source).version.load(Relaxed) {
            return;
        }
        match graph.add_edge(self, conflict) {
            Outcome::Cycle(violation) => _ = self.violation.get_or_insert_with(|| Box::new(violation)),
            Outcome::Absorbed(version) => self.peer(source).absorbed = version,
            Outcome::Noted => {}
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
