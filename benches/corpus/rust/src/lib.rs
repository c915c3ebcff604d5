//! Two threads count a request under the same label, for the first time.
#![cfg(test)]

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;

fn requests_counted() -> u64 {
    let requests = Family::<&str, Counter>::default();
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| requests.get_or_create(&"GET").inc());
        }
    });
    requests.get_or_create(&"GET").get()
}

#[test]
fn with_a_check() {
    assert_eq!(requests_counted(), 2);
}

#[test]
fn without_one() {
    println!("{} requests", requests_counted());
}
