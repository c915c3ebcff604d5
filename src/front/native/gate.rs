//! A thread's guard against re-entry. Its gate is shut while the thread is inside the runtime, and so hooks that the
//! runtime itself or a signal handler sets off find it shut, and do nothing.

use std::cell::Cell;
use std::ffi::c_int;
use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU64, compiler_fence};

/// A pointer to a [context](super::context::Context), whose type this module need not know.
pub type ContextPointer = *mut ();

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
    pub(super) open: Cell<ContextPointer>,
    /// A bit for each signal that arrived while the thread was inside, and is blocked until it leaves.
    pub deferred_signals: AtomicU64,
    /// The context of the running fiber.
    pub current: Cell<ContextPointer>,
    /// The context of the thread itself.
    pub own: Cell<ContextPointer>,
    pub phase: Cell<Phase>,
    pub(super) inside: Cell<bool>,
    pub on_side_stack: Cell<bool>,
    /// The control word and routine of the `pthread_once` call that is about to run its routine.
    pub once: Cell<(u64, usize)>,
    /// The address of the thread's `errno`, once it is known.
    errno: Cell<*mut c_int>,
}

/// In the interposing runtime the gate is initial-exec TLS, which Rust cannot ask for: `__tls_get_addr` is slow, and
/// may call `malloc`. The plain library must stay loadable by `dlopen` at any time, so it has ordinary TLS.
#[cfg(feature = "interpose")]
#[inline]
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
#[inline]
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

    #[inline]
    pub(super) fn shut(&self) {
        self.open.set(null_mut());
        compiler_fence(SeqCst);
    }

    #[inline]
    pub(super) fn reopen(&self, context: ContextPointer) {
        compiler_fence(SeqCst);
        self.open.set(context);
        compiler_fence(SeqCst);
        if self.deferred_signals.load(Relaxed) != 0 {
            deliver_signals();
        }
    }

    /// Shuts the gate whatever its state, until [`Gate::leave`] gets the result.
    #[inline]
    pub fn hold(&self) -> bool {
        let was_inside = self.is_inside();
        self.inside.set(true);
        self.shut();
        was_inside
    }

    #[inline]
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

pub(super) struct Errno(*mut c_int, c_int);

impl Errno {
    #[inline]
    pub fn save() -> Errno {
        let place = &gate().errno;
        // SAFETY: glibc gives the address of this thread's `errno`, which stays where it is.
        unsafe {
            if place.get().is_null() {
                place.set(libc::__errno_location());
            }
            Errno(place.get(), *place.get())
        }
    }

    #[inline]
    pub fn restore(self) {
        // SAFETY: as in `save`, on the same thread.
        unsafe { *self.0 = self.1 };
    }
}
