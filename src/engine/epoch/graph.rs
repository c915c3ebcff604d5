//! The open transactions that reach other threads. Only a conflict with a live epoch comes here and takes the lock.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, Release};

use rustc_hash::FxHashSet;

use super::clock::Clock;
use super::reach::{Link, Reach};
use super::slot::{Slot, UNREACHED};
use super::{Epoch, MAX_THREADS};
use crate::engine::access::{Access, Deed, Edge, Violation};
use crate::sync::{Mutex, lock};

/// An earlier access by another thread, which the current one conflicts with.
#[derive(Clone, Copy)]
pub struct Conflict {
    pub source: Epoch,
    pub earlier: Deed,
    pub later: Deed,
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
    open: Vec<Reach>,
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
        let open = &mut lock(&self.locked).open;
        let (source, me) = (conflict.source, clock.epoch().slot());
        let slot = self.slot(source.slot());
        let status = slot.status();
        if status.holds_unseen(source.time()) && slot.enter_graph(status) {
            open.push(Reach::new(Epoch::new(source.slot(), status.time())));
        }

        let own = open.iter().position(|reach| reach.owner() == me);
        if let Some(reach) = own.map(|own| &mut open[own]).filter(|reach| reach.is_closed_by(&conflict)) {
            let link = self.link(clock, conflict);
            let violation = reach.violation(&conflict, &link);
            // The tick parts the steps that this interruption came after from those that a later one may.
            if violation.cycle[0].from.time > reach.interrupted_at {
                reach.interrupted_at = clock.time();
                clock.tick();
            }
            // Or a harmless cycle of this transaction would hide an update that the other one goes on to lose.
            let other = open.iter_mut().find(|other| other.owner() == source.slot() && other.reaches(source));
            if conflict.later.op().is_data() && other.is_some_and(|other| other.add_left_out(me, link.edge)) {
                self.keep_live(Epoch::new(me, link.edge.to.time));
            }
            return Outcome::Cycle(violation);
        }

        let own = own.map(|own| open.swap_remove(own));
        let may_come_back = own.as_ref().is_some_and(|own| own.has_left_out(source.slot()));
        self.spread(open, own.as_ref(), clock, conflict, intrudes);
        open.extend(own);

        let has_all = |reach: &Reach| reach.owner() != me && reach.reaches(clock.epoch());
        if !may_come_back && open.iter().filter(|reach| reach.touches(source.slot())).all(has_all) {
            Outcome::Absorbed(slot.version.load(Relaxed))
        } else {
            Outcome::Noted
        }
    }

    /// Lets each of `others` that reaches the source of `conflict` reach its target too.
    fn spread(&self, others: &mut [Reach], own: Option<&Reach>, clock: &mut Clock, conflict: Conflict, intrudes: bool) {
        let (before, source) = (clock.epoch(), conflict.source);
        let mut link = None;
        for reach in others.iter_mut().filter(|reach| reach.reaches(source)) {
            let is_news = !reach.reaches(before);
            let keeps_edge = intrudes && reach.owner() == source.slot();
            if !is_news && !keeps_edge {
                continue;
            }
            // The tick parts what came before this edge from what comes after it.
            let link = link.get_or_insert_with(|| {
                clock.tick();
                Arc::new(self.link(clock, conflict))
            });
            if is_news {
                reach.extend(clock.transaction(), link, own, |gained| self.keep_live(gained));
            }
            if keeps_edge {
                reach.add_intrusion(before.slot(), link.edge);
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
        let access = |epoch: Epoch, deed| Access {
            thread: self.slot(epoch.slot()).thread.load(Relaxed),
            time: epoch.time(),
            deed,
        };
        let (from, to) = (access(conflict.source, conflict.earlier), access(clock.epoch(), conflict.later));
        Link { source: conflict.source.slot(), edge: Edge { from, to, object: conflict.object } }
    }

    /// Drops the ended transaction of `owner`, and with it the epochs that only it kept alive.
    pub(super) fn remove(&self, owner: u32) {
        let locked = &mut *lock(&self.locked);
        let position = locked.open.iter().position(|reach| reach.owner() == owner);
        let ended = locked.open.swap_remove(position.expect("a flagged transaction is in the graph"));
        self.raise_floors(locked, ended.slots());
    }

    /// Takes the edges that are `void` out of the open transaction of `clock`, with all that it reached only by them.
    #[inline]
    pub fn withdraw(&self, clock: &Clock, is_void: impl Fn(&Edge) -> bool) {
        if clock.is_in_graph() {
            self.withdraw_from(clock.epoch().slot(), &is_void);
        }
    }

    fn withdraw_from(&self, owner: u32, is_void: &dyn Fn(&Edge) -> bool) {
        let locked = &mut *lock(&self.locked);
        let Some(reach) = locked.open.iter_mut().find(|reach| reach.owner() == owner) else { return };
        let lost = reach.withdraw(is_void);
        if !lost.is_empty() {
            // Conflicts that would have told nothing new may now lead the transaction back to those threads.
            reach.slots().chain([owner]).for_each(|index| _ = self.slot(index).version.fetch_add(1, Relaxed));
            self.raise_floors(locked, lost.into_iter());
        }
    }

    /// Some transaction reaches less of these slots than it did.
    fn raise_floors(&self, locked: &mut Locked, slots: impl Iterator<Item = u32>) {
        for index in slots {
            let floor = locked.open.iter().filter_map(|reach| reach.floor(index)).min();
            self.slot(index).floor.store(floor.unwrap_or(UNREACHED), Release);
            if floor.is_none() && locked.lingering.remove(&index) {
                locked.free.push(index);
            }
        }
    }
}
