//! Locks that tell ThreadSanitizer of themselves. What one does between a `pre` call and its `post` is ignored.

use crate::front::native::caller::Caller;
use crate::front::native::context::{Annotator, Context, Ignoring};
use crate::front::native::entry;

const LINKER_INIT: u32 = 1;
const READ_LOCK: u32 = 1 << 3;
const TRY_LOCK_FAILED: u32 = 1 << 5;
const RECURSIVE_LOCK: u32 = 1 << 6;
const RECURSIVE_UNLOCK: u32 = 1 << 7;

export!("__tsan_mutex_create" => renew);
export!("__tsan_mutex_destroy" => renew);
export!("__tsan_mutex_pre_lock" => pre_lock);
export!("__tsan_mutex_post_lock" => post_lock);
export!("__tsan_mutex_pre_unlock" => pre_unlock);
export!("__tsan_mutex_post_unlock" => leave);
export!("__tsan_mutex_pre_signal" => enter);
export!("__tsan_mutex_post_signal" => leave);
export!("__tsan_mutex_pre_divert" => pre_divert);
export!("__tsan_mutex_post_divert" => post_divert);

/// A lock that the linker initialised may be in use before its constructor, and after its destructor.
extern "C-unwind" fn renew(lock: u64, flags: u32) {
    if flags & LINKER_INIT == 0 {
        entry::enter(|context| context.forget(lock, 1));
    }
}

/// Runs `event` unless the annotation is one of a lock's pretences to ThreadSanitizer.
fn annotate<T>(caller: Caller, event: impl FnOnce(&mut Context, Annotator) -> T) -> Option<T> {
    entry::enter(|context| match Annotator::at(caller.pc(), context) {
        Annotator::AbseilCondition => None,
        annotator => Some(event(context, annotator)),
    })?
}

extern "C-unwind" fn pre_lock(lock: u64, caller: Caller) {
    annotate(caller, |context, annotator| {
        if annotator != Annotator::AbseilWait {
            context.provoke(lock, caller.pc());
        }
        context.change_ignoring(Ignoring::enter_lock);
    });
}

extern "C-unwind" fn post_lock(lock: u64, flags: u32, levels: i32, caller: Caller) {
    annotate(caller, |context, annotator| {
        context.change_ignoring(Ignoring::leave_lock);
        if annotator == Annotator::AbseilWait {
            context.end_wait(lock, caller.pc());
        } else if flags & TRY_LOCK_FAILED == 0 {
            let levels = if flags & RECURSIVE_LOCK == 0 { 1 } else { levels.max(1) };
            (0..levels).for_each(|_| context.acquire(lock, flags & READ_LOCK != 0, caller.pc()));
        }
    });
}

/// Returns how many levels of an exclusive hold it has released.
extern "C-unwind" fn pre_unlock(lock: u64, flags: u32, caller: Caller) -> u32 {
    let levels = annotate(caller, |context, annotator| {
        let levels = if flags & RECURSIVE_UNLOCK == 0 { 1 } else { context.thread.depth_of(lock).max(1) };
        match annotator {
            Annotator::AbseilWait => context.begin_wait(lock, caller.pc()),
            _ => (0..levels).for_each(|_| context.release(lock, caller.pc())),
        }
        context.change_ignoring(Ignoring::enter_lock);
        levels
    });
    if flags & READ_LOCK == 0 { levels.unwrap_or(1) } else { 0 }
}

extern "C-unwind" fn enter(caller: Caller) {
    annotate(caller, |context, _| context.change_ignoring(Ignoring::enter_lock));
}

extern "C-unwind" fn leave(caller: Caller) {
    annotate(caller, |context, _| context.change_ignoring(Ignoring::leave_lock));
}

/// Abseil diverts only to its own allocator and to other threads' conditions, which are no work of this thread's.
fn divert(caller: Caller, change: fn(&mut Ignoring)) {
    annotate(caller, |context, annotator| (annotator == Annotator::Other).then(|| context.change_ignoring(change)));
}

extern "C-unwind" fn pre_divert(caller: Caller) {
    divert(caller, Ignoring::begin_diversion);
}

extern "C-unwind" fn post_divert(caller: Caller) {
    divert(caller, Ignoring::end_diversion);
}

// The older annotations, which take a file and a line first, and do not say where the lock's own code is.
export!("AnnotateRWLockCreate" => renew_at_line);
export!("AnnotateRWLockDestroy" => renew_at_line);
export!("AnnotateRWLockAcquired" => acquired);
export!("AnnotateRWLockReleased" => released);
export_inert!(AnnotateRWLockCreateStatic);

extern "C-unwind" fn renew_at_line(_file: u64, _line: u32, lock: u64) {
    renew(lock, 0);
}

/// Programs declare `is_writer` as a `long` or as an `int`.
extern "C-unwind" fn acquired(_file: u64, _line: u32, lock: u64, is_writer: u32, caller: Caller) {
    entry::enter(|context| context.acquire(lock, is_writer == 0, caller.pc()));
}

extern "C-unwind" fn released(_file: u64, _line: u32, lock: u64, caller: Caller) {
    release(lock, caller);
}

// A virtual machine's monitors.
export!("__tsan_java_mutex_lock" => acquire::<false>);
export!("__tsan_java_mutex_read_lock" => acquire::<true>);
export!("__tsan_java_mutex_unlock" => release);
export!("__tsan_java_mutex_read_unlock" => release);
export!("__tsan_java_mutex_lock_rec" => acquire_levels);
export!("__tsan_java_mutex_unlock_rec" => release_levels);

extern "C-unwind" fn acquire<const SHARED: bool>(lock: u64, caller: Caller) {
    entry::enter(|context| context.acquire(lock, SHARED, caller.pc()));
}

extern "C-unwind" fn release(lock: u64, caller: Caller) {
    entry::enter(|context| context.release(lock, caller.pc()));
}

extern "C-unwind" fn acquire_levels(lock: u64, levels: i32, caller: Caller) {
    enter(caller);
    post_lock(lock, RECURSIVE_LOCK, levels, caller);
}

extern "C-unwind" fn release_levels(lock: u64, caller: Caller) -> u32 {
    let levels = pre_unlock(lock, RECURSIVE_UNLOCK, caller);
    leave(caller);
    levels
}
