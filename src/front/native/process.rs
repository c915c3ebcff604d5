//! The one monitor of a native process: its start, and the exit status at its end.

use std::ffi::{CString, c_char, c_int, c_void};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};
use std::sync::{Mutex, Once};
use std::time::Duration;

use super::gate::{self, gate};
use super::{coverage, fork, shelter, threads};
use crate::config::channel;
use crate::config::options::Options;
use crate::hunt::plan;
use crate::monitor::Monitor;
use crate::sync::{lock, nap};

/// The exit status for bad options, as on the command line.
const BAD_INPUT: c_int = 2;
/// How long an exit waits for another thread's crash to end the process.
const TIME_TO_CRASH: Duration = Duration::from_secs(10);

pub type Callback = unsafe extern "C" fn(report: *const c_char, user_data: *mut c_void);

static MONITOR: AtomicPtr<Monitor> = AtomicPtr::new(std::ptr::null_mut());
/// The child of `vfork` shares our memory, and tells itself from its parent by this.
static PID: AtomicU32 = AtomicU32::new(0);
static EXIT_HANDLER_RAN: AtomicBool = AtomicBool::new(false);
static IS_CRASHING: AtomicBool = AtomicBool::new(false);
static SKIPPED_CALL: AtomicBool = AtomicBool::new(false);
static CALLBACK: Mutex<Option<(Callback, usize)>> = Mutex::new(None);

unsafe extern "C" {
    fn on_exit(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
}

/// The monitor, once [`start`] has run.
#[inline]
pub fn monitor() -> Option<&'static Monitor> {
    // SAFETY: only `install` stores the pointer, from a `&'static`.
    unsafe { MONITOR.load(Acquire).as_ref() }
}

/// Starts the runtime, if it has not started. Bad options end the process: a run that checks something other than
/// what was asked for would be a silent miss.
#[inline]
pub fn start() {
    static STARTED: Once = Once::new();
    if monitor().is_none() && !gate().is_inside() {
        gate::aside(|| STARTED.call_once(start_once));
    }
}

#[cold]
fn start_once() {
    let is_hunted = std::env::var_os(plan::VARIABLE).is_some();
    // A hunt gives a JVM the agent. The JVM's own locks are not what its user asks about.
    if is_hunted && std::env::current_exe().is_ok_and(|program| program.ends_with("java")) {
        return;
    }
    threads::watch_exits();
    shelter::run(&mut || {
        let started = Options::from_environment().and_then(|mut options| {
            if !cfg!(feature = "interpose") {
                options.critical_sections.get_or_insert(false);
            }
            Monitor::with_shelter(options, shelter::run)
        });
        match started {
            Ok(monitor) => install(monitor),
            Err(error) => {
                eprintln!("AeroDrome: error: {error}");
                // `run` and `hunt` have checked the options, so the cause is this process's own, such as its user.
                if std::env::var_os(channel::MATCH_FILE).is_none() && !is_hunted {
                    exit_now(BAD_INPUT);
                }
                eprintln!("AeroDrome: warning: process {} is not checked", std::process::id());
            }
        }
        coverage::start();
    });
    fork::watch();
    watch_exit();
}

fn install(monitor: &'static Monitor) {
    PID.store(std::process::id(), Relaxed);
    MONITOR.store(std::ptr::from_ref(monitor).cast_mut(), Release);
}

/// Replaces the monitor in the child of a fork.
pub fn forked() {
    let Some(old) = monitor().filter(|old| !old.is_stopped()) else { return };
    coverage::forked();
    match old.sheltered(|| old.forked()) {
        Ok(new) => install(new),
        Err(error) => old.stop(&error),
    }
}

#[cold]
pub fn stop(reason: &str) {
    if let Some(monitor) = monitor() {
        _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| monitor.stop(reason)));
    }
}

pub fn warn(message: &str) {
    gate::aside(|| monitor().map(|monitor| monitor.warn(message)));
}

/// A call came in while its thread was inside the runtime. Nothing can be said of it until the exit.
pub fn note_skipped_call() {
    SKIPPED_CALL.store(true, Relaxed);
}

pub fn set_callback(callback: Option<Callback>, user_data: usize) {
    gate::aside(|| shelter::run(&mut || *lock(&CALLBACK) = callback.map(|callback| (callback, user_data))));
}

/// Tells the program of a violation. The gate is open again, so the callback is watched like any other code.
#[cold]
pub fn announce(report: String) {
    let mut callback = None;
    let text = gate::aside(|| {
        shelter::run(&mut || callback = *lock(&CALLBACK));
        // An exit handler that runs after ours has had a violation. glibc runs handlers that are added meanwhile.
        if EXIT_HANDLER_RAN.swap(false, Relaxed) {
            watch_exit();
        }
        CString::new(report).unwrap_or_default().into_raw()
    });
    let Some(text) = text else { return };
    if let Some((callback, user_data)) = callback {
        // SAFETY: the program gave us this function and its argument for just this call.
        unsafe { callback(text, user_data as *mut c_void) };
    }
    // SAFETY: `text` came from `into_raw` above.
    gate::aside(|| drop(unsafe { CString::from_raw(text) }));
}

fn watch_exit() {
    extern "C" fn at_exit(status: c_int, _: *mut c_void) {
        let ours = final_status(status);
        EXIT_HANDLER_RAN.store(true, Relaxed);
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
    let monitor = monitor().filter(|_| PID.load(Relaxed) == std::process::id() && !gate().is_inside());
    if monitor.is_some() && gate::peek(|context| context.ignoring().covers_anything()) == Some(true) {
        gate::enter(|context| context.warn_if_ignoring());
    }
    if monitor.is_some() && status != 0 {
        tell_of_pauses();
    }
    let ours = gate::aside(|| {
        let monitor = monitor?;
        monitor.sheltered(|| coverage::finish(monitor));
        if SKIPPED_CALL.load(Relaxed) {
            monitor.warn("ae_* calls from a signal handler that had interrupted the runtime were not checked");
        }
        monitor.finish()
    });
    ours.flatten().map_or(status, c_int::from)
}

/// The program is ending badly, perhaps because `provoke=1` has paused one of its threads.
fn tell_of_pauses() {
    if monitor().is_some_and(|monitor| monitor.options().provoke) && PID.load(Relaxed) == std::process::id() {
        gate::enter(|context| context.thread.monitor().tell_of_pauses(&context.names(0)));
    }
}

/// The same for a crash. Naming places takes time, in which no other thread must make a clean exit of it.
#[cfg(feature = "interpose")]
pub fn tell_of_crash() {
    // The child of `vfork` would set its parent's flag.
    IS_CRASHING.fetch_or(PID.load(Relaxed) == std::process::id(), Relaxed);
    tell_of_pauses();
}

/// Ends the process, past all exit handlers and interposers.
pub fn exit_now(status: c_int) -> ! {
    loop {
        // SAFETY: ending the process breaks no invariant.
        unsafe { libc::syscall(libc::SYS_exit_group, status) };
    }
}
