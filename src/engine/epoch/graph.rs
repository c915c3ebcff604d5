//! The open transactions that reach other threads. Only a conflict with a live epoch comes here and takes the lock.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, Release};

use rustc_hash::FxHashSet;

use super::clock::Clock;
use super::precedence::{NodeId, Precedence};
use super::reach::Link;
use super::slot::{Slot, UNREACHED};
use super::{Epoch, MAX_THREADS};
use crate::engine::access::{Access, Edge, OpSite, Violation};
use crate::sync::{Mutex, lock};

/// An earlier access by another thread, which the current one conflicts with.
#[derive(Clone, Copy)]
pub struct Conflict {
    pub source: Epoch,
    pub earlier: OpSite,
    pub later: OpSite,
    pub object: u64,
}

/// What the graph made of a conflict.
pub enum Outcome {
    Cycle(Violation),
    /// At this version of the source's slot, no conflict from it can tell the graph anything more about the target.
    Absorbed(u64),
    Noted,
}

#[derive(Default)]
struct Locked {
    precedence: Precedence,
    /// Room for a list, to save an allocation.
    nodes: Vec<NodeId>,
    /// Slots of finished threads that are still reached.
    lingering: FxHashSet<u32>,
    free: Vec<u32>,
}

/// The state that all threads share.
#[derive(Default)]
pub struct Graph {
    slots: boxcar::Vec<Arc<Slot>>,
    locked: Mutex<Locked>,
}

impl Graph {
    /// A clock for the thread with this number, or `None` beyond [`MAX_THREADS`].
    pub fn spawn(&self, thread: u64) -> Option<Clock> {
        let mut locked = lock(&self.locked);
        let index = match locked.free.pop() {
            Some(index) => index,
            None if self.slots.count() < MAX_THREADS as usize => self.slots.push(Arc::new(Slot::new())) as u32,
            None => return None,
        };
        locked.precedence.add_slot(index);
        let slot = self.slots[index as usize].clone();
        slot.thread.store(thread, Relaxed);
        Some(Clock::new(index, slot))
    }

    /// Takes back the slot of a thread that will do nothing more. It is reused once its epochs are dead.
    pub fn retire(&self, clock: &mut Clock) {
        clock.end(self);
        if clock.time() > Epoch::MAX_TIME / 2 {
            return;
        }
        let (mut locked, index) = (lock(&self.locked), clock.epoch().slot());
        if clock.is_recording() {
            locked.lingering.insert(index);
        } else {
            locked.free.push(index);
        }
    }

    /// How many slots have been needed at once.
    pub fn slots(&self) -> u32 {
        self.slots.count() as u32
    }

    /// It looks at every slot.
    pub fn has_open_transaction(&self) -> bool {
        self.slots.iter().any(|(_, slot)| slot.status().is_open())
    }

    #[inline]
    pub(super) fn slot(&self, index: u32) -> &Arc<Slot> {
        &self.slots[index as usize]
    }

    /// Adds the edge of `conflict`, unless it closes a cycle. If it `intrudes`, its source's transaction keeps it.
    pub(super) fn add_edge(&self, clock: &mut Clock, conflict: Conflict, intrudes: bool) -> Outcome {
        let Locked { precedence, nodes, .. } = &mut *lock(&self.locked);
        let (source, slot) = (conflict.source, self.slot(conflict.source.slot()));
        let status = slot.status();
        if status.holds_unseen(source.time()) && slot.enter_graph(status) {
            precedence.open(Epoch::new(source.slot(), status.time()), nodes);
        }
        precedence.gather(source, nodes);

        let own = precedence.open_node(clock.epoch().slot());
        if let Some(own) = own {
            let path = precedence.path(own, source, nodes);
            if path.is_some() || precedence.reach(own).comes_back_by(&conflict) {
                return Outcome::Cycle(self.close_cycle(precedence, own, &path.unwrap_or_default(), clock, conflict));
            }
        }
        self.spread(precedence, nodes, clock, conflict, intrudes);

        let may_come_back = own.is_some_and(|own| precedence.reach(own).has_left_out(source.slot()));
        if !may_come_back && precedence.all_reach(source.slot(), clock.epoch(), own) {
            Outcome::Absorbed(slot.version.load(Relaxed))
        } else {
            Outcome::Noted
        }
    }

    /// The violation of the transaction `own`, from which `path` leads to the source of `conflict`.
    #[cold]
    fn close_cycle(
        &self,
        precedence: &mut Precedence,
        own: NodeId,
        path: &[NodeId],
        clock: &mut Clock,
        conflict: Conflict,
    ) -> Violation {
        let (link, me) = (self.link(clock, conflict), clock.epoch().slot());
        let path: Vec<_> = path.iter().map(|&node| precedence.reach(node)).collect();
        let violation = precedence.reach(own).violation(&conflict, &link, &path);
        // The tick parts the steps that this interruption came after from those that a later one may.
        if violation.cycle[0].from.time > precedence.reach(own).interrupted_at {
            precedence.reach_mut(own).interrupted_at = clock.time();
            clock.tick();
        }
        // Or a harmless cycle of this transaction would hide an update that the other one goes on to lose.
        let other =
            precedence.open_node(conflict.source.slot()).filter(|&it| precedence.reach(it).reaches(conflict.source));
        if conflict.later.op().is_data() && other.is_some_and(|other| precedence.add_left_out(other, me, link.edge)) {
            self.keep_live(Epoch::new(me, link.edge.to.time));
        }
        violation
    }

    /// Lets `nodes`, which lead directly to the source of `conflict`, reach its target too.
    fn spread(
        &self,
        precedence: &mut Precedence,
        nodes: &[NodeId],
        clock: &mut Clock,
        conflict: Conflict,
        intrudes: bool,
    ) {
        let (before, mut link) = (clock.epoch(), None);
        let interrupted = precedence.open_node(conflict.source.slot()).filter(|_| intrudes);
        for &node in nodes {
            let (is_new, keeps_edge) = (!precedence.reach(node).reaches(before), Some(node) == interrupted);
            if !is_new && !keeps_edge {
                continue;
            }
            // The tick parts what came before this edge from what comes after it.
            let link = link.get_or_insert_with(|| {
                clock.tick();
                Arc::new(self.link(clock, conflict))
            });
            if is_new {
                precedence.connect(node, clock.transaction(), link);
                self.keep_live(clock.transaction());
            }
            if keeps_edge {
                precedence.reach_mut(node).add_intrusion(clock.transaction(), link.edge);
            }
        }
        if link.is_some() {
            clock.publish();
        }
    }

    /// Some open transaction has come to need `epoch`, and all later ones of its thread.
    fn keep_live(&self, epoch: Epoch) {
        let slot = self.slot(epoch.slot());
        slot.floor.fetch_min(epoch.time(), Release);
        slot.version.fetch_add(1, Relaxed);
    }

    fn link(&self, clock: &Clock, conflict: Conflict) -> Link {
        let access = |epoch: Epoch, op_site| Access {
            thread: self.slot(epoch.slot()).thread.load(Relaxed),
            time: epoch.time(),
            op_site,
        };
        let (from, to) = (access(conflict.source, conflict.earlier), access(clock.epoch(), conflict.later));
        Link { source: conflict.source.slot(), edge: Edge { from, to, object: conflict.object } }
    }

    /// Drops the ended transaction of `owner`, and with it the epochs that only it kept alive.
    pub(super) fn remove(&self, owner: u32) {
        let locked = &mut *lock(&self.locked);
        let ended = locked.precedence.open_node(owner).expect("a flagged transaction is in the graph");
        locked.precedence.close(ended, &mut locked.nodes);
        self.raise_floors(locked);
    }

    /// Takes the edges that are `void` out of the caller's `open` transaction, with all that it reached only by them.
    #[inline]
    pub fn withdraw(&self, open: Option<Epoch>, is_void: impl Fn(&Edge) -> bool) {
        // One that no other thread has seen has never had an edge.
        if let Some(seen) = open.filter(|it| !self.slot(it.slot()).status().holds_unseen(it.time())) {
            self.withdraw_from(seen.slot(), &is_void);
        }
    }

    fn withdraw_from(&self, owner: u32, is_void: &dyn Fn(&Edge) -> bool) {
        let locked = &mut *lock(&self.locked);
        let Some(node) = locked.precedence.open_node(owner) else { return };
        if locked.precedence.withdraw(node, is_void) {
            // Conflicts that would have told nothing new may now lead the transaction back to those threads.
            let slots = locked.precedence.reach(node).arrivals().map(|(epoch, _)| epoch.slot());
            slots.chain([owner]).for_each(|index| _ = self.slot(index).version.fetch_add(1, Relaxed));
            self.raise_floors(locked);
        }
    }

    /// Publishes that less is reached of some slots than was.
    fn raise_floors(&self, Locked { precedence, nodes, lingering, free }: &mut Locked) {
        while let Some(index) = precedence.take_receded(nodes) {
            let floor = precedence.floor(index);
            self.slot(index).floor.store(floor.unwrap_or(UNREACHED), Release);
            if floor.is_none() && lingering.remove(&index) {
                free.push(index);
            }
        }
    }

    /// See [`Precedence::size`].
    #[cfg(test)]
    pub fn size(&self) -> usize {
        lock(&self.locked).precedence.size()
    }
}
