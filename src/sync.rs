//! The primitives of the concurrent engine. `tests/loom` compiles the engine against loom's instead.
//!
//! `std`'s mutex is a bare futex: unlike `parking_lot`'s it has no thread-local or global state for a fork to break.

pub use std::sync::atomic::{AtomicU64, fence};
pub use std::sync::{Mutex, MutexGuard};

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
    match failures {
        0..64 => std::hint::spin_loop(),
        64..128 => std::thread::yield_now(),
        // Naps grow to 13 ms, or a thousand waiters would keep the holder from the processors.
        _ => nap(std::time::Duration::from_micros(50 << ((failures - 128) / 4).min(8))),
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
pub fn nap(time: std::time::Duration) {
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
