//! The primitives of the concurrent engine. `tests/loom` compiles the engine against loom's instead.
//!
//! `std`'s mutex is a bare futex: unlike `parking_lot`'s it has no thread-local or global state for a fork to break.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
pub use std::sync::atomic::{AtomicU64, fence};
pub use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

/// Locks `mutex`. A panic under it has already stopped the checking, so poisoning is ignored.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Waits for a spin lock whose holder may have lost its processor, even to a thread of higher priority.
#[inline]
pub fn wait_for<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let mut failures = 0;
    loop {
        match attempt() {
            Some(result) => return result,
            None => failures = back_off(failures),
        }
    }
}

#[cold]
pub fn back_off(failures: u32) -> u32 {
    const SPINS: u32 = 64;
    const YIELDS: u32 = 64;
    const FIRST_NAP: Duration = Duration::from_micros(50);
    /// With this many asleep, yielding would only run other waiters.
    const CROWD: u32 = 16;
    static NAPPING: AtomicU32 = AtomicU32::new(0);
    match failures.checked_sub(SPINS + YIELDS) {
        None if failures < SPINS => std::hint::spin_loop(),
        None if NAPPING.load(Relaxed) < CROWD => std::thread::yield_now(),
        None => return SPINS + YIELDS,
        // Naps double until all waiters together wake once in a first nap. More would keep the holder from running.
        Some(naps) => {
            nap(FIRST_NAP * (NAPPING.fetch_add(1, Relaxed) + 1).min(1 << naps.min(u32::BITS - 1)));
            NAPPING.fetch_sub(1, Relaxed);
        }
    }
    failures.saturating_add(1)
}

fn membarrier(command: libc::c_int) -> bool {
    // SAFETY: it takes no pointer.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
}

/// Whether [`fence_every_thread`] will work. The first call is quick only while the process has one thread.
pub fn prepare_to_fence() -> bool {
    membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED)
}

/// Has every thread of the process pass a full memory fence, wherever it is. False if the kernel refuses.
pub fn fence_every_thread() -> bool {
    membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED)
}

/// The other half of [`fence_every_thread`], which takes no instruction.
#[cfg(test)]
pub fn fence_if_asked() {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
}

/// Sleeps for at most `time`. Unlike `nanosleep`, the bare system call is no cancellation point.
pub fn nap(time: Duration) {
    let time = libc::timespec { tv_sec: time.as_secs() as _, tv_nsec: time.subsec_nanos().into() };
    // SAFETY: the request is a valid `timespec`, and the remainder may be null.
    unsafe { libc::syscall(libc::SYS_nanosleep, &raw const time, 0usize) };
}

/// `std`'s `UnsafeCell` with the interface of loom's.
#[derive(Default)]
pub struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    #[inline]
    pub fn with_mut<R>(&self, work: impl FnOnce(*mut T) -> R) -> R {
        work(self.0.get())
    }
}
