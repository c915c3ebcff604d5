//! Ticket locks: a thread draws a number from one counter, and waits until another shows it.

use super::operation::{Operation, Order};
use crate::monitor::Span;

/// The result of an increment, for as long as the thread has done nothing since but watch one other word.
#[derive(Clone, Copy)]
pub struct Ticket {
    /// The counter that it came from.
    pub dispenser: Span,
    number: u64,
    /// The word that the thread watches, and how far that was from the number.
    watched: Option<(u64, i64)>,
    pub has_waited: bool,
    /// Whether the word is read with acquire order alone, as by someone who is writing a lock.
    pub has_lock_order: bool,
}

impl Ticket {
    #[inline]
    pub fn drawn(dispenser: Span, number: u64) -> Ticket {
        Ticket { dispenser, number, watched: None, has_waited: false, has_lock_order: false }
    }

    /// The ticket after `load` has found `value`, if that can be a look at whose turn it is among so many `threads`.
    pub fn after(self, load: Operation, value: u64, threads: u64) -> Option<Ticket> {
        let Operation { word, order, .. } = load;
        let ahead = load.difference(value, self.number);
        let is_partner = word.address != self.dispenser.address && word.size == self.dispenser.size;
        let draws_near = self.watched.is_none_or(|(address, before)| address == word.address && ahead <= before);
        (is_partner && order != Order::Relaxed && (0..threads as i64).contains(&ahead) && draws_near).then_some(
            Ticket {
                watched: Some((word.address, ahead)),
                has_waited: self.watched.is_some(),
                has_lock_order: order == Order::Acquire,
                ..self
            },
        )
    }

    pub fn is_served(self) -> bool {
        self.watched.is_some_and(|(_, ahead)| ahead == 0)
    }
}
