//! Check-then-act: the last seat is sold twice, because `book` unlocks between counting the seats and taking one.
//! `AERODROME_OPTIONS=provoke=1 cargo run --example bug`

use aerodrome::{Mutex, Region};

static SEATS: Mutex<i32> = Mutex::new(1);

fn book() {
    let _atomic = Region::begin("book");
    let free = *SEATS.lock().unwrap();
    if free > 0 {
        *SEATS.lock().unwrap() -= 1;
    }
}

fn main() {
    std::thread::scope(|scope| {
        scope.spawn(book);
        scope.spawn(book);
    });
    println!("{} seats left", *SEATS.lock().unwrap());
}
