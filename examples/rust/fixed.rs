//! The fix: one hold of the lock covers the check and the act.
//! `AERODROME_OPTIONS=provoke=1 cargo run --example fixed`

use aerodrome::{Mutex, Region};

static SEATS: Mutex<i32> = Mutex::new(1);

fn book() {
    let _atomic = Region::begin("book");
    let mut free = SEATS.lock().unwrap();
    if *free > 0 {
        *free -= 1;
    }
}

fn main() {
    std::thread::scope(|scope| {
        scope.spawn(book);
        scope.spawn(book);
    });
    println!("{} seats left", *SEATS.lock().unwrap());
}
