//! Frees the shelves that a thread has made, once they are dead. Their lines may never be touched again.

use std::collections::VecDeque;

use super::cell::Cell;
use crate::engine::epoch::Clock;

/// How many of the newest shelves are left alone.
const KEPT_SHELVES: usize = if cfg!(test) { 0 } else { 2048 };

/// A cell may be queued many times, so the queue needs a bound of its own.
const MAX_QUEUED: usize = 1 << 18;

/// The cells to which one thread has given a shelf, oldest first.
#[derive(Default)]
pub struct Shelved(VecDeque<&'static Cell>);

impl Shelved {
    /// The thread of `clock` has just given `cell` a shelf.
    #[inline(never)]
    pub fn add(&mut self, cell: &'static Cell, clock: &mut Clock) {
        let queue = &mut self.0;
        queue.push_back(cell);
        // Two for one, so that the queue shrinks again after a long transaction.
        for _ in 0..queue.len().saturating_sub(KEPT_SHELVES).min(2) {
            let Some(old) = queue.pop_front() else { break };
            let claim = old.peek();
            let is_freed = claim.has_died(clock) && old.try_update(claim, |line| Some(line.release()));
            if !is_freed && queue.len() < MAX_QUEUED {
                queue.push_back(old);
            }
        }
    }
}
