//! Rust's `Condvar` and `Barrier`, which are compiled into its standard library and have no hooks. `cargo aerodrome`
//! has the linker send their calls here, each with the real function as its sixth argument.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::futex::futex;
use crate::front::native::caller::Caller;
use crate::front::native::entry;

/// A timeout is two arguments.
type Real = unsafe extern "C-unwind" fn(u64, u64, u64, u64) -> u64;

export!("__aerodrome_v1_rust_wait" => wait::<false>);
export!("__aerodrome_v1_rust_wait_timeout" => wait::<true>);
export!("__aerodrome_v1_rust_notify" => notify);
export!("__aerodrome_v1_rust_barrier" => wait_at_barrier);

unsafe extern "C-unwind" fn wait<const IS_TIMED: bool>(
    condition: u64,
    mutex: &AtomicU32,
    seconds: u64,
    nanoseconds: u64,
    _: u64,
    real: Real,
    caller: Caller,
) -> u64 {
    let (lock, pc) = (mutex.as_ptr() as u64, caller.pc());
    // The standard library waits for itself too, with locks that we do not see.
    let is_seen = entry::peek(|context| context.thread.holds(lock)) == Some(true);
    is_seen.then(|| entry::enter(|context| context.wait_on_condition(condition, lock, IS_TIMED, pc)));
    // SAFETY: they are the program's own arguments.
    let result = unsafe { real(condition, lock, seconds, nanoseconds) };
    if is_seen {
        let is_woken = !IS_TIMED || result as u8 != 0;
        if is_woken && entry::peek(|context| context.thread.yields_after_wait()) == Some(true) {
            yield_mutex(mutex, pc);
        }
        entry::enter(|context| context.end_wait(lock, pc));
    }
    result
}

/// Lets a hunt put other threads between a wake-up and the retaking of the mutex, as any scheduler may.
fn yield_mutex(mutex: &AtomicU32, pc: u64) {
    const CONTENDED: u32 = 2;
    if mutex.swap(0, Release) == CONTENDED {
        futex(mutex, libc::FUTEX_WAKE | libc::FUTEX_PRIVATE_FLAG, 1);
    }
    entry::enter(|context| context.approach(mutex.as_ptr() as u64, pc, true));
    while mutex.swap(CONTENDED, Acquire) != 0 {
        futex(mutex, libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG, CONTENDED);
    }
}

unsafe extern "C-unwind" fn notify(condition: u64, _: u64, _: u64, _: u64, _: u64, real: Real, caller: Caller) -> u64 {
    // SAFETY: it is the program's own argument.
    super::waits::signal(condition, caller.pc(), || unsafe { real(condition, 0, 0, 0) })
}

unsafe extern "C-unwind" fn wait_at_barrier(
    barrier: u64,
    _: u64,
    _: u64,
    _: u64,
    _: u64,
    real: Real,
    caller: Caller,
) -> u64 {
    // SAFETY: it is the program's own argument.
    let result = unsafe { real(barrier, 0, 0, 0) };
    entry::enter(|context| context.note_unseen_wait(caller.pc()));
    result
}
