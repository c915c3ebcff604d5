//! Creating and joining threads, and cancelling them at any instruction.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::call::{Call, status};
use crate::front::native::context::Context;
use crate::front::native::gate::{Phase, gate};
use crate::front::native::{coverage, entry, process, startup, threads};
use crate::sync::{lock, wait_for};

interpose!(pthread_create => |call| create(call, 2, call.arguments()[1]));
interpose!(thrd_create => |call| create(call, 1, 0));
interpose!(pthread_join, pthread_tryjoin_np, pthread_timedjoin_np, pthread_clockjoin_np, thrd_join => join);
interpose!(pthread_setcanceltype => set_cancel_type);

const PTHREAD_CANCEL_ASYNCHRONOUS: i32 = 1;
/// A `pthread_t` points to the thread's descriptor, which takes at most this much from the top of its stack.
const MAX_DESCRIPTOR_BYTES: u64 = 4096;

/// The number of the latest thread to have each `pthread_t`. Touched only on the side stack.
static NUMBERS: Mutex<BTreeMap<u64, u64>> = Mutex::new(BTreeMap::new());

fn with_numbers<T>(context: &Context, work: impl FnOnce(&mut BTreeMap<u64, u64>) -> T) -> T {
    context.thread.monitor().on_side_stack(|| work(&mut lock(&NUMBERS)))
}

struct Launch {
    routine: u64,
    argument: u64,
    number: u64,
    stack_size: u64,
    /// The creator has read the thread's handle, which the thread might free, and has let go of this box.
    cleared: AtomicBool,
}

/// Serves both kinds of thread: an `int` comes back in the same register as a pointer.
extern "C-unwind" fn run_thread(launch: *mut Launch) -> u64 {
    // SAFETY: `create` made the box for this thread, and does not free it.
    let &Launch { routine, argument, number, stack_size, ref cleared } = unsafe { &*launch };
    threads::adopt(Some(number));
    process::aside(|| {
        wait_for(|| cleared.load(Acquire).then_some(()));
        // SAFETY: the creator is done with the box.
        drop(unsafe { Box::from_raw(launch) });
    });
    entry::enter(|context| {
        // SAFETY: it has no preconditions.
        let (top, size) = (unsafe { libc::pthread_self() }, stack_size.saturating_sub(MAX_DESCRIPTOR_BYTES));
        context.stack = Some((top - size, size));
        context.start_as(number, routine + 1);
    });
    // SAFETY: it is the routine and the argument that the program passed.
    unsafe { std::mem::transmute::<u64, extern "C-unwind" fn(u64) -> u64>(routine)(argument) }
}

/// Worked out here, because `pthread_getattr_np` would make each new thread call `malloc`.
fn stack_size(attributes: u64) -> u64 {
    let (mut defaults, mut size) = (std::mem::MaybeUninit::uninit(), 0);
    // SAFETY: the program's attributes are null or valid, and fresh ones own nothing that needs destroying.
    unsafe {
        libc::pthread_attr_init(defaults.as_mut_ptr());
        libc::pthread_attr_getstacksize(
            if attributes == 0 { defaults.as_ptr() } else { attributes as *const _ },
            &raw mut size,
        );
    }
    size as u64
}

/// `at` is the position of the routine among the arguments. Its own argument follows it.
fn create(call: Call, at: usize, attributes: u64) -> u64 {
    startup::start();
    let mut arguments = call.arguments();
    let launch = call.note(|context, pc| {
        coverage::MADE_THREADS.store(true, Relaxed);
        let (routine, argument) = (arguments[at], arguments[at + 1]);
        Box::into_raw(Box::new(Launch {
            routine,
            argument,
            number: context.fork(pc),
            stack_size: stack_size(attributes),
            cleared: AtomicBool::new(false),
        }))
    });
    let Some(launch) = launch else { return call.perform() };
    (arguments[at], arguments[at + 1]) = (run_thread as *const () as u64, launch as u64);
    // SAFETY: `run_thread` has the type of the routine that it stands in for. On success the first argument points
    // to the new handle, and the box lives until it is cleared; on failure no thread has the box.
    unsafe {
        let result = call.real.call(arguments);
        if status(result) == 0 {
            let child = (*(call.subject() as *const u64), (*launch).number);
            // The main thread can be joined too.
            entry::enter(|it| with_numbers(it, |all| all.extend([child, (libc::pthread_self(), it.tokens[0])])));
            (*launch).cleared.store(true, Release);
        } else {
            process::aside(|| drop(Box::from_raw(launch)));
        }
        result
    }
}

fn join(call: Call) -> u64 {
    // Looked up first: once the join is over, the handle may be another thread's.
    let number = call.note(|context, _| with_numbers(context, |numbers| numbers.get(&call.subject()).copied()));
    let result = call.perform();
    if let Some(number) = number.flatten().filter(|_| status(result) == 0) {
        call.note(|context, pc| context.join(number, pc));
    }
    result
}

/// A thread that can be cancelled at any instruction must stay out of the runtime, or it could die holding our locks.
fn set_cancel_type(call: Call) -> u64 {
    let gate = gate();
    if status(call.subject()) == PTHREAD_CANCEL_ASYNCHRONOUS {
        call.note(|context, pc| {
            context.thread.monitor().warn("a thread is not checked while its cancellation type is asynchronous");
            context.lose_track(pc);
            gate.phase.set(Phase::Unwatched);
        });
        return call.perform();
    }
    let result = call.perform();
    if status(result) == 0 && gate.phase.get() == Phase::Unwatched && !gate.current.get().is_null() {
        process::aside(|| gate.phase.set(Phase::Watched));
    }
    result
}
