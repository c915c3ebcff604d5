//! Frees the shelves that a thread has made, once they are dead. Their lines may never be touched again.

use std::collections::VecDeque;

use super::cell::Cell;
use crate::engine::epoch::{Clock, Graph};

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
    pub fn add(&mut self, cell: &'static Cell, graph: &Graph, clock: &mut Clock) {
        let queue = &mut self.0;
        queue.push_back(cell);
        // Two for one, so that the queue shrinks again after a long transaction.
        for _ in 0..queue.len().saturating_sub(KEPT_SHELVES).min(2) {
            let Some(old) = queue.pop_front() else { break };
            if !try_free(old, graph, clock) && queue.len() < MAX_QUEUED {
                queue.push_back(old);
            }
        }
    }

    /// The thread is over. Shelves that are still live stay with their lines.
    pub fn drain(&mut self, graph: &Graph, clock: &mut Clock) {
        self.0.drain(..).for_each(|cell| _ = try_free(cell, graph, clock));
    }
}

/// False if the shelf is still needed. An open line is in steady use, and keeps its shelf for good.
fn try_free(cell: &Cell, graph: &Graph, clock: &mut Clock) -> bool {
    let claim = cell.peek();
    claim.is_open() || cell.try_update(claim, |line| line.is_idle(claim, graph, clock).then(|| line.release()))
}
