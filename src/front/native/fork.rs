//! Carries the runtime across `fork`. The child gets a new monitor: the old one may be locked by threads that are gone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::gate::{self, Phase, gate};
use super::{process, shelter};

/// Whether the forking thread was inside the runtime, as in a signal handler that could not be deferred.
/// Guarded by the shelter's lock.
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
/// holder needs the shelter.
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
    if !gate().in_shelter.get() {
        shelter::lock_out();
    }
    WAS_INSIDE.store(was_inside, Relaxed);
    FORKER.store(this_thread(), Relaxed);
}

pub extern "C" fn in_parent() {
    if !ends_fork() {
        return;
    }
    let was_inside = WAS_INSIDE.load(Relaxed);
    shelter::unlock();
    gate().leave(was_inside);
}

pub extern "C" fn in_child() {
    if !ends_fork() {
        return;
    }
    let (gate, was_inside) = (gate(), WAS_INSIDE.load(Relaxed));
    #[cfg(feature = "interpose")]
    crate::front::interpose::allocator::forked();
    shelter::unlock();
    gate::aside(|| {
        if was_inside {
            gate.phase.set(Phase::Unwatched);
            return process::stop("a signal handler forked in the middle of the runtime");
        }
        process::forked();
        // SAFETY: the gate is shut and was open before, so nothing else refers to the context.
        if unsafe { gate.current.get().as_mut() }.is_some_and(|context| !context.follow_fork()) {
            gate.phase.set(Phase::Unwatched);
        }
    });
    gate.leave(was_inside);
}
