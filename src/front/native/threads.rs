//! The lives of native threads: each gets a context at its first event, and gives it up as it exits.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ptr::null_mut;
use std::sync::OnceLock;

use super::context::Context;
use super::gate::{Phase, gate};
use super::process;

/// How often glibc runs key destructors that set their key again.
const DESTRUCTOR_ROUNDS: usize = 4;

static EXIT_KEY: OnceLock<libc::pthread_key_t> = OnceLock::new();

/// Gives the calling thread a context, if it is fresh and the runtime has started.
#[cold]
#[inline(never)]
pub fn adopt(number: Option<u64>) {
    let gate = gate();
    let Some(monitor) = process::monitor().filter(|_| gate.phase.get() == Phase::Fresh) else { return };
    process::aside(|| {
        gate.phase.set(Phase::Unwatched);
        let thread = monitor.new_thread(number.unwrap_or_else(|| monitor.next_thread_number()))?;
        gate.own.set(Box::into_raw(Context::new(thread)).cast());
        gate.current.set(gate.own.get());
        gate.phase.set(Phase::Watched);
        call_at_exit(1);
        Some(())
    });
}

/// Makes the key whose destructor tells of each thread's exit. Made early, it is one that glibc needs no memory for.
pub fn watch_exits() {
    let mut key = 0;
    // SAFETY: `key` is valid for writing, and the destructor stays loaded.
    if unsafe { libc::pthread_key_create(&raw mut key, Some(at_exit)) } == 0 {
        _ = EXIT_KEY.set(key);
    }
}

fn call_at_exit(round: usize) {
    if let Some(&key) = EXIT_KEY.get() {
        // SAFETY: the key is ours, and its value is only ever read as a number.
        unsafe { libc::pthread_setspecific(key, round as *const c_void) };
    }
}

/// Waits for the last round, so that the program's own destructors are watched too.
extern "C" fn at_exit(round: *mut c_void) {
    if round as usize == 1 {
        // This calls `malloc`, which in a later round would leave an allocator's own thread state undestroyed.
        process::aside(|| {
            // SAFETY: `adopt` made the context, and the gate is shut.
            unsafe { gate().own.get().cast::<Context>().as_mut() }.map(|it| it.stack = it.stack.or_else(own_stack))
        });
    }
    if (round as usize) < DESTRUCTOR_ROUNDS {
        return call_at_exit(round as usize + 1);
    }
    process::aside(|| {
        let gate = gate();
        gate.phase.set(Phase::Unwatched);
        gate.current.set(null_mut());
        // SAFETY: `adopt` made the box, and the gate that pointed to it is shut for good.
        let mut context = unsafe { Box::from_raw(gate.own.replace(null_mut()).cast::<Context>()) };
        if let Some((start, size)) = context.stack.filter(|_| context.may_go_on()) {
            context.thread.wind_up(&context.names(0));
            context.forget(start, size);
        }
        context.finish();
    });
}

/// See [`Context::stack`].
fn own_stack() -> Option<(u64, u64)> {
    let (mut attributes, mut start, mut size) = (MaybeUninit::uninit(), null_mut(), 0);
    // SAFETY: the attributes are read and destroyed only once they are initialised.
    unsafe {
        // For the main thread glibc would read /proc, and nothing reuses that stack.
        if libc::gettid() == libc::getpid()
            || libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) != 0
        {
            return None;
        }
        libc::pthread_attr_getstack(attributes.as_ptr(), &raw mut start, &raw mut size);
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
    }
    Some((start as u64, size as u64))
}
