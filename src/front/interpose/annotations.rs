//! ThreadSanitizer's annotations. Programs that see `__SANITIZE_THREAD__` call them, and must link.

use super::call::Call;
use crate::engine::access::Op;
use crate::front::native::caller::Caller;
use crate::front::native::context::Context;
use crate::front::native::{fibers, gate, process};

const READ_LOCK: u32 = 1 << 3;
const TRY_LOCK_FAILED: u32 = 1 << 5;

export!("__tsan_release" => signal);
export!("__tsan_acquire" => wait);
export!("__tsan_mutex_post_lock" => locked);
export!("__tsan_mutex_pre_unlock" => unlocking);
export!("__tsan_create_fiber" => create_fiber);
interpose!(swapcontext => swap_context);

extern "C-unwind" fn signal(object: u64, caller: Caller) {
    gate::enter(|context| context.synchronise(Op::Signal, object, caller.pc()));
}

extern "C-unwind" fn wait(object: u64, caller: Caller) {
    gate::enter(|context| context.synchronise(Op::Await, object, caller.pc()));
}

extern "C-unwind" fn locked(lock: u64, flags: u32, caller: Caller) {
    if flags & TRY_LOCK_FAILED == 0 {
        gate::enter(|context| context.acquire(lock, flags & READ_LOCK != 0, caller.pc()));
    }
}

/// Returns how many levels of recursion were left, for a caller that undoes them all at once.
extern "C-unwind" fn unlocking(lock: u64, caller: Caller) -> u32 {
    gate::enter(|context| context.release(lock, caller.pc()));
    1
}

extern "C-unwind" fn create_fiber(caller: Caller) -> *mut Context {
    fibers::create(caller.pc())
}

#[unsafe(no_mangle)]
extern "C" fn __tsan_get_current_fiber() -> *mut Context {
    fibers::current()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __tsan_switch_to_fiber(fiber: *mut Context) {
    // SAFETY: ThreadSanitizer asks the same of its callers.
    unsafe { fibers::switch_to(fiber) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __tsan_destroy_fiber(fiber: *mut Context) {
    // SAFETY: ThreadSanitizer asks the same of its callers.
    unsafe { fibers::destroy(fiber) }
}

fn swap_context(call: Call) -> u64 {
    if !fibers::are_announced() && gate::peek(|context| context.thread.is_in_region()) == Some(true) {
        process::warn("a thread switched stacks inside a region; without ae_fiber_switch, all its fibers count as one");
    }
    call.perform()
}

/// These speak of data races, or of nothing that makes a conflict.
macro_rules! ignore {
    ($($name:ident)+) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name() {}
    )+};
}
ignore!(
    __tsan_mutex_create __tsan_mutex_destroy __tsan_mutex_pre_lock __tsan_mutex_post_unlock __tsan_mutex_pre_signal
    __tsan_mutex_post_signal __tsan_mutex_pre_divert __tsan_mutex_post_divert __tsan_set_fiber_name
    __tsan_ignore_thread_begin __tsan_ignore_thread_end __tsan_flush_memory
    AnnotateHappensBefore AnnotateHappensAfter AnnotateBenignRace AnnotateBenignRaceSized AnnotateThreadName
    AnnotateIgnoreReadsBegin AnnotateIgnoreReadsEnd AnnotateIgnoreWritesBegin AnnotateIgnoreWritesEnd
    AnnotateIgnoreSyncBegin AnnotateIgnoreSyncEnd AnnotateEnableRaceDetection AnnotateNewMemory AnnotateRWLockCreate
    AnnotateRWLockCreateStatic AnnotateRWLockDestroy AnnotateRWLockAcquired AnnotateRWLockReleased
    AnnotateMemoryIsInitialized AnnotateMemoryIsUninitialized
);
