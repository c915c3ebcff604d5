//! One thread's side of the engine. Nothing here takes a lock until a conflict with a live epoch brings news.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::Epoch;
use super::graph::{Conflict, Graph, Outcome};
use super::intrusions::Told;
use super::reach::MAX_CYCLES;
use super::slot::{Slot, Status, UNREACHED};
use crate::engine::access::Violation;
use crate::sync::AtomicU64;

/// Slots beyond this many share places in the cache of peers.
const MAX_PEERS: usize = 256;

/// What an epoch is to one thread.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Dead,
    /// Live, but a conflict with it changes nothing.
    OldNews,
    Unmet,
}

/// What was last seen of another thread. Each fact stays true once it is, so a stale one only costs a second look.
struct Peer {
    slot: u32,
    shared: Arc<Slot>,
    dead_before: u64,
    /// A conflict with an earlier time can tell the graph nothing: whatever reaches that reaches this thread too.
    old_before: u64,
    /// Earlier times are in transactions that have ended.
    ended_before: u64,
    /// See [`Outcome::Absorbed`].
    absorbed: u64,
}

impl Peer {
    fn new(slot: u32, shared: &Arc<Slot>) -> Peer {
        Peer { slot, shared: shared.clone(), dead_before: 0, old_before: 0, ended_before: 0, absorbed: 0 }
    }

    #[inline(always)]
    fn standing(&mut self, time: u64) -> Standing {
        match () {
            () if time < self.dead_before => Standing::Dead,
            () if time < self.old_before && time >= self.shared.floor.load(Relaxed) => Standing::OldNews,
            () => self.look_again(time),
        }
    }

    #[inline(never)]
    fn look_again(&mut self, time: u64) -> Standing {
        let status = self.shared.status();
        (self.ended_before, self.dead_before) = (status.time(), self.shared.watermark(status));
        self.old_before = self.old_before.max(self.dead_before);
        if time < self.dead_before {
            return Standing::Dead;
        }
        if time < self.ended_before && self.is_absorbed() {
            self.write_off_ended();
        }
        if time < self.old_before { Standing::OldNews } else { Standing::Unmet }
    }

    /// Whether all that reaches the peer is known to reach this thread.
    fn is_absorbed(&self) -> bool {
        self.absorbed == self.shared.version.load(Relaxed)
    }

    /// An ended transaction of an absorbed peer can be newly reached only through one that reaches it now, and so this
    /// thread.
    fn write_off_ended(&mut self) {
        self.old_before = self.old_before.max(self.ended_before);
    }
}

/// The clock of one thread, and its open transaction.
pub struct Clock {
    epoch: Epoch,
    /// The time at which the open transaction began; 0 if there is none.
    began: u64,
    slot: Arc<Slot>,
    peers: Vec<Peer>,
    told: Told,
    violation: Option<Box<Violation>>,
}

impl Clock {
    pub(super) fn new(index: u32, slot: Arc<Slot>) -> Clock {
        let epoch = Epoch::new(index, slot.status().time());
        let mut clock = Clock { epoch, began: 0, slot, peers: Vec::new(), told: Told::default(), violation: None };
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

    /// Whether the open transaction has an edge to another thread, or has had one.
    #[inline]
    pub(super) fn is_in_graph(&self) -> bool {
        self.began != 0 && !self.slot.status().holds_unseen(self.began)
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
        self.known_peer(epoch.slot()).is_some_and(|peer| epoch.time() < peer.dead_before)
    }

    #[inline(always)]
    pub fn is_live(&mut self, graph: &Graph, epoch: Epoch) -> bool {
        self.standing(graph, epoch) != Standing::Dead
    }

    #[inline(always)]
    pub(super) fn standing(&mut self, graph: &Graph, epoch: Epoch) -> Standing {
        self.known_standing(epoch).unwrap_or_else(|| self.peer(graph, epoch.slot()).look_again(epoch.time()))
    }

    /// [`Clock::standing`], if that takes no allocation.
    #[inline(always)]
    pub(super) fn known_standing(&mut self, epoch: Epoch) -> Option<Standing> {
        if self.owns(epoch) {
            return Some(if self.knows_dead(epoch) { Standing::Dead } else { Standing::OldNews });
        }
        let peer = self.peers.get_mut(epoch.slot() as usize % MAX_PEERS).filter(|peer| peer.slot == epoch.slot())?;
        Some(peer.standing(epoch.time()))
    }

    /// Whether a conflict with `epoch` is known to change nothing: it is this thread's, dead, or absorbed already.
    /// Which of them is as good as random, so there is no branch to mispredict.
    #[inline(always)]
    pub(super) fn is_old_news(&self, epoch: Epoch) -> bool {
        let Some(peer) = self.peers.get(epoch.slot() as usize % MAX_PEERS) else { return self.owns(epoch) };
        self.owns(epoch) | (peer.slot == epoch.slot()) & (epoch.time() < peer.old_before)
    }

    /// Looks at the other thread that made `epoch`. Its epochs before the result are old news.
    #[cfg(feature = "jvm")]
    pub fn old_before(&mut self, graph: &Graph, epoch: Epoch) -> Epoch {
        let peer = self.peer(graph, epoch.slot());
        peer.look_again(epoch.time());
        Epoch::new(epoch.slot(), peer.old_before)
    }

    #[inline(always)]
    fn known_peer(&self, slot: u32) -> Option<&Peer> {
        self.peers.get(slot as usize % MAX_PEERS).filter(|peer| peer.slot == slot)
    }

    #[inline]
    fn peer(&mut self, graph: &Graph, slot: u32) -> &mut Peer {
        let index = slot as usize % MAX_PEERS;
        if self.known_peer(slot).is_none() {
            self.meet(graph, slot, index);
        }
        &mut self.peers[index]
    }

    #[cold]
    fn meet(&mut self, graph: &Graph, slot: u32, index: usize) {
        if index >= self.peers.len() {
            self.peers.resize_with((index + 1).next_power_of_two(), || Peer::new(self.epoch.slot(), &self.slot));
        }
        self.peers[index] = Peer::new(slot, graph.slot(slot));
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
        self.peer(graph, source).write_off_ended();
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
