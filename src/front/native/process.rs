//! The one monitor of a native process, and the running of work that needs no thread's context.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicU32};

use super::gate::{Errno, gate};
use crate::monitor::Monitor;

static MONITOR: AtomicPtr<Monitor> = AtomicPtr::new(std::ptr::null_mut());
static PID: AtomicU32 = AtomicU32::new(0);

/// The monitor, once the runtime has [started](super::startup).
#[inline]
pub fn monitor() -> Option<&'static Monitor> {
    // SAFETY: only `install` stores the pointer, from a `&'static`.
    unsafe { MONITOR.load(Acquire).as_ref() }
}

pub(super) fn install(monitor: &'static Monitor) {
    PID.store(std::process::id(), Relaxed);
    MONITOR.store(std::ptr::from_ref(monitor).cast_mut(), Release);
}

#[cold]
pub fn stop(reason: &str) {
    if let Some(monitor) = monitor() {
        _ = catch_unwind(AssertUnwindSafe(|| monitor.stop(reason)));
    }
}

pub fn warn(message: &str) {
    aside(|| monitor().map(|monitor| monitor.warn(message)));
}

/// False in the child of `vfork`, which shares our memory.
pub(super) fn is_own() -> bool {
    PID.load(Relaxed) == std::process::id()
}

/// Runs `work`, which needs no context, with the gate shut.
#[inline(never)]
pub fn aside<T>(work: impl FnOnce() -> T) -> Option<T> {
    let (was_inside, errno) = (gate().hold(), Errno::save());
    let result = guarded(work);
    gate().leave(was_inside);
    errno.restore();
    result
}

/// A bug of ours stops the checking, and not the program.
#[inline(always)]
pub(super) fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| stop("internal error (please report the message above)")).ok()
}
