//! Mutexes, read-write locks and spin locks, of POSIX and of C11.

use super::call::{Call, status};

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
        call.note(
            #[inline(always)]
            move |context, pc| context.acquire(lock, shared, pc),
        );
    }
    result
}

#[inline(always)]
fn unlock(call: Call) -> u64 {
    let lock = call.subject();
    let was_held = call.note(
        #[inline(always)]
        move |context, pc| {
            let is_held = context.thread.holds(lock);
            if is_held {
                context.release(lock, pc);
            }
            is_held
        },
    );
    let result = call.perform();
    // An error-checking mutex refuses a thread that does not hold it, and then nothing has happened.
    if was_held == Some(false) && status(result) == 0 {
        call.note(move |context, pc| context.release(lock, pc));
    }
    result
}

/// A lock that is made or destroyed has nothing to do with an earlier or a later one in the same place.
fn renew(call: Call) -> u64 {
    let result = call.perform();
    if status(result) == 0 {
        call.note(|context, _| context.forget(call.subject(), 1));
    }
    result
}
