//! Each scenario is a region that another thread interrupts, by a join that the checker does not see.
//! Prints the scenarios that were violations.

use std::sync::RwLock;

use aerodrome::{Held, Mutex, Region, forget, read, violation_count, write};

fn scenario(name: &str, first: impl FnOnce(), intruder: impl FnOnce() + Send, last: impl FnOnce()) {
    let (before, region) = (violation_count(), Region::begin(name));
    first();
    std::thread::scope(|scope| _ = scope.spawn(intruder));
    last();
    drop(region);
    if violation_count() > before {
        print!("{name} ");
    }
}

fn main() {
    let (pair, lock, mutex) = ([0u8; 2], RwLock::new(()), Mutex::new(0));
    scenario("update", || read(&pair), || write(&pair[1]), || write(&pair));
    scenario("neighbours", || read(&pair[0]), || write(&pair[1]), || write(&pair[0]));
    scenario("forgotten", || (read(&pair), forget(&pair)).1, || write(&pair), || write(&pair));
    let [shared, exclusive] = [Held::shared, Held::exclusive].map(|hold| {
        let lock = &lock;
        move || drop(hold(lock))
    });
    scenario("readers", shared, shared, shared);
    scenario("writer", shared, exclusive, shared);
    let increment = || *mutex.lock().unwrap() += 1;
    scenario("mutex", increment, increment, increment);

    // Three mutexes, one after the other at one address.
    let place = std::sync::Mutex::new(Mutex::new(0));
    let replace = || {
        let mut place = place.lock().unwrap();
        *place = Mutex::new(0);
        *place.lock().unwrap() += 1;
    };
    scenario("replaced", replace, replace, replace);

    let poison = || mutex.lock().map(|_guard| std::panic::resume_unwind(Box::new(()))).unwrap();
    assert!(std::panic::catch_unwind(poison).is_err());
    println!("poisoned at {}", *mutex.lock().unwrap_err().into_inner());
}
