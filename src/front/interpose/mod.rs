//! What only the second library, `libaerodrome_rt.so`, has: libc's functions in our own versions, and the hooks that
//! `-fsanitize=thread` makes compilers call.
//!
//! Cancellation, `pthread_exit`, exceptions and `longjmp` all pass through these frames. So each function is
//! `"C-unwind"`, and has nothing to drop while it calls the real function or the program.

#[macro_use]
mod call;

mod abseil;
mod accesses;
mod annotated_locks;
mod annotations;
mod atomics;
mod fibers;
mod functions;
mod futex;
mod imports;
mod jumps;
mod lifecycle;
// The journals of tests are smaller than the hooks expect.
#[cfg(not(test))]
mod linked;
mod locks;
mod memory;
mod once;
mod openmp;
mod processes;
mod redirection;
mod rust_waits;
mod sandbox;
mod sanitizer;
mod signals;
mod strings;
mod stuck;
mod system_call_hooks;
mod threads;
mod unhooked;
mod waits;
