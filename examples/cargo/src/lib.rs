//! Two customers can get the last seat. There is no data race, and no `unsafe`.

use std::sync::Mutex;

pub struct Show {
    free: Mutex<i32>,
}

impl Show {
    pub fn new(seats: i32) -> Show {
        Show { free: Mutex::new(seats) }
    }

    /// The bug: the lock is given up between the check and the update.
    pub fn book(&self) -> bool {
        let free = *self.free.lock().unwrap();
        if free == 0 {
            return false;
        }
        *self.free.lock().unwrap() = free - 1;
        true
    }

    /// The fix: one hold.
    pub fn book_mended(&self) -> bool {
        let mut free = self.free.lock().unwrap();
        if *free == 0 {
            return false;
        }
        *free -= 1;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::Show;

    fn only_one_gets_the_last_seat(book: fn(&Show) -> bool) {
        let show = Show::new(1);
        std::thread::scope(|scope| {
            let customers = [scope.spawn(|| book(&show)), scope.spawn(|| book(&show))];
            assert_ne!(customers.map(|customer| customer.join().unwrap()), [true, true]);
        });
    }

    #[test]
    fn bug() {
        only_one_gets_the_last_seat(Show::book);
    }

    #[test]
    fn fix() {
        only_one_gets_the_last_seat(Show::book_mended);
    }
}
