//! Every thread's [`Journal`], and the fence that makes a recall of one certain.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use super::super::marker::Outcome;
use super::super::page::MAX_HOLDERS;
use super::super::shadow;
use super::journal::Journal;
use crate::sync::{AtomicU64, Mutex, fence_every_thread, lock, wait_for};

/// The journal of each slot. It outlives its thread, as its entries may.
pub struct Journals {
    by_slot: [OnceLock<Option<&'static Journal>>; MAX_HOLDERS],
    /// Ticks whenever a journal is emptied.
    time: AtomicU64,
    /// Whether threads may start logging, once that is decided. Every fence is made under this lock.
    is_open: Mutex<Option<bool>>,
    /// Set under that lock, for those who need no more than a hint and should not wait for a fence.
    has_closed: AtomicBool,
}

impl Default for Journals {
    fn default() -> Journals {
        Journals {
            by_slot: [const { OnceLock::new() }; _],
            time: AtomicU64::new(0),
            is_open: Mutex::new(None),
            has_closed: AtomicBool::new(false),
        }
    }
}

impl Journals {
    pub(super) fn make_for(&self, slot: u32) -> Option<&'static Journal> {
        *self.by_slot.get(slot as usize)?.get_or_init(|| shadow::map_one_of(MAX_HOLDERS))
    }

    pub(super) fn of(&self, slot: u32) -> Option<&'static Journal> {
        *self.by_slot[slot as usize].get()?
    }

    pub(super) fn now(&self) -> u64 {
        self.time.load(Acquire)
    }

    pub(super) fn tick(&self) -> u64 {
        self.time.fetch_add(1, AcqRel) + 1
    }

    /// Whether threads may log. Only the first call asks whether they `can_be_fenced`.
    pub fn open(&self, can_be_fenced: impl FnOnce() -> bool) -> bool {
        *lock(&self.is_open).get_or_insert_with(can_be_fenced)
    }

    /// Runs `work`, unless the journals are closed. They are not closed meanwhile.
    pub(super) fn while_open<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        lock(&self.is_open).filter(|&is_open| is_open).map(|_| work())
    }

    /// It is certain only to a thread that [`Journals::while_open`] has refused.
    pub(super) fn have_closed(&self) -> bool {
        self.has_closed.load(Relaxed)
    }

    /// Makes each hook see the recalls so far. Closed journals need no fence: none has been listed since the last.
    pub(super) fn fence(&self) -> Outcome {
        self.while_open(fence).unwrap_or(Ok(()))
    }

    /// Recalls every journal for good.
    pub fn close(&self) -> Outcome {
        // After a bare `clone`, the lock's holder may not exist. These attempts take a few seconds.
        let mut attempts = 0..400;
        let is_open = wait_for(|| attempts.next().map_or(Some(None), |_| self.is_open.try_lock().ok().map(Some)));
        let mut is_open = is_open.ok_or("the process was cloned in the middle of the runtime's work")?;
        self.has_closed.store(true, Relaxed);
        if is_open.replace(false) != Some(true) {
            return Ok(());
        }
        for journal in (0..MAX_HOLDERS as u32).filter_map(|slot| self.of(slot)) {
            journal.recall();
            journal.unlist_all();
        }
        fence()
    }
}

fn fence() -> Outcome {
    let refusal = "the membarrier system call is no longer allowed (membarrier=0 does without it)";
    fence_every_thread().then_some(()).ok_or(refusal)
}
