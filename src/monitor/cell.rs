//! A [`Line`] under a lock of its own: the smallest shard there could be.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::engine::epoch::{Claim, Line};
use crate::sync::{AtomicU64, UnsafeCell, back_off};

const LOCKED: u64 = 1;

/// All zeroes is an empty, unlocked cell.
#[derive(Default)]
#[repr(align(64))]
pub struct Cell<T = Line> {
    /// The line's claim, and the lock in the bit that claims leave free.
    word: AtomicU64,
    line: UnsafeCell<T>,
}

// SAFETY: the line is reached only under the lock.
unsafe impl<T: Send> Sync for Cell<T> {}

impl<T> Cell<T> {
    /// The claim as of the last finished update.
    #[inline]
    pub fn peek(&self) -> Claim {
        Claim(self.word.load(Acquire) & !LOCKED)
    }

    #[inline(always)]
    pub fn is_unlocked_with(&self, claim: Claim) -> bool {
        self.word.load(Acquire) == claim.0
    }

    /// Like [`Cell::update`], if the claim is `expected` and the lock is free. False if not, or if `change`, which
    /// must not panic, declines.
    #[inline(always)]
    pub fn try_update(&self, expected: Claim, change: impl FnOnce(&mut T) -> Option<Claim>) -> bool {
        if self.word.compare_exchange(expected.0, expected.0 | LOCKED, Acquire, Relaxed).is_err() {
            return false;
        }
        // SAFETY: this thread holds the lock, so this is the only reference to the line.
        let changed = self.line.with_mut(
            #[inline(always)]
            |line| change(unsafe { &mut *line }),
        );
        self.word.store(changed.unwrap_or(expected).0, Release);
        changed.is_some()
    }

    /// Runs `change` alone on the line, and publishes the claim that it returns.
    #[inline(always)]
    pub fn update(&self, change: impl FnOnce(&mut T, Claim) -> Claim) {
        let claim = self.try_lock().unwrap_or_else(|| self.wait_for_lock());
        let mut unlock = Unlock { word: &self.word, claim };
        // SAFETY: this thread holds the lock, so this is the only reference to the line.
        unlock.claim = self.line.with_mut(
            #[inline(always)]
            |line| change(unsafe { &mut *line }, unlock.claim),
        );
    }

    #[inline(always)]
    fn try_lock(&self) -> Option<Claim> {
        let free = Some(self.word.load(Relaxed)).filter(|word| word & LOCKED == 0)?;
        self.word.compare_exchange(free, free | LOCKED, Acquire, Relaxed).ok().map(Claim)
    }

    #[cold]
    fn wait_for_lock(&self) -> Claim {
        let mut attempt = 0u32;
        loop {
            back_off(attempt);
            attempt = attempt.saturating_add(1);
            if let Some(claim) = self.try_lock() {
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
