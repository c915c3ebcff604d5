//! Tells a hunt where a native thread is: from its instrumented calls or, in code that was not rebuilt, by unwinding.

use rustc_hash::FxHashSet;

use super::Context;
use super::atomics::{Change, Kind, Operation};
use crate::engine::access::{Op, Site};
use crate::front::native::names;
use crate::front::symbols::{Unwinder, UnwoundCall};
use crate::hunt::log::Manner;
use crate::monitor::Monitor;

#[derive(Default)]
pub struct Whereabouts {
    /// The site of each running call, outermost first.
    sites: Vec<Site>,
    unwinder: Unwinder,
    /// As of the latest step that was unwound, outermost first.
    unwound: Vec<UnwoundCall>,
    /// The hooks that are known to be called straight from an instrumented function.
    direct_hooks: FxHashSet<u64>,
    /// The depth of the call into a standard library whose atomic operations are being taken for one.
    library_operation: Option<usize>,
}

impl Whereabouts {
    /// If the hook at `pc` was called by code without hooks, puts in where the instrumented function with the stack
    /// pointer `stack` has called that.
    fn bridge_to(&mut self, pc: u64, stack: u64, monitor: &Monitor) {
        if self.direct_hooks.contains(&pc) {
            return;
        }
        let calls = self.unwinder.calls_from(pc, |work| monitor.on_side_stack(work));
        match calls.iter().position(|call| call.callers_sp > stack) {
            Some(own @ 1..) => self.sites.insert(self.sites.len() - 1, Site(calls[own].pc)),
            _ => _ = self.direct_hooks.insert(pc),
        }
    }
}

impl Context {
    /// The thread is about to take a step on `object`. It has the lock already unless it `may_wait`.
    #[inline(never)]
    pub fn approach(&mut self, object: u64, pc: u64, may_wait: bool) {
        self.end_library_operation(0, pc);
        if !self.thread.wants_approach() {
            return;
        }
        let (names, monitor, here) = (self.names(pc), self.thread.monitor(), self.whereabouts.get_or_insert_default());
        here.sites.clear();
        if let Some(innermost) = self.calls.innermost() {
            self.calls.follow_for_hunt(pc, &mut here.sites);
            if innermost.user_site == 0 {
                here.bridge_to(pc, innermost.stack, monitor);
            }
        } else if monitor.hunt().is_some_and(|hunt| hunt.unwinds()) {
            let (mut calls, runtime) =
                (here.unwinder.calls_from(pc, |work| monitor.on_side_stack(work)), names::runtime_code());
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

    /// A call that the hunt knows of has ended.
    pub fn leave_hunted_call(&mut self, pc: u64) {
        let remaining = self.calls.depth_for_hunt();
        self.end_library_operation(remaining, pc);
        self.thread.leave_calls(remaining, &self.names(pc));
    }

    fn library_operation(&self) -> Option<usize> {
        self.whereabouts.as_ref()?.library_operation
    }

    /// Ends the operation of a call that lies deeper than the `remaining` ones.
    fn end_library_operation(&mut self, remaining: usize, pc: u64) {
        if self
            .whereabouts
            .as_mut()
            .and_then(|here| here.library_operation.take_if(|depth| *depth > remaining))
            .is_some()
        {
            self.thread.end_operation(Manner::Plain, &self.names(pc));
        }
    }

    /// A plain read or write.
    #[inline(never)]
    pub fn hunt_access(&mut self, op: Op, address: u64, size: u64, pc: u64) {
        // Those of a library's operation are of its own temporaries.
        if self.library_operation().is_none() {
            let site = self.hunted_site(pc);
            self.thread.access(op, address, size, site, &self.names(pc));
        }
        self.thread.tracker.check_quiescence_if_due();
    }

    /// All the atomic operations of one call into a standard library, such as `weak_ptr::lock`, are one step.
    #[inline(never)]
    pub fn hunt_operation(&mut self, operation: Operation, perform: impl FnOnce() -> Change) -> Change {
        let (Operation { word, pc, .. }, names) = (operation, self.names(operation.pc));
        let is_in_library = self.calls.user_site != 0 && self.thread.wants_approach();
        let library_call = is_in_library.then(|| self.calls.depth_for_hunt());
        if library_call.is_none() || library_call != self.library_operation() {
            self.approach(word.address, pc, true);
            self.thread.begin_operation(word.address, &names);
        }
        let (change, site) = (perform(), self.hunted_site(pc));
        let op = operation.event(change);
        self.thread.access(op, word.address, word.size, site, &names);
        self.thread.note_values(Some(change.old), (op == Op::Write).then_some(change.new));
        self.thread.note_manner(match operation.kind {
            Kind::Load | Kind::Store => Manner::Plain,
            Kind::Exchange | Kind::Arithmetic | Kind::Bitwise => Manner::Update,
            Kind::CompareExchange { .. } => Manner::Conditional,
        });
        match library_call {
            Some(_) => self.whereabouts.get_or_insert_default().library_operation = library_call,
            None => self.thread.end_operation(Manner::Plain, &names),
        }
        change
    }

    /// The judge follows a value back to the callers that it is returned to.
    fn hunted_site(&mut self, pc: u64) -> Site {
        if self.thread.wants_values() { self.deep_site(pc) } else { Site(self.calls.site(pc)) }
    }
}
