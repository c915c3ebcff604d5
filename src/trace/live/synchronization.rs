//! Expresses every operation that is not on data in the events of a trace, with exactly the same conflicts.
//!
//! In a trace a release conflicts with later acquires and with nothing else. So a signal, or the release of a shared
//! lock, is the release of a lock that only its thread releases, and whoever must follow it acquires that lock.

use std::collections::BTreeMap;
use std::ops::Range;

use super::memory::own_mark;
use super::numbering::Numbering;
use crate::engine::access::Op;
use crate::engine::event::Action;
use crate::engine::grow_to;
use crate::trace::judge::Kind;

/// A fork or an exit. Its variable orders the threads where `fork` and `join` cannot: a start by a thread that
/// was running already, or the join of one that went on.
#[derive(Clone, Copy)]
struct Handover {
    child: u32,
    variable: u32,
}

#[derive(Default)]
struct Object {
    lock: Option<u32>,
    /// Threads, with the locks that stand for their shared releases.
    sharers: Vec<(u32, u32)>,
    /// Those of them that have released since the last exclusive release.
    recent_sharers: Vec<(u32, u32)>,
    /// Threads, with the locks that stand for their signals.
    signallers: Vec<(u32, u32)>,
    fork: Option<Handover>,
    exit: Option<Handover>,
}

#[derive(Default)]
pub struct Synchronization {
    objects: BTreeMap<u64, Object>,
    /// For each thread whose latest operation is an exit, that exit's variable.
    exits: Vec<Option<u32>>,
}

impl Synchronization {
    /// Lets a new thread that starts at `address` be the child that the fork there named.
    pub fn adopt(&self, thread: u64, address: u64, numbering: &mut Numbering) {
        if let Some(fork) = self.objects.get(&address).and_then(|object| object.fork) {
            numbering.bind(thread, fork.child);
        }
    }

    /// Comes before each operation of `thread`.
    pub fn note_activity(&mut self, thread: u32) {
        *grow_to(&mut self.exits, thread as usize) = None;
    }

    pub fn lower(&mut self, thread: u32, op: Op, address: u64, numbering: &mut Numbering, actions: &mut Vec<Action>) {
        let object = self.objects.entry(address).or_default();
        let mut fresh_lock = || numbering.fresh(Kind::Lock, address);
        let follow = |&(other, lock): &(u32, u32)| (other != thread).then_some(Action::Acquire(lock));
        match op {
            Op::Acquire => {
                actions.push(Action::Acquire(*object.lock.get_or_insert_with(fresh_lock)));
                actions.extend(object.recent_sharers.iter().filter_map(follow));
            }
            Op::Release => {
                actions.push(Action::Release(*object.lock.get_or_insert_with(fresh_lock)));
                object.recent_sharers.clear();
            }
            Op::AcquireShared => actions.extend(object.lock.map(Action::Acquire)),
            Op::ReleaseShared => {
                let lock = own_mark(&mut object.sharers, thread, &mut fresh_lock);
                actions.push(Action::Release(own_mark(&mut object.recent_sharers, thread, || lock)));
            }
            Op::Signal => actions.push(Action::Release(own_mark(&mut object.signallers, thread, fresh_lock))),
            Op::Await => actions.extend(object.signallers.iter().filter_map(follow)),
            Op::Fork => {
                let [child, variable] = [Kind::Thread, Kind::Variable].map(|kind| numbering.fresh(kind, address));
                object.fork = Some(Handover { child, variable });
                actions.extend([Action::Fork(child), Action::Write(variable)]);
            }
            Op::Start => actions.extend(object.fork.map(|fork| Action::Read(fork.variable))),
            Op::Exit => {
                let variable = numbering.fresh(Kind::Variable, address);
                numbering.set_thread_address(thread, address);
                object.exit = Some(Handover { child: thread, variable });
                self.exits[thread as usize] = Some(variable);
                actions.push(Action::Write(variable));
            }
            Op::Join => actions.extend(object.exit.map(|Handover { child, variable }| {
                if self.exits[child as usize] == Some(variable) { Action::Join(child) } else { Action::Read(variable) }
            })),
            Op::Read | Op::Write => unreachable!("data is lowered by `Memory`"),
        }
    }

    pub fn forget(&mut self, bytes: Range<u64>) {
        self.objects.extract_if(bytes, |_, _| true).for_each(drop);
    }
}
