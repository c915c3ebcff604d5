//! Fibers: contexts that the program moves between threads itself.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::context::Context;
use super::entry;
use super::gate::gate;

static ANNOUNCED: AtomicBool = AtomicBool::new(false);

/// Whether the program tells us of its fibers.
pub fn are_announced() -> bool {
    ANNOUNCED.load(Relaxed)
}

/// A new fiber, whose first step comes after this one of its creator's. Null if checking has stopped.
pub fn create(pc: u64) -> *mut Context {
    ANNOUNCED.store(true, Relaxed);
    let made = entry::enter(|creator| {
        let number = creator.fork(pc);
        let mut fiber = Context::new(creator.thread.monitor().new_thread(number)?);
        fiber.start_as(number, pc);
        Some(Box::into_raw(fiber))
    });
    made.flatten().unwrap_or_default()
}

pub fn current() -> *mut Context {
    entry::enter(|_| gate().current.get().cast()).unwrap_or_default()
}

/// # Safety
/// `fiber` is null, for the thread itself, or is from [`create`] or [`current`], alive, and not running elsewhere.
pub unsafe fn switch_to(fiber: *mut Context) {
    let fiber = if fiber.is_null() { gate().own.get().cast() } else { fiber };
    entry::enter(|_| {
        // SAFETY: by the caller's promise, and it is not the context that `enter` has lent out.
        if fiber.cast() != gate().current.get() && unsafe { (*fiber).follow_fork() } {
            gate().current.set(fiber.cast());
        }
    });
}

/// # Safety
/// `fiber` is null, or is from [`create`], alive, and not running on another thread.
pub unsafe fn destroy(fiber: *mut Context) {
    entry::enter(|context| {
        if [gate().current.get(), gate().own.get()].contains(&fiber.cast()) {
            context.thread.monitor().warn("a fiber that is running, or is a thread, cannot be destroyed");
        } else if !fiber.is_null() {
            // SAFETY: by the caller's promise.
            unsafe { Box::from_raw(fiber) }.finish();
        }
    });
}
