//! Condition variables, semaphores and barriers.

use std::collections::BTreeMap;
use std::ffi::{c_int, c_void};
use std::sync::Mutex;

use super::call::{Call, Real, status};
use crate::engine::access::Op;
use crate::front::native::{entry, process, startup};
use crate::sync::lock;

interpose!(pthread_cond_wait, cnd_wait => |call| wait_on_condition(call, false));
interpose!(pthread_cond_timedwait, pthread_cond_clockwait, cnd_timedwait => |call| wait_on_condition(call, true));
interpose!(pthread_cond_signal, pthread_cond_broadcast, cnd_signal, cnd_broadcast => |call| {
    signal(call.subject(), call.caller.pc(), || call.perform())
});
// The mutex carries the conflicts. These are here so that a program bound to glibc's older condition variables gets
// the newer ones throughout, and not only for its waits.
interpose!(pthread_cond_init, pthread_cond_destroy => |call| call.perform());
interpose!(sem_post => post);
interpose!(sem_wait, sem_trywait, sem_timedwait, sem_clockwait => wait_on_semaphore);
interpose!(pthread_barrier_init => make_barrier);
interpose!(pthread_barrier_destroy => destroy_barrier);
interpose!(pthread_barrier_wait => wait_at_barrier);

/// Gives provocation its chance before an operation that may conflict.
#[inline]
pub fn provoke(call: Call) {
    if entry::peek(|context| context.thread.is_provoked()) == Some(true) {
        call.note(|context, pc| context.provoke(call.subject(), pc));
    }
}

/// Room for glibc's `struct _pthread_cleanup_buffer`.
type CleanupBuffer = [usize; 4];

unsafe extern "C-unwind" {
    fn _pthread_cleanup_push(
        buffer: *mut CleanupBuffer,
        routine: extern "C-unwind" fn(*mut c_void),
        argument: *mut c_void,
    );
    fn _pthread_cleanup_pop(buffer: *mut CleanupBuffer, execute: c_int);
}

fn wait_on_condition(call: Call, is_timed: bool) -> u64 {
    /// Runs when the wait returns, and when it is cancelled: either way the thread has the mutex again.
    extern "C-unwind" fn woken(wait: *mut c_void) {
        // SAFETY: it points to `wait` below, whose frame is still there.
        let (mutex, pc) = unsafe { *wait.cast::<(u64, u64)>() };
        entry::enter(|context| context.end_wait(mutex, pc));
    }
    let (mut wait, mut buffer) = ((call.arguments()[1], call.caller.pc()), CleanupBuffer::default());
    let mutex = wait.0;
    call.note(|context, pc| context.wait_on_condition(call.subject(), mutex, is_timed, pc));
    // SAFETY: the push and the pop are paired in one frame, which holds the buffer and the argument.
    unsafe {
        _pthread_cleanup_push(&raw mut buffer, woken, (&raw mut wait).cast());
        let result = call.perform();
        if status(result) == 0 && entry::peek(|context| context.thread.yields_after_wait()) == Some(true) {
            yield_mutex(call, mutex);
        }
        _pthread_cleanup_pop(&raw mut buffer, 1);
        result
    }
}

/// To a hunt a signal is a step: one that comes between a check and the wait is lost.
pub fn signal(condition: u64, pc: u64, perform: impl FnOnce() -> u64) -> u64 {
    if entry::peek(|context| context.thread.is_hunted()) != Some(true) {
        return perform();
    }
    entry::enter(|context| context.provoke(condition, pc));
    let result = perform();
    entry::enter(|context| context.thread.signal_condition(condition, &context.names(pc)));
    result
}

/// Lets a hunt put other threads between a wake-up and the retaking of the mutex, as any scheduler may.
#[cold]
fn yield_mutex(call: Call, mutex: u64) {
    static LOCK: Real = Real::new("pthread_mutex_lock\0");
    static UNLOCK: Real = Real::new("pthread_mutex_unlock\0");
    constructor!((LOCK.resolve(), UNLOCK.resolve()));
    // SAFETY: the thread holds this mutex, and in glibc C11's mutexes are POSIX's.
    let perform = |function: &Real| status(unsafe { function.call([mutex, 0, 0, 0, 0]) });
    if perform(&UNLOCK) == 0 {
        call.note(|context, pc| context.approach(mutex, pc, true));
        perform(&LOCK);
    }
}

fn post(call: Call) -> u64 {
    call.note(|context, pc| context.synchronise(Op::Signal, call.subject(), pc));
    call.perform()
}

fn wait_on_semaphore(call: Call) -> u64 {
    provoke(call);
    let result = call.perform();
    if status(result) == 0 {
        call.note(|context, pc| context.synchronise(Op::Await, call.subject(), pc));
    }
    result
}

struct Barrier {
    parties: u64,
    arrivals: u64,
}

/// Each round of a barrier uses another of its bytes as the key. With one key, a thread that is slow to leave would
/// seem to have waited for a fast one's arrival in the next round.
const ROUND_KEYS: u64 = 4;

/// Touched only on the side stack.
static BARRIERS: Mutex<BTreeMap<u64, Barrier>> = Mutex::new(BTreeMap::new());

fn with_barriers<T>(work: impl FnOnce(&mut BTreeMap<u64, Barrier>) -> T) -> Option<T> {
    startup::start();
    process::aside(|| process::monitor().map(|monitor| monitor.on_side_stack(|| work(&mut lock(&BARRIERS))))).flatten()
}

fn make_barrier(call: Call) -> u64 {
    let (result, [barrier, _, parties, ..]) = (call.perform(), call.arguments());
    if status(result) == 0 {
        with_barriers(|barriers| barriers.insert(barrier, Barrier { parties: u64::from(parties as u32), arrivals: 0 }));
        call.note(|context, _| context.forget(barrier, ROUND_KEYS));
    }
    result
}

fn destroy_barrier(call: Call) -> u64 {
    with_barriers(|barriers| barriers.remove(&call.subject()));
    call.perform()
}

fn wait_at_barrier(call: Call) -> u64 {
    let round = with_barriers(|barriers| {
        let barrier = barriers.get_mut(&call.subject())?;
        barrier.arrivals += 1;
        Some((barrier.arrivals - 1) / barrier.parties)
    });
    let Some(key) = round.flatten().map(|round| call.subject() + round % ROUND_KEYS) else {
        process::warn("a barrier that this process did not initialise is not checked");
        return call.perform();
    };
    call.note(|context, pc| context.synchronise(Op::Signal, key, pc));
    let result = call.perform();
    call.note(|context, pc| context.synchronise(Op::Await, key, pc));
    result
}
