//! Frees the overflow lists that a thread has made, once they are dead. Their lines may never be touched again.

use std::collections::VecDeque;

use super::super::page::Cell;
use crate::engine::epoch::{Clock, Graph};

/// How many of the newest overflow lists are left alone.
const KEPT: usize = if cfg!(test) { 0 } else { 2048 };

/// A cell may be queued many times, so the queue needs a bound of its own.
const MAX_QUEUED: usize = 1 << 18;

/// The cells to which one thread has given an overflow list, oldest first.
#[derive(Default)]
pub struct OverflowQueue(VecDeque<&'static Cell>);

impl OverflowQueue {
    /// The thread of `clock` has just given `cell` an overflow list.
    #[inline(never)]
    pub fn add(&mut self, cell: &'static Cell, graph: &Graph, clock: &mut Clock) {
        let queue = &mut self.0;
        queue.push_back(cell);
        // Two for one, so that the queue shrinks again after a long transaction.
        for _ in 0..queue.len().saturating_sub(KEPT).min(2) {
            let Some(old) = queue.pop_front() else { break };
            if !try_free(old, graph, clock) && queue.len() < MAX_QUEUED {
                queue.push_back(old);
            }
        }
    }

    /// The thread is over. Overflow lists that are still live stay with their lines.
    pub fn drain(&mut self, graph: &Graph, clock: &mut Clock) {
        self.0.drain(..).for_each(|cell| _ = try_free(cell, graph, clock));
    }
}

/// False if the list is still needed. A read-shared line is in steady use, and keeps its list for good.
fn try_free(cell: &Cell, graph: &Graph, clock: &mut Clock) -> bool {
    let summary = cell.peek();
    summary.is_read_shared()
        || cell.try_update(summary, |line| line.is_idle(summary, graph, clock).then(|| line.release()))
}
