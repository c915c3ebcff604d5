//! The end of the process: the closing summary, and the exit status.

use std::ffi::{c_int, c_void};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::gate::gate;
use super::process::{self, monitor};
use super::{callback, coverage, entry};
use crate::sync::nap;

/// How long an exit waits for another thread's crash to end the process.
const TIME_TO_CRASH: Duration = Duration::from_secs(10);

static IS_CRASHING: AtomicBool = AtomicBool::new(false);
static SKIPPED_CALL: AtomicBool = AtomicBool::new(false);

unsafe extern "C" {
    fn on_exit(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
}

/// A call came in while its thread was inside the runtime. Nothing can be said of it until the exit.
pub fn note_skipped_call() {
    SKIPPED_CALL.store(true, Relaxed);
}

pub(super) fn watch() {
    extern "C" fn at_exit(status: c_int, _: *mut c_void) {
        // A handler that runs after ours may yet have a violation. glibc runs those that are added meanwhile.
        if process::is_own() && !gate().is_inside() {
            callback::at_next_violation(watch);
        }
        let ours = final_status(status);
        if ours != status {
            // SAFETY: glibc lets a handler call `exit`: it runs the remaining handlers, flushes, and takes this status.
            unsafe { libc::exit(ours) };
        }
    }
    // SAFETY: the handler stays loaded, because the library is linked with `-z nodelete`.
    unsafe { on_exit(at_exit, std::ptr::null_mut()) };
}

/// Writes the closing summary, and returns the status that the process should end with in place of `status`.
pub fn final_status(status: c_int) -> c_int {
    if IS_CRASHING.load(Relaxed) {
        nap(TIME_TO_CRASH);
    }
    let monitor = monitor().filter(|_| process::is_own() && !gate().is_inside());
    if monitor.is_some() && entry::peek(|context| context.ignoring().covers_anything()) == Some(true) {
        entry::enter(|context| context.warn_if_ignoring());
    }
    if monitor.is_some() && status != 0 {
        tell_of_pauses();
    }
    let ours = process::aside(|| {
        let monitor = monitor?;
        monitor.on_side_stack(|| coverage::finish(monitor));
        if SKIPPED_CALL.load(Relaxed) {
            monitor.warn("ae_* calls from a signal handler that had interrupted the runtime were not checked");
        }
        monitor.finish()
    });
    ours.flatten().map_or(status, c_int::from)
}

/// The program is ending badly, perhaps because `provoke=1` has paused one of its threads.
fn tell_of_pauses() {
    if monitor().is_some_and(|monitor| monitor.options().provoke) && process::is_own() {
        entry::enter(|context| context.thread.monitor().tell_of_pauses(&context.names(0)));
    }
}

/// The same for a crash. Naming places takes time, in which no other thread must make a clean exit of it.
#[cfg(feature = "interpose")]
pub fn tell_of_crash() {
    // The child of `vfork` would set its parent's flag.
    IS_CRASHING.fetch_or(process::is_own(), Relaxed);
    tell_of_pauses();
}

/// Ends the process, past all exit handlers and interposers.
pub fn exit_now(status: c_int) -> ! {
    loop {
        // SAFETY: ending the process breaks no invariant.
        unsafe { libc::syscall(libc::SYS_exit_group, status) };
    }
}
