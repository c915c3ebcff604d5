//! The C API. cbindgen makes `include/aerodrome.h` from this file, so its comments speak to C programmers.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

/// cbindgen:ignore
mod dispatch;

use std::ffi::{c_char, c_void};

pub(super) use dispatch::{Call, call};

use super::native::caller::with_caller;

/// The body of each function: on to the dispatcher, with the call's number as its fourth argument.
macro_rules! dispatch {
    ($call:ident) => {
        with_caller!(dispatch::dispatch, "mov ecx, {}" = Call::$call as u32)
    };
}

/// A thread of control that the program schedules itself.
pub struct ae_fiber;

/// Receives the text of a report, which is valid until the function returns.
pub type ae_violation_callback = Option<unsafe extern "C" fn(report: *const c_char, user_data: *mut c_void)>;

/// Begins a region that is meant to be atomic. Regions nest, and the outermost one is what is checked.
///
/// `label` names the region in reports. It is copied, and may be NULL. Keep the number of different labels small:
/// each is kept until the process ends.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_begin(label: *const c_char) {
    dispatch!(Begin)
}

/// Ends the innermost region that `ae_begin` began on this thread.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_end() {
    dispatch!(End)
}

/// The thread reads `size` bytes at `addr`. Call it while holding whatever guards them.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_read(addr: *const c_void, size: usize) {
    dispatch!(Read)
}

/// The thread writes `size` bytes at `addr`. Call it while holding whatever guards them.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_write(addr: *const c_void, size: usize) {
    dispatch!(Write)
}

/// The thread has taken `lock` exclusively. Call it after locking. Locks may be taken recursively.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_acquire(lock: *const c_void) {
    dispatch!(Acquire)
}

/// The thread has taken `lock` for reading. Readers do not conflict with each other.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_acquire_shared(lock: *const c_void) {
    dispatch!(AcquireShared)
}

/// The thread is about to let go of `lock`, however it took it. Call it before unlocking.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_release(lock: *const c_void) {
    dispatch!(Release)
}

/// The thread is about to post to a semaphore, a queue or the like. Signals do not conflict with each other.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_signal(object: *const c_void) {
    dispatch!(Signal)
}

/// The thread has returned from a wait on `object`, and so comes after every earlier `ae_signal` of it.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_await(object: *const c_void) {
    dispatch!(Await)
}

/// The thread is about to create another. Returns a token for `ae_start` and `ae_join`.
///
/// Under `aerodrome cc` and `aerodrome run`, threads and pthread locks are seen without any such calls.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_fork() -> u64 {
    dispatch!(Fork)
}

/// The first call of a created thread, with the token from its creator's `ae_fork`.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_start(token: u64) {
    dispatch!(Start)
}

/// The thread has joined the one that `token` stands for. Call it after `pthread_join`.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_join(token: u64) {
    dispatch!(Join)
}

/// Forgets the variables, locks and names in `size` bytes at `addr`. Call it before the memory is freed or reused.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_forget(addr: *const c_void, size: usize) {
    dispatch!(Forget)
}

/// Names the `size` bytes at `addr` for reports and suppressions. `name` is copied.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_name(addr: *const c_void, size: usize, name: *const c_char) {
    dispatch!(Name)
}

/// Makes a fiber, which has its own regions and locks. Returns NULL if checking has stopped.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_fiber_create() -> *mut ae_fiber {
    dispatch!(FiberCreate)
}

/// From now on this thread runs `fiber` or, if that is NULL, itself. Call it right before switching stacks.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_fiber_switch(fiber: *mut ae_fiber) {
    dispatch!(FiberSwitch)
}

/// Ends a fiber that is not running.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_fiber_destroy(fiber: *mut ae_fiber) {
    dispatch!(FiberDestroy)
}

/// The number of violations in this process so far. Repeats count; suppressed ones do not.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_violation_count() -> u64 {
    dispatch!(ViolationCount)
}

/// Has `callback` called after each violation that counts, in place of any earlier one; NULL removes it.
///
/// It runs on the thread that closed the cycle, with that thread's locks held, and must not throw.
#[unsafe(naked)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ae_set_violation_callback(callback: ae_violation_callback, user_data: *mut c_void) {
    dispatch!(SetCallback)
}
