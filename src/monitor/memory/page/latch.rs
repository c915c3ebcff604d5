//! A spin lock in bit 0 of a word, whose other bits can be read without it.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::sync::{AtomicU64, wait_for};

const LOCKED: u64 = 1;

/// Zero is an unlocked one.
#[derive(Default)]
pub struct Latch(AtomicU64);

impl Latch {
    /// The value as of the last unlocking.
    #[inline]
    pub fn peek(&self) -> u64 {
        self.0.load(Acquire) & !LOCKED
    }

    /// The value, unless the latch is locked.
    #[inline]
    pub fn unlocked_value(&self) -> Option<u64> {
        Some(self.0.load(Acquire)).filter(|word| word & LOCKED == 0)
    }

    /// The value, once the latch is unlocked.
    #[inline]
    pub fn settled_value(&self) -> u64 {
        wait_for(|| self.unlocked_value())
    }

    /// Locks the latch, if it is unlocked and has this value.
    #[inline]
    pub fn try_lock(&self, value: u64) -> Option<Latched<'_>> {
        self.0.compare_exchange(value, value | LOCKED, Acquire, Relaxed).ok().map(|_| Latched { word: &self.0, value })
    }

    #[inline]
    pub fn lock(&self) -> Latched<'_> {
        wait_for(
            #[inline(always)]
            || self.try_lock(self.unlocked_value()?),
        )
    }
}

/// Unlocks when dropped, so even after a panic, which would otherwise hang the program's other threads.
pub struct Latched<'a> {
    word: &'a AtomicU64,
    /// What the latch is left with. Its bit 0 must be clear.
    pub value: u64,
}

impl Drop for Latched<'_> {
    #[inline]
    fn drop(&mut self) {
        self.word.store(self.value, Release);
    }
}
