//! What all threads have learned: which words are locks, and which places in the code take them.
//!
//! The tables are direct-mapped and take no lock. An entry that is lost is learned again at the next release.

use std::hash::BuildHasher;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use rustc_hash::FxBuildHasher;

use super::holds::Mode;
use crate::front::native::context::calls::Calls;

const ENTRIES: u64 = 1 << 12;
/// An entry of a set of words has the number of a block of this many bytes, above a bit for each byte.
const BLOCK: u64 = 16;

pub static LOCKS: Words = Words::new();
/// The counters from which ticket locks' numbers are drawn.
pub static DISPENSERS: Words = Words::new();
/// An entry has a key, but for its lowest two bits, which are a [`Purpose`].
static PLACES: [AtomicU64; ENTRIES as usize] = [const { AtomicU64::new(0) }; _];

/// A set of words, by their first bytes.
pub struct Words {
    was_used: AtomicBool,
    entries: [AtomicU64; ENTRIES as usize],
}

impl Words {
    const fn new() -> Words {
        Words { was_used: AtomicBool::new(false), entries: [const { AtomicU64::new(0) }; _] }
    }

    #[inline]
    fn entry(&self, block: u64) -> &AtomicU64 {
        &self.entries[(block % ENTRIES) as usize]
    }

    #[inline]
    pub fn contains(&self, address: u64) -> bool {
        let has_it = |entry: u64| entry >> BLOCK == address / BLOCK && entry >> (address % BLOCK) & 1 != 0;
        self.was_used.load(Relaxed) && has_it(self.entry(address / BLOCK).load(Relaxed))
    }

    pub fn insert(&self, address: u64) {
        if !self.contains(address) {
            self.was_used.store(true, Relaxed);
            let block = address / BLOCK;
            let of_block = |entry| if entry >> BLOCK == block { entry } else { block << BLOCK };
            self.entry(block).update(Relaxed, Relaxed, |entry| of_block(entry) | 1 << (address % BLOCK));
        }
    }

    #[inline(never)]
    fn remove(&self, start: u64, end: u64) {
        for slot in (start / BLOCK..end.div_ceil(BLOCK)).take(ENTRIES as usize).map(|block| self.entry(block)) {
            let entry = slot.load(Relaxed);
            let below = |limit: u64| (1 << limit.saturating_sub((entry >> BLOCK) * BLOCK).min(BLOCK)) - 1;
            let gone = entry & below(end) & !below(start);
            if gone != 0 {
                slot.fetch_and(!gone, Relaxed);
            }
        }
    }
}

/// The words in a range are parts of locks no longer.
#[inline]
pub fn forget_locks(address: u64, size: u64) {
    for words in [&LOCKS, &DISPENSERS] {
        if words.was_used.load(Relaxed) {
            words.remove(address, address.saturating_add(size));
        }
    }
}

/// What an operation at some place in the code has turned out to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Takes(Mode),
    /// It sets something that another thread clears, or nobody.
    Signals,
}

const PURPOSES: [Purpose; 3] = [Purpose::Takes(Mode::Exclusive), Purpose::Takes(Mode::Shared), Purpose::Signals];

fn slot_of(key: u64) -> &'static AtomicU64 {
    &PLACES[(key / 4 % ENTRIES) as usize]
}

fn purpose_of(key: u64) -> Option<Purpose> {
    let entry = slot_of(key).load(Relaxed);
    (entry / 4 == key / 4).then(|| PURPOSES[entry as usize % 4])
}

fn set_purpose(key: u64, purpose: Purpose) {
    if purpose_of(key) != Some(purpose) {
        let index = PURPOSES.iter().take_while(|&&other| other != purpose).count();
        slot_of(key).store(key & !3 | index as u64, Relaxed);
    }
}

/// A place in the code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    line: u64,
    /// With the function's caller: one wrapper of compare-and-swap may serve locks and flags alike.
    call: u64,
}

impl Place {
    pub fn new(calls: &Calls, pc: u64) -> Place {
        let line = FxBuildHasher.hash_one((pc, calls.user_site));
        Place { line, call: FxBuildHasher.hash_one((line, calls.user_caller())) }
    }

    /// What it does to a word that `is_lock`, or is not known as one.
    pub fn purpose(self, is_lock: bool) -> Option<Purpose> {
        purpose_of(self.call).or_else(|| purpose_of(self.line).filter(|_| is_lock))
    }

    /// A place that has signalled once is never trusted with a critical section again.
    pub fn learn(self, purpose: Purpose) {
        if purpose_of(self.call) != Some(Purpose::Signals) {
            set_purpose(self.call, purpose);
            set_purpose(self.line, purpose);
        }
    }
}
