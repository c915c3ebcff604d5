//! The only way into the runtime. A thread's gate is shut while the thread is inside, and so hooks that the runtime
//! itself or a signal handler sets off find it shut, and do nothing.

use std::cell::Cell;
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU64, compiler_fence};

use super::context::Context;
use super::{process, threads};

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Phase {
    /// The thread has done nothing that we saw.
    Fresh = 0,
    Watched,
    /// The thread is over, checking has stopped, or the thread can be cancelled at any instruction.
    Unwatched,
    /// The thread is waiting in `vfork`, and its child is using the gate.
    #[cfg(feature = "interpose")]
    Suspended,
}

/// All the thread-local state that there is. All zeroes is a fresh thread's.
#[repr(C)]
pub struct Gate {
    /// `current`, while a watched thread is outside the runtime; otherwise null.
    open: Cell<*mut Context>,
    /// A bit for each signal that arrived while the thread was inside, and is blocked until it leaves.
    pub deferred_signals: AtomicU64,
    /// The context of the running fiber.
    pub current: Cell<*mut Context>,
    /// The context of the thread itself.
    pub own: Cell<*mut Context>,
    pub phase: Cell<Phase>,
    inside: Cell<bool>,
    pub in_shelter: Cell<bool>,
    /// The control word and routine of the `pthread_once` call that is about to run its routine.
    pub once: Cell<(u64, usize)>,
    /// The address of the thread's `errno`, once it is known.
    errno: Cell<*mut c_int>,
}

/// In the interposing runtime the gate is initial-exec TLS, which Rust cannot ask for: `__tls_get_addr` is slow, and
/// may call `malloc`. The plain library must stay loadable by `dlopen` at any time, so it has ordinary TLS.
#[cfg(feature = "interpose")]
#[inline(always)]
pub fn gate() -> &'static Gate {
    const _: () = assert!(size_of::<Gate>() <= 64);
    let gate: *const Gate;
    // SAFETY: this is the address of the calling thread's zeroed copy of the block below. `Gate` is not `Sync`, so
    // the reference cannot leave the thread.
    unsafe {
        std::arch::asm!(
            "mov {0}, qword ptr fs:[0]", "add {0}, qword ptr [rip + {1}@GOTTPOFF]",
            out(reg) gate, sym GATE, options(pure, nomem, nostack),
        );
        &*gate
    }
}

/// The section makes it thread-local, so only assembly may touch it. The hooks in users' programs read its first word.
#[cfg(feature = "interpose")]
#[unsafe(export_name = "__aerodrome_v1_gate")]
#[unsafe(link_section = ".tbss")]
static mut GATE: [u64; 8] = [0; _];

#[cfg(not(feature = "interpose"))]
#[inline(always)]
pub fn gate() -> &'static Gate {
    thread_local! {
        // SAFETY: zeroes are null pointers, `false` and `Phase::Fresh`.
        static GATE: Gate = const { unsafe { std::mem::zeroed() } };
    }
    // SAFETY: the gate has no destructor, so it lasts as long as its thread, which a reference to it cannot leave.
    GATE.with(|gate| unsafe { &*std::ptr::from_ref(gate) })
}

impl Gate {
    /// Whether the thread is in the middle of the runtime's work.
    pub fn is_inside(&self) -> bool {
        self.inside.get() || (self.open.get().is_null() && self.phase.get() == Phase::Watched)
    }

    #[inline(always)]
    fn shut(&self) {
        self.open.set(null_mut());
        compiler_fence(SeqCst);
    }

    #[inline(always)]
    fn reopen(&self, context: *mut Context) {
        compiler_fence(SeqCst);
        self.open.set(context);
        compiler_fence(SeqCst);
        if self.deferred_signals.load(Relaxed) != 0 {
            deliver_signals();
        }
    }

    /// Shuts the gate whatever its state, until [`Gate::leave`] gets the result.
    #[inline(always)]
    pub fn hold(&self) -> bool {
        let was_inside = self.is_inside();
        self.inside.set(true);
        self.shut();
        was_inside
    }

    #[inline(always)]
    pub fn leave(&self, was_inside: bool) {
        if !was_inside {
            compiler_fence(SeqCst);
            self.inside.set(false);
            self.reopen(if self.phase.get() == Phase::Watched { self.current.get() } else { null_mut() });
        }
    }
}

#[cold]
#[inline(never)]
extern "C-unwind" fn deliver_signals() {
    change_signal_mask(libc::SIG_UNBLOCK, gate().deferred_signals.swap(0, Relaxed));
}

/// `pthread_sigmask` on a bit for each signal, glibc's own included. Returns the old mask, and leaves `errno` alone.
pub fn change_signal_mask(how: c_int, signals: u64) -> u64 {
    let mut old = 0u64;
    // SAFETY: the kernel reads and writes masks of the size that it is told.
    unsafe { libc::syscall(libc::SYS_rt_sigprocmask, how, &raw const signals, &raw mut old, size_of::<u64>()) };
    old
}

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
pub struct Glimpse(*const Context);

#[inline(always)]
pub fn glimpse() -> Glimpse {
    Glimpse(gate().open.get())
}

/// [`Glimpse::ask`], now.
#[inline(always)]
pub fn peek<T>(question: impl FnOnce(&Context) -> T) -> Option<T> {
    glimpse().ask(question)
}

impl Glimpse {
    /// Asks a question that changes nothing that matters, without shutting the gate. `None` if it was not open.
    #[inline(always)]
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
    let done = step(unsafe { &mut *context });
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
        if step(unsafe { &mut *context }) {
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
    let context = unsafe { gate.open.get().as_mut()? };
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
        process::announce(report);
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
fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work))
        .map_err(|_| process::stop("internal error (please report the message above)"))
        .ok()
}

struct Errno(*mut c_int, c_int);

impl Errno {
    #[inline(always)]
    fn save() -> Errno {
        let place = &gate().errno;
        // SAFETY: glibc gives the address of this thread's `errno`, which stays where it is.
        unsafe {
            if place.get().is_null() {
                place.set(libc::__errno_location());
            }
            Errno(place.get(), *place.get())
        }
    }

    #[inline(always)]
    fn restore(self) {
        // SAFETY: as in `save`, on the same thread.
        unsafe { *self.0 = self.1 };
    }
}
