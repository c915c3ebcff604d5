//! One-time initialisation: `pthread_once`, C11's `call_once`, and the guards of C++'s local statics.
//!
//! The thread that initialises signals, and all others await it. Those others do not conflict with each other.

use std::ffi::c_int;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use super::call::Call;
use super::futex::futex;
use crate::engine::access::Op;
use crate::front::native::caller::Caller;
use crate::front::native::entry;
use crate::front::native::gate::gate;

interpose!(pthread_once, call_once => once);
export!("__cxa_guard_acquire" => guard_acquire);
export!("__cxa_guard_release" => guard_release);
export!("__cxa_guard_abort" => guard_abort);

fn once(call: Call) -> u64 {
    extern "C-unwind" fn initialise() {
        let (control, routine) = gate().once.get();
        // SAFETY: `once` has just stored the routine that the program passed.
        unsafe { std::mem::transmute::<usize, extern "C-unwind" fn()>(routine)() };
        entry::enter(|context| context.synchronise(Op::Signal, control, routine as u64 + 1));
    }
    let [control, routine, ..] = call.arguments();
    // A signal handler's call may come between another's storing and loading, so the earlier value is put back.
    let earlier = gate().once.replace((control, routine as usize));
    // SAFETY: `initialise` has the type of the routine that it stands in for.
    let result = unsafe { call.real.call([control, initialise as *const () as u64, 0, 0, 0]) };
    gate().once.set(earlier);
    call.note(|context, pc| context.synchronise(Op::Await, control, pc));
    result
}

// The guard is implemented here, and not passed on: the C++ runtime may be linked statically, or be loaded later and
// out of `dlsym`'s sight. Its first byte is the Itanium ABI's; the other two are where libstdc++ has them.
const DONE: u32 = 1;
const PENDING: u32 = 1 << 8;
const WAITED_FOR: u32 = 1 << 16;

fn note(op: Op, guard: &AtomicU32, caller: Caller) {
    entry::enter(|context| context.synchronise(op, guard.as_ptr() as u64, caller.pc()));
}

/// Returns 1 if the caller is to initialise.
extern "C-unwind" fn guard_acquire(guard: &AtomicU32, caller: Caller) -> c_int {
    let must_initialise = loop {
        match guard.compare_exchange(0, PENDING, AcqRel, Acquire) {
            Ok(_) => break true,
            Err(state) if state & DONE != 0 => break false,
            Err(state) => {
                if guard.compare_exchange(state, state | WAITED_FOR, AcqRel, Acquire).is_ok() {
                    futex(guard, libc::FUTEX_WAIT, state | WAITED_FOR);
                }
            }
        }
    };
    note(Op::Await, guard, caller);
    must_initialise.into()
}

extern "C-unwind" fn guard_release(guard: &AtomicU32, caller: Caller) {
    settle(guard, DONE, caller);
}

/// The initialiser threw, and the next thread may try.
extern "C-unwind" fn guard_abort(guard: &AtomicU32, caller: Caller) {
    settle(guard, 0, caller);
}

fn settle(guard: &AtomicU32, state: u32, caller: Caller) {
    note(Op::Signal, guard, caller);
    if guard.swap(state, AcqRel) & WAITED_FOR != 0 {
        futex(guard, libc::FUTEX_WAKE, c_int::MAX as u32);
    }
}
