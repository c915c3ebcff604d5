//! Two threads run a body under the same name, as `#[serial(name)]` does. They must not overlap.
#![cfg(test)]

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

fn run_twice(serially: fn(fn())) {
    static IS_RUNNING: AtomicBool = AtomicBool::new(false);
    let body = || {
        assert!(!IS_RUNNING.swap(true, SeqCst), "two serial tests ran at once");
        std::thread::sleep(std::time::Duration::from_millis(5));
        IS_RUNNING.store(false, SeqCst);
    };
    let threads = [(); 2].map(|()| std::thread::spawn(move || serially(body)));
    threads.into_iter().for_each(|thread| thread.join().unwrap());
}

#[test]
fn before() {
    run_twice(|body| buggy::serial_core("database", body));
}

#[test]
fn after() {
    run_twice(|body| fixed::local_serial_core(vec!["database"], body));
}
