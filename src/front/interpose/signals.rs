//! Keeps the program's signal handlers out of the runtime.
//!
//! A handler that interrupts us might block or jump away while we hold a lock. So a signal that arrives then is
//! blocked and sent again, and the kernel delivers it for real as the thread leaves, a moment later. A linked hook
//! holds no lock, so a handler may interrupt it, and the journal is set aside meanwhile.

use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

use libc::{SA_RESETHAND, SA_SIGINFO, SIG_DFL, SIG_ERR, SIG_IGN, siginfo_t};

use super::call::{Call, Real, status};
use crate::front::native::context::Ignoring;
use crate::front::native::gate::{self, Phase, gate};
use crate::front::native::{entry, exit};
use crate::monitor::Interruption;

interpose!(sigaction => set_action);
interpose!(signal, bsd_signal, sysv_signal, __sysv_signal, sigset => set_handler);

/// Faults cannot wait: the instruction would only fault again.
const SYNCHRONOUS: [c_int; 7] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGTRAP, libc::SIGSYS, libc::SIGABRT];

/// The signals by which a program dies of its own mistakes.
const CRASHES: [c_int; 5] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGABRT];

/// What the program installed.
struct Handler {
    function: AtomicUsize,
    wants_info: AtomicBool,
}

static HANDLERS: [Handler; 65] =
    [const { Handler { function: AtomicUsize::new(0), wants_info: AtomicBool::new(false) } }; 65];
static SIGACTION: Real = Real::new("sigaction\0");
constructor!(SIGACTION.resolve());

fn relay_address() -> usize {
    relay as *const () as usize
}

pub fn real_sigaction(signal: c_int, new: Option<&libc::sigaction>) -> Option<libc::sigaction> {
    let mut old = std::mem::MaybeUninit::<libc::sigaction>::zeroed();
    let new = new.map_or(std::ptr::null(), std::ptr::from_ref);
    // SAFETY: both pointers are null or valid, and zeroes are a valid `sigaction`.
    unsafe {
        (status(SIGACTION.call([signal as u64, new as u64, old.as_mut_ptr() as u64, 0, 0])) == 0)
            .then(|| old.assume_init())
    }
}

/// Puts the relay in front of the default action for crashes, to say which threads were paused then. The program still
/// finds the default there, and what it installs takes our place.
pub fn watch_crashes() {
    for signal in CRASHES {
        if let Some(default) = real_sigaction(signal, None).filter(|action| action.sa_sigaction == SIG_DFL) {
            // A library's constructor may have had a handler for a while.
            let handler = &HANDLERS[signal as usize];
            handler.wants_info.store(default.sa_flags & SA_SIGINFO != 0, Relaxed);
            handler.function.store(SIG_DFL, Release);
            let (sa_sigaction, sa_flags) = (relay_address(), default.sa_flags | SA_SIGINFO);
            real_sigaction(signal, Some(&libc::sigaction { sa_sigaction, sa_flags, ..default }));
        }
    }
}

/// Lets the program die as it would have: the same signal comes again as soon as the handler returns.
fn crash(signal: c_int, info: *mut siginfo_t) {
    if let Some(action) = real_sigaction(signal, None) {
        real_sigaction(signal, Some(&libc::sigaction { sa_sigaction: SIG_DFL, ..action }));
    }
    exit::tell_of_crash();
    send_again(signal, info);
}

fn send_again(signal: c_int, info: *mut siginfo_t) -> bool {
    // SAFETY: the kernel passed `info` to the handler that is running.
    unsafe { libc::syscall(libc::SYS_rt_tgsigqueueinfo, libc::getpid(), libc::gettid(), signal, info) == 0 }
}

/// `action` with our relay in front of its handler.
fn relayed(handler: &Handler, mut action: libc::sigaction) -> libc::sigaction {
    // The child of `vfork` has handlers of its own, but its parent's table.
    if ![SIG_DFL, SIG_IGN, relay_address()].contains(&action.sa_sigaction) && gate().phase.get() != Phase::Suspended {
        handler.wants_info.store(action.sa_flags & SA_SIGINFO != 0, Relaxed);
        handler.function.store(action.sa_sigaction, Release);
        action.sa_sigaction = relay_address();
        action.sa_flags |= SA_SIGINFO;
    }
    action
}

fn set_action(call: Call) -> u64 {
    let [signal, new, old, ..] = call.arguments();
    let Some(handler) = HANDLERS.get(status(signal) as usize) else { return call.perform() };
    let (function, wanted_info) = (handler.function.load(Acquire), handler.wants_info.load(Relaxed));
    // SAFETY: the program's pointers are null or valid.
    unsafe {
        let new = (new as *const libc::sigaction).as_ref().map(|&action| relayed(handler, action));
        let result = call.real.call([signal, new.as_ref().map_or(0, |new| std::ptr::from_ref(new) as u64), old, 0, 0]);
        let old = (old as *mut libc::sigaction).as_mut();
        if let Some(old) = old.filter(|old| status(result) == 0 && old.sa_sigaction == relay_address()) {
            old.sa_sigaction = function;
            old.sa_flags &= if wanted_info { !0 } else { !SA_SIGINFO };
        }
        result
    }
}

/// The older functions differ in their flags and masks. glibc works those out, and then we step in.
fn set_handler(call: Call) -> u64 {
    let signal = status(call.subject());
    let Some(handler) = HANDLERS.get(signal as usize) else { return call.perform() };
    let (function, old) = (handler.function.load(Acquire), call.perform() as usize);
    if let Some(action) = (old != SIG_ERR).then(|| real_sigaction(signal, None)).flatten()
        && ![SIG_DFL, SIG_IGN].contains(&action.sa_sigaction)
    {
        real_sigaction(signal, Some(&relayed(handler, action)));
    }
    (if old == relay_address() { function } else { old }) as u64
}

type Action = extern "C-unwind" fn(c_int, *mut siginfo_t, *mut c_void);

extern "C-unwind" fn relay(signal: c_int, info: *mut siginfo_t, interrupted: *mut c_void) {
    // While others wait to be unblocked the thread has not quite left: this handler's return would block them again.
    let must_wait = gate().is_inside() || gate().deferred_signals.load(Relaxed) != 0;
    let can_wait = !SYNCHRONOUS.contains(&signal);
    if must_wait && can_wait && defer(signal, info, interrupted.cast()) {
        return;
    }
    let function = HANDLERS[signal as usize].function.load(Acquire);
    if function == SIG_DFL {
        return crash(signal, info);
    }
    // No hook faults in the middle of an entry, and a fault's handler may have no stack to spare.
    // SAFETY: the kernel passed `info`.
    let is_fault = !can_wait && signal != libc::SIGTRAP && unsafe { (*info).si_code } > 0;
    let may_be_logging = !is_fault && entry::peek(|context| context.thread.tracker.may_be_logging()) == Some(true);
    let interruption = may_be_logging.then(|| entry::enter(|context| context.thread.tracker.interrupt())?).flatten();
    // A handler is no part of the lock that its thread may be waiting in.
    let is_ignoring = !is_fault && entry::peek(|context| context.ignoring().covers_anything()) == Some(true);
    let ignoring = is_ignoring.then(|| entry::enter(|context| context.change_ignoring(std::mem::take))).flatten();
    // SAFETY: the program installed it for this signal. One that takes only the number ignores the other registers.
    unsafe { std::mem::transmute::<usize, Action>(function)(signal, info, interrupted) };
    resume(interruption, ignoring);
}

/// Out of line, so that it finds the gate anew: a fiber may come back from a handler on another thread.
#[inline(never)]
fn resume(interruption: Option<Interruption>, ignoring: Option<Ignoring>) {
    if let Some(ignoring) = ignoring {
        entry::enter(|context| context.change_ignoring(|now| *now = ignoring));
    }
    if let Some(interruption) = interruption {
        entry::enter(|context| context.thread.tracker.resume(interruption));
    }
    // The signal may have come in the middle of a look at the filter, which the handler has changed.
    entry::peek(|context| context.thread.tracker.clock().stamp().fetch_add(1, Release));
}

/// False if the signal could not be queued again.
fn defer(signal: c_int, info: *mut siginfo_t, interrupted: *mut libc::ucontext_t) -> bool {
    let bit = 1u64 << (signal - 1);
    // SAFETY: the kernel passed `info` and `interrupted`.
    unsafe {
        let errno = *libc::__errno_location();
        // Blocked first, or under SA_NODEFER it would come straight back.
        gate::change_signal_mask(libc::SIG_BLOCK, bit);
        let queued = send_again(signal, info);
        if queued {
            libc::sigaddset(&raw mut (*interrupted).uc_sigmask, signal);
            gate().deferred_signals.fetch_or(bit, Relaxed);
            // A handler for one delivery has not had it yet.
            if let Some(action) =
                real_sigaction(signal, None).filter(|it| it.sa_flags & SA_RESETHAND != 0 && it.sa_sigaction == SIG_DFL)
            {
                real_sigaction(signal, Some(&libc::sigaction { sa_sigaction: relay_address(), ..action }));
            }
        }
        *libc::__errno_location() = errno;
        queued
    }
}
