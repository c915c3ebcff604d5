//! A [`Line`] under a lock of its own: the smallest shard there could be.

use super::latch::Latch;
use crate::engine::epoch::{Line, Summary};
use crate::sync::UnsafeCell;

/// All zeroes is an empty, unlocked cell.
#[derive(Default)]
#[repr(align(64))]
pub struct Cell<T = Line> {
    /// Its value is the line's summary.
    latch: Latch,
    line: UnsafeCell<T>,
}

// SAFETY: the line is reached only under the lock.
unsafe impl<T: Send> Sync for Cell<T> {}

impl<T> Cell<T> {
    /// The summary as of the last finished update.
    #[inline]
    pub fn peek(&self) -> Summary {
        Summary(self.latch.peek())
    }

    #[inline]
    pub fn is_unlocked_with(&self, summary: Summary) -> bool {
        self.latch.unlocked_value() == Some(summary.0)
    }

    pub fn wait_until_unlocked(&self) {
        self.latch.settled_value();
    }

    /// Like [`Cell::update`], if the summary is `expected` and the lock is free. False if not, or if `change` declines.
    #[inline(always)]
    pub fn try_update(&self, expected: Summary, change: impl FnOnce(&mut T) -> Option<Summary>) -> bool {
        let Some(mut latched) = self.latch.try_lock(expected.0) else { return false };
        // SAFETY: this thread holds the lock, so this is the only reference to the line.
        let changed = self.line.with_mut(
            #[inline(always)]
            |line| change(unsafe { &mut *line }),
        );
        latched.value = changed.unwrap_or(expected).0;
        changed.is_some()
    }

    /// Runs `change` alone on the line, and publishes the summary that it returns.
    #[inline(always)]
    pub fn update(&self, change: impl FnOnce(&mut T, Summary) -> Summary) {
        let mut latched = self.latch.lock();
        // SAFETY: this thread holds the lock, so this is the only reference to the line.
        latched.value = self.line.with_mut(
            #[inline(always)]
            |line| change(unsafe { &mut *line }, Summary(latched.value)).0,
        );
    }
}
