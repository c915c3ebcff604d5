//! The lives of native threads: their contexts, and the edges of creating and joining them.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ptr::null_mut;
use std::sync::OnceLock;

use super::context::Context;
use super::gate::{self, Phase, gate};
use super::process;
use crate::engine::access::Op;
use crate::engine::epoch::MAX_THREADS;

/// Forks and joins are operations on a key in the kernel's half of the address space.
const FIRST_KEY: u64 = 0xffff_ae00_0000_0000;
/// Keys go round, so that memory stays flat however many threads come and go.
const KEYS: u64 = MAX_THREADS as u64;
/// How often glibc runs key destructors that set their key again.
const DESTRUCTOR_ROUNDS: usize = 4;

static EXIT_KEY: OnceLock<libc::pthread_key_t> = OnceLock::new();

fn key(number: u64) -> u64 {
    FIRST_KEY + number % KEYS
}

/// The number of the latest thread to have `key`.
pub fn number_of_key(key: u64) -> u64 {
    let latest = process::monitor().map_or(0, |monitor| monitor.threads_made().saturating_sub(1));
    latest.saturating_sub(latest.wrapping_sub(key - FIRST_KEY) % KEYS)
}

impl Context {
    /// This thread is about to create another. Returns the other's number.
    pub fn fork(&mut self, pc: u64) -> u64 {
        let number = self.thread.monitor().next_thread_number();
        self.forget(key(number), 1);
        self.synchronise(Op::Fork, key(number), pc);
        number
    }

    /// This is the thread that [`Context::fork`] gave `number` to.
    pub fn start_as(&mut self, number: u64, pc: u64) {
        if !self.tokens.contains(&number) {
            self.tokens.push(number);
        }
        self.synchronise(Op::Start, key(number), pc);
    }

    pub fn join(&mut self, number: u64, pc: u64) {
        self.synchronise(Op::Join, key(number), pc);
    }

    pub fn finish(mut self) {
        let names = self.names(0);
        if self.follow_fork() && self.may_go_on() {
            self.warn_if_ignoring();
            self.thread.wind_up(&names);
            for number in std::mem::take(&mut self.tokens) {
                self.thread.access(Op::Exit, key(number), 1, Default::default(), &names);
            }
            self.thread.finish(&names);
        }
    }
}

/// Gives the calling thread a context, if it is fresh and the runtime has started.
#[cold]
#[inline(never)]
pub fn adopt(number: Option<u64>) {
    let gate = gate();
    let Some(monitor) = process::monitor().filter(|_| gate.phase.get() == Phase::Fresh) else { return };
    gate::aside(|| {
        gate.phase.set(Phase::Unwatched);
        let thread = monitor.new_thread(number.unwrap_or_else(|| monitor.next_thread_number()))?;
        gate.own.set(Box::into_raw(Context::new(thread)));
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
        gate::enter(|context| context.stack = context.stack.or_else(own_stack));
    }
    if (round as usize) < DESTRUCTOR_ROUNDS {
        return call_at_exit(round as usize + 1);
    }
    gate::aside(|| {
        let gate = gate();
        gate.phase.set(Phase::Unwatched);
        gate.current.set(null_mut());
        // SAFETY: `adopt` made the box, and the gate that pointed to it is shut for good.
        let mut context = unsafe { Box::from_raw(gate.own.replace(null_mut())) };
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
