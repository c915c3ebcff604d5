//! Where heavy work runs: one thread at a time, on a stack of our own, safe from cancellation.
//!
//! The program's thread may have 16 KiB of stack. Working on it, and not on a helper thread, means that a report is
//! out before the program takes its next step, and that a single-threaded program stays single-threaded.

use std::cell::Cell;
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, MutexGuard};

use super::gate::{change_signal_mask, gate};
use crate::monitor::pages;
use crate::sync::lock;

const STACK_BYTES: usize = 2 << 20;
const PTHREAD_CANCEL_DISABLE: c_int = 1;

unsafe extern "C" {
    fn pthread_setcancelstate(state: c_int, old: *mut c_int) -> c_int;
}

/// The address of the stack, once there is one.
static STACK: Mutex<Option<usize>> = Mutex::new(None);

/// The key to the side stack, from before a fork until after it.
struct Kept(Cell<Option<MutexGuard<'static, Option<usize>>>>);

// SAFETY: only the thread that holds `STACK` touches the cell.
unsafe impl Sync for Kept {}

static KEPT: Kept = Kept(Cell::new(None));

/// Runs `work` on the side stack. The gate must be shut.
pub fn run(work: &mut dyn FnMut()) {
    if gate().on_side_stack.get() {
        return work();
    }
    // Once we have left the alternate stack, the kernel would put the next handler on top of the one that is running.
    let mask = is_on_alternate_stack().then(|| change_signal_mask(libc::SIG_BLOCK, u64::MAX));
    let mut stack = lock(&STACK);
    if stack.is_none() {
        *stack = pages::map_beyond_share(STACK_BYTES).map(|start| start.as_ptr() as usize);
    }
    let mut cancel_state = 0;
    gate().on_side_stack.set(true);
    // SAFETY: the lock makes the stack ours, and no panic unwinds off it. The cancel state is put back as it was.
    let outcome = unsafe {
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &raw mut cancel_state);
        let caught = || catch_unwind(AssertUnwindSafe(work));
        let outcome = match *stack {
            Some(base) => psm::on_stack(base as *mut u8, STACK_BYTES, caught),
            None => caught(),
        };
        pthread_setcancelstate(cancel_state, std::ptr::null_mut());
        outcome
    };
    gate().on_side_stack.set(false);
    drop(stack);
    if let Some(mask) = mask {
        change_signal_mask(libc::SIG_SETMASK, mask);
    }
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
}

fn is_on_alternate_stack() -> bool {
    let mut current = libc::stack_t { ss_sp: std::ptr::null_mut(), ss_flags: 0, ss_size: 0 };
    // SAFETY: this only asks, and `current` is valid for writing.
    unsafe { libc::sigaltstack(std::ptr::null(), &raw mut current) };
    current.ss_flags & libc::SS_ONSTACK != 0
}

/// Keeps every other thread out until [`unlock`], so that a fork copies nothing half done.
pub fn lock_out() {
    KEPT.0.set(Some(lock(&STACK)));
}

pub fn unlock() {
    KEPT.0.take();
}
