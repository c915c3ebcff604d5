//! Mutexes, read-write locks and spin locks, of POSIX and of C11.

use super::call::{Call, status};
use crate::front::native::entry;

interpose!(
    pthread_mutex_lock, pthread_mutex_trylock, pthread_mutex_timedlock, pthread_mutex_clocklock,
    pthread_rwlock_wrlock, pthread_rwlock_trywrlock, pthread_rwlock_timedwrlock, pthread_rwlock_clockwrlock,
    pthread_spin_lock, pthread_spin_trylock, mtx_lock, mtx_trylock, mtx_timedlock
    => |call| lock(call, false)
);
interpose!(
    pthread_rwlock_rdlock, pthread_rwlock_tryrdlock, pthread_rwlock_timedrdlock, pthread_rwlock_clockrdlock
    => |call| lock(call, true)
);
interpose!(pthread_mutex_unlock, pthread_rwlock_unlock, pthread_spin_unlock, mtx_unlock => unlock);
interpose!(
    pthread_mutex_init, pthread_mutex_destroy, pthread_rwlock_init, pthread_rwlock_destroy,
    pthread_spin_init, pthread_spin_destroy, mtx_init, sem_init, sem_destroy
    => renew
);
interpose!(mtx_destroy => |call| {
    call.note(|context, _| context.forget(call.subject(), 1));
    call.perform()
});

#[inline(always)]
fn lock(call: Call, shared: bool) -> u64 {
    super::waits::provoke(call);
    let (result, lock) = (call.perform(), call.subject());
    // C11's `thrd_success` is 0 too. The heir of a robust mutex holds it, though it is told of an error.
    if matches!(status(result), 0 | libc::EOWNERDEAD) {
        note_acquire(lock, shared, call.caller.pc());
    }
    result
}

#[inline]
fn note_acquire(lock: u64, shared: bool, pc: u64) {
    entry::quickly_or(
        #[inline(always)]
        |context| !shared && context.try_acquire(lock, pc),
        || {
            entry::enter(move |context| {
                context.prepare_to_acquire(lock, pc);
                context.acquire(lock, shared, pc);
            });
        },
    );
}

#[inline(always)]
fn unlock(call: Call) -> u64 {
    let (lock, pc) = (call.subject(), call.caller.pc());
    let is_told = note_release(lock, pc);
    let result = call.perform();
    // An error-checking mutex refuses a thread that does not hold it, and then nothing has happened.
    if !is_told && status(result) == 0 {
        entry::enter(move |context| context.release(lock, pc));
    }
    result
}

/// False if the thread does not hold the lock, as far as we know.
#[inline(always)]
fn note_release(lock: u64, pc: u64) -> bool {
    entry::quickly(
        #[inline(always)]
        |context| context.try_release(lock, pc),
    ) || entry::enter(move |context| context.thread.holds(lock).then(|| context.release(lock, pc))) != Some(None)
}

/// A lock that is made or destroyed has nothing to do with an earlier or a later one in the same place.
fn renew(call: Call) -> u64 {
    let result = call.perform();
    if status(result) == 0 {
        call.note(|context, _| context.forget(call.subject(), 1));
    }
    result
}
