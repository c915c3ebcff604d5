//! Carries the runtime across `fork`. The child gets a new monitor: the old one may be locked by threads that are gone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::context::Context;
use super::gate::{Phase, gate};
use super::{coverage, process, side_stack};

/// Whether the forking thread was inside the runtime, as in a signal handler that could not be deferred.
/// Guarded by the side stack's lock.
static WAS_INSIDE: AtomicBool = AtomicBool::new(false);

/// The gate of the thread that is forking, and how many times over it has said so again: a program may tell of a fork
/// that we see as well.
static FORKER: AtomicUsize = AtomicUsize::new(0);
static REPEATS: AtomicUsize = AtomicUsize::new(0);

fn this_thread() -> usize {
    std::ptr::from_ref(gate()).addr()
}

/// Whether this call after a fork is the one that matches the first [`before`].
fn ends_fork() -> bool {
    if FORKER.load(Relaxed) != this_thread() {
        return false;
    }
    let is_last = REPEATS.fetch_update(Relaxed, Relaxed, |repeats| repeats.checked_sub(1)).is_err();
    is_last.then(|| FORKER.store(0, Relaxed)).is_some()
}

/// Our handlers should be the first to be registered, so that [`before`] runs last. Another might wait for a lock whose
/// holder needs the side stack.
pub extern "C" fn watch() {
    static WATCHING: AtomicBool = AtomicBool::new(false);
    if !WATCHING.swap(true, Relaxed) {
        // SAFETY: the handlers stay loaded, because the library is linked with `-z nodelete`.
        unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
    }
}

#[used]
#[unsafe(link_section = ".init_array.00101")]
static WATCH_EARLY: extern "C" fn() = watch;

pub extern "C" fn before() {
    if FORKER.load(Relaxed) == this_thread() {
        REPEATS.fetch_add(1, Relaxed);
        return;
    }
    let was_inside = gate().hold();
    if !gate().on_side_stack.get() {
        side_stack::lock_out();
    }
    WAS_INSIDE.store(was_inside, Relaxed);
    FORKER.store(this_thread(), Relaxed);
}

pub extern "C" fn in_parent() {
    if !ends_fork() {
        return;
    }
    let was_inside = WAS_INSIDE.load(Relaxed);
    side_stack::unlock();
    gate().leave(was_inside);
}

pub extern "C" fn in_child() {
    if !ends_fork() {
        return;
    }
    let (gate, was_inside) = (gate(), WAS_INSIDE.load(Relaxed));
    #[cfg(feature = "interpose")]
    super::allocator::forked();
    side_stack::unlock();
    process::aside(|| {
        if was_inside {
            gate.phase.set(Phase::Unwatched);
            return process::stop("a signal handler forked in the middle of the runtime");
        }
        replace_monitor();
        // SAFETY: the gate is shut and was open before, so nothing else refers to the context.
        if unsafe { gate.current.get().cast::<Context>().as_mut() }.is_some_and(|context| !context.follow_fork()) {
            gate.phase.set(Phase::Unwatched);
        }
    });
    gate.leave(was_inside);
}

/// Replaces the monitor in the child of a fork.
fn replace_monitor() {
    let Some(old) = process::monitor().filter(|old| !old.is_stopped()) else { return };
    coverage::forked();
    match old.on_side_stack(|| old.forked()) {
        Ok(new) => process::install(new),
        Err(error) => old.stop(&error),
    }
}
