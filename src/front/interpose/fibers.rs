//! ThreadSanitizer's calls for fibers, and switches of stack that come without them.

use super::call::Call;
use crate::front::native::caller::Caller;
use crate::front::native::context::Context;
use crate::front::native::{entry, fibers, process};

export!("__tsan_create_fiber" => create_fiber);
export_inert!(__tsan_set_fiber_name);
interpose!(swapcontext => swap_context);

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
    if !fibers::are_announced() && entry::peek(|context| context.thread.is_in_region()) == Some(true) {
        process::warn("a thread switched stacks inside a region; without ae_fiber_switch, all its fibers count as one");
    }
    call.perform()
}
