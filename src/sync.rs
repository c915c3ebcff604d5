//! The primitives of the concurrent engine. `tests/loom.rs` compiles the engine against loom's instead.
//!
//! `std`'s mutex is a bare futex: unlike `parking_lot`'s it has no thread-local or global state for a fork to break.

pub use std::sync::atomic::AtomicU64;
pub use std::sync::{Mutex, MutexGuard};

/// Locks `mutex`. A panic under it has already stopped the checking, so poison carries no news.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Waits for a spin lock whose holder may have lost its processor, even to a thread of higher priority.
pub fn back_off(attempt: u32) {
    match attempt {
        0..64 => std::hint::spin_loop(),
        64..128 => std::thread::yield_now(),
        _ => nap(std::time::Duration::from_micros(50)),
    }
}

/// Sleeps for at most `time`. Unlike `nanosleep`, the bare system call is no cancellation point.
pub fn nap(time: std::time::Duration) {
    let time = libc::timespec { tv_sec: time.as_secs() as _, tv_nsec: time.subsec_nanos().into() };
    // SAFETY: the request is a valid `timespec`, and the remainder may be null.
    unsafe { libc::syscall(libc::SYS_nanosleep, &raw const time, 0usize) };
}

/// `std`'s `UnsafeCell` with the interface of loom's.
#[derive(Default)]
pub struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    #[inline(always)]
    pub fn with_mut<R>(&self, work: impl FnOnce(*mut T) -> R) -> R {
        work(self.0.get())
    }
}
