//! A [`Line`] under a lock of its own: the smallest shard there could be.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::engine::epoch::{Claim, Line};
use crate::sync::{AtomicU64, UnsafeCell, back_off};

const LOCKED: u64 = 1;

/// All zeroes is an empty, unlocked cell.
#[derive(Default)]
#[repr(align(64))]
pub struct Cell {
    /// The line's claim, and the lock in the bit that claims leave free.
    word: AtomicU64,
    line: UnsafeCell<Line>,
}

// SAFETY: the line is reached only through `update`, which holds the lock.
unsafe impl Sync for Cell {}

impl Cell {
    /// The claim as of the last finished update.
    #[inline]
    pub fn peek(&self) -> Claim {
        Claim(self.word.load(Acquire) & !LOCKED)
    }

    /// Runs `change` alone on the line, and publishes the claim that it returns.
    #[inline(always)]
    pub fn update(&self, change: impl FnOnce(&mut Line, Claim) -> Claim) {
        let claim = self.try_lock().unwrap_or_else(|| self.wait_for_lock());
        let mut unlock = Unlock { word: &self.word, claim };
        // SAFETY: this thread holds the lock, so this is the only reference to the line.
        unlock.claim = self.line.with_mut(|line| change(unsafe { &mut *line }, unlock.claim));
    }

    #[inline(always)]
    fn try_lock(&self) -> Option<Claim> {
        let free = self.word.load(Relaxed) & !LOCKED;
        self.word.compare_exchange(free, free | LOCKED, Acquire, Relaxed).ok().map(Claim)
    }

    #[cold]
    fn wait_for_lock(&self) -> Claim {
        let mut attempt = 0u32;
        loop {
            back_off(attempt);
            attempt = attempt.saturating_add(1);
            if self.word.load(Relaxed) & LOCKED == 0
                && let Some(claim) = self.try_lock()
            {
                return claim;
            }
        }
    }
}

/// Unlocks even after a panic, which would otherwise hang the program's other threads.
struct Unlock<'a> {
    word: &'a AtomicU64,
    claim: Claim,
}

impl Drop for Unlock<'_> {
    #[inline]
    fn drop(&mut self) {
        self.word.store(self.claim.0, Release);
    }
}
