//! The only ways for a hook to get at its thread's context. Each shuts the [gate](super::gate) meanwhile, or only
//! reads.

use std::ptr::null_mut;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::compiler_fence;

use super::context::Context;
use super::gate::{Errno, Gate, Phase, gate};
use super::process::{self, aside, guarded};
use super::{callback, threads};

/// A handler of a fault, such as a stack overflow, is jumping out of the runtime. What it interrupted will not finish.
#[cold]
pub fn abandon() {
    gate().phase.set(Phase::Unwatched);
    aside(|| process::stop("a signal handler jumped out of the runtime, after a stack overflow or another fault"));
    gate().leave(false);
}

/// What the running hook has read from the gate. It must not outlast that hook.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct GateSnapshot(*const Context);

#[inline]
pub fn snapshot() -> GateSnapshot {
    GateSnapshot(gate().open.get().cast())
}

/// [`GateSnapshot::ask`], now.
#[inline]
pub fn peek<T>(question: impl FnOnce(&Context) -> T) -> Option<T> {
    snapshot().ask(question)
}

impl GateSnapshot {
    /// Asks a question that changes nothing that matters, without shutting the gate. `None` if it was not open.
    #[inline]
    pub fn ask<T>(self, question: impl FnOnce(&Context) -> T) -> Option<T> {
        // SAFETY: an open gate points to a live context that nothing else on this thread is using. A signal handler
        // may change it meanwhile, but frees nothing that the questions read.
        unsafe { self.0.as_ref() }.map(question)
    }
}

/// Runs `step`, which cannot panic, allocate or make a system call, if the gate is open. Otherwise the result is
/// `false` or 0.
#[inline(always)]
pub fn quickly<T: Default>(step: impl FnOnce(&mut Context) -> T) -> T {
    let gate = gate();
    let context = gate.open.get();
    if context.is_null() {
        return T::default();
    }
    gate.shut();
    // SAFETY: the gate is shut, so this is the only reference to the context.
    let done = step(unsafe { &mut *context.cast() });
    gate.reopen(context);
    done
}

/// Runs `step` as [`quickly`] does, and then `otherwise` unless it has succeeded. That must go through [`enter`].
#[inline(always)]
pub fn quickly_or(step: impl FnOnce(&mut Context) -> bool, otherwise: impl FnOnce()) {
    let gate = gate();
    let context = gate.open.get();
    if !context.is_null() {
        gate.shut();
        // SAFETY: the gate is shut, so this is the only reference to the context.
        if step(unsafe { &mut *context.cast() }) {
            return gate.reopen(context);
        }
        // Signals can wait a little longer, and so each call here is the last, and needs no stack frame.
        compiler_fence(SeqCst);
        gate.open.set(context);
    }
    otherwise();
}

/// Runs `work` on the context of the current thread or fiber. `None` if the thread is not watched, or is inside.
#[inline(always)]
pub fn enter<T>(work: impl FnOnce(&mut Context) -> T) -> Option<T> {
    let gate = gate();
    if gate.open.get().is_null() && !admit() {
        return None;
    }
    enter_open(gate, work)
}

/// Out of line, so that an unwatched thread never runs in a frame with landing pads, which asynchronous cancellation
/// could not unwind.
#[inline(never)]
fn enter_open<T>(gate: &Gate, work: impl FnOnce(&mut Context) -> T) -> Option<T> {
    // SAFETY: the gate is shut at once, so this is the only reference to the context.
    let context = unsafe { gate.open.get().cast::<Context>().as_mut()? };
    gate.shut();
    let errno = Errno::save();
    let result = if context.may_go_on() {
        guarded(
            #[inline(always)]
            || work(context),
        )
    } else {
        None
    };
    let report = context.thread.take_report();
    // Once checking has stopped, nobody will make room in it again.
    context.journal = context.journal_for_hooks().filter(|_| result.is_some());
    if result.is_none() {
        gate.phase.set(Phase::Unwatched);
    }
    gate.reopen(if gate.phase.get() == Phase::Watched { gate.current.get() } else { null_mut() });
    if let Some(report) = report {
        callback::announce(report);
    }
    errno.restore();
    result
}

/// Opens the gate of a thread that is new to us.
#[inline(always)]
fn admit() -> bool {
    let gate = gate();
    if gate.phase.get() != Phase::Fresh || gate.inside.get() {
        return false;
    }
    threads::adopt(None);
    !gate.open.get().is_null()
}
