//! Tells a hunt where a native thread is: from its instrumented calls or, in code that was not rebuilt, by unwinding.

use super::atomics::{Change, Kind, Operation};
use super::context::Context;
use super::names;
use crate::engine::access::{Op, Site};
use crate::front::symbols::{Unwinder, UnwoundCall};
use crate::hunt::log::Manner;

#[derive(Default)]
pub struct Whereabouts {
    /// The site of each running call, outermost first.
    sites: Vec<Site>,
    unwinder: Unwinder,
    /// As of the latest step that was unwound, outermost first.
    unwound: Vec<UnwoundCall>,
}

impl Context {
    /// The thread is about to take a step on `object`. It has the lock already unless it `may_wait`.
    #[inline(never)]
    pub fn approach(&mut self, object: u64, pc: u64, may_wait: bool) {
        if !self.thread.wants_approach() {
            return;
        }
        let (names, monitor, here) = (self.names(pc), self.thread.monitor(), self.whereabouts.get_or_insert_default());
        here.sites.clear();
        if !self.calls.is_empty() {
            self.calls.follow_for_hunt(pc, &mut here.sites);
        } else if monitor.hunt().is_some_and(|hunt| hunt.unwinds()) {
            let mut calls = here.unwinder.calls_from(pc, |work| monitor.sheltered(work));
            let runtime = names::runtime_code();
            calls.retain(|call| !runtime.contains(&call.pc));
            calls.reverse();
            // A function that was called anew from the same place cannot be told from one that is still running.
            let is_same = |(then, now): &(&UnwoundCall, &UnwoundCall)| then.is_same_call(now);
            self.thread.leave_calls(here.unwound.iter().zip(&calls).take_while(is_same).count(), &names);
            here.sites.extend(calls.iter().map(|call| Site(call.pc)));
            here.unwound = calls;
        }
        match may_wait {
            true => self.thread.approach(object, &here.sites, &names),
            false => self.thread.locate(object, &here.sites, &names),
        }
    }

    /// The thread has taken `lock`, perhaps in a way that has no hook beforehand.
    #[inline(never)]
    pub fn locate_hold(&mut self, lock: u64, pc: u64) {
        if !self.thread.has_approached(lock) {
            self.approach(lock, pc, false);
        }
    }

    /// A plain read or write. The judge follows a value back to the callers that it is returned to.
    #[inline(never)]
    pub fn hunt_access(&mut self, op: Op, address: u64, size: u64, pc: u64) {
        let site = self.hunted_site(pc);
        self.thread.access(op, address, size, site, &self.names(pc));
        self.thread.tracker.seek_lull_if_due();
    }

    #[inline(never)]
    pub fn hunt_operation(&mut self, operation: Operation, perform: impl FnOnce() -> Change) {
        let (Operation { word, pc, .. }, names) = (operation, self.names(operation.pc));
        self.approach(word.address, pc, true);
        self.thread.begin_operation(word.address, &names);
        let (change, site) = (perform(), self.hunted_site(pc));
        let op = operation.event(change);
        self.thread.access(op, word.address, word.size, site, &names);
        self.thread.note_values(Some(change.old), (op == Op::Write).then_some(change.new));
        let manner = match operation.kind {
            Kind::Load | Kind::Store => Manner::Plain,
            Kind::Exchange | Kind::Arithmetic | Kind::Bitwise => Manner::Update,
            Kind::CompareExchange { .. } => Manner::Conditional,
        };
        self.thread.end_operation(manner, &names);
    }

    fn hunted_site(&mut self, pc: u64) -> Site {
        if self.thread.wants_values() { self.deep_site(pc) } else { Site(self.calls.site(pc)) }
    }
}
