//! Forces schedules with barriers, which the checker cannot see.

use std::sync::Barrier;

/// Runs `before` and `after` in the one atomic function, and `between` in another thread.
///
/// ```
/// scenes::interleave(|| {}, || {}, |()| {});
/// ```
pub fn interleave<T>(before: impl FnOnce() -> T, between: impl FnOnce() + Send, after: impl FnOnce(T)) {
    let turn = Barrier::new(2);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            turn.wait();
            between();
            turn.wait();
        });
        region(|| {
            let kept = before();
            turn.wait();
            turn.wait();
            after(kept);
        });
    });
}

pub fn region<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// Runs `body` many times in each of several threads, as a region each time.
pub fn contend(body: impl Fn(usize) + Sync) {
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..300).for_each(|round| region(|| body(round))));
        }
    });
}
