//! Every interleaving of small programs, on the real concurrent code, compiled here against loom's atomics, mutex and
//! `UnsafeCell`.

#![allow(dead_code, unused_imports)]

mod cells;
mod leases;

mod sync {
    use std::sync::atomic::Ordering::SeqCst;

    pub use loom::cell::UnsafeCell;
    pub use loom::sync::atomic::{AtomicU64, fence};
    pub use loom::sync::{Mutex, MutexGuard};

    pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        mutex.lock().unwrap()
    }

    pub fn wait_for<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
        loop {
            match attempt() {
                Some(result) => return result,
                None => loom::thread::yield_now(),
            }
        }
    }

    // The kernel promises that the pair is as good as a full fence on both sides.
    pub fn fence_every_thread() -> bool {
        fence(SeqCst);
        true
    }

    pub fn fence_if_asked() {
        fence(SeqCst);
    }
}

#[path = "../../src/engine"]
mod engine {
    pub mod access;
    pub mod epoch;
    pub mod event;
    pub mod oracle;
    pub use event::grow_to;
}

#[path = "../../src/monitor/memory"]
mod memory {
    mod filter;
    pub mod leases;
    mod marker;
    pub mod page;
    mod quiescence;
    pub mod read_sharing;
    #[path = "../../../tests/loom/shadow.rs"]
    pub mod shadow;
    pub mod tracker;
}

/// Runs `program` on every schedule with at most so many preemptions.
fn check(preemptions: usize, program: impl Fn() + Send + Sync + 'static) {
    let mut model = loom::model::Builder::new();
    (model.preemption_bound, model.max_branches) = (Some(preemptions), 100_000);
    model.check(program);
}
