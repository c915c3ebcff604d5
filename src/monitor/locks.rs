//! The locks that a thread holds, and the critical sections that are regions when nothing else is named.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;

use super::{RegionKind, Thread};
use crate::engine::access::{Label, Op, Site};
use crate::hunt::log::StepKind;
use crate::report::Names;
use crate::sync::lock;

#[derive(Clone, Copy)]
struct Held {
    lock: u64,
    shared: bool,
    /// How many times over the thread holds it.
    depth: u32,
}

#[derive(Default)]
pub struct HeldLocks {
    held: Vec<Held>,
    handovers_seen: u64,
}

/// Releases by a thread that did not hold the lock. The thread that did must learn of them, or its critical section
/// would never end.
#[derive(Default)]
pub struct Handovers {
    count: AtomicU64,
    /// For each lock, the count as of its latest handover.
    latest: Mutex<FxHashMap<u64, u64>>,
}

impl Handovers {
    const REMEMBERED: u64 = 1 << 16;

    fn note(&self, key: u64) {
        let mut latest = lock(&self.latest);
        let count = self.count.fetch_add(1, Relaxed) + 1;
        latest.insert(key, count);
        if count.is_multiple_of(Self::REMEMBERED) {
            latest.retain(|_, at| count - *at < Self::REMEMBERED);
        }
    }
}

impl Thread {
    #[inline]
    fn position(&self, lock: u64) -> Option<usize> {
        self.locks.held.iter().rposition(|held| held.lock == lock)
    }

    pub fn holds(&self, lock: u64) -> bool {
        self.position(lock).is_some()
    }

    /// How many times over the thread holds `lock`.
    pub fn depth_of(&self, lock: u64) -> u32 {
        self.position(lock).map_or(0, |index| self.locks.held[index].depth)
    }

    fn shares(&self, lock: u64) -> bool {
        self.position(lock).is_some_and(|index| self.locks.held[index].shared)
    }

    pub fn holds_any(&self) -> bool {
        !self.locks.held.is_empty()
    }

    /// The thread has taken `lock`. Taking one that it holds is no event.
    #[inline(always)]
    pub fn acquire(&mut self, lock: u64, shared: bool, site: Site, names: &dyn Names) {
        self.notice_handovers(site, names);
        if let Some(index) = self.position(lock) {
            self.locks.held[index].depth += 1;
            return;
        }
        if self.locks.held.is_empty() {
            self.begin_critical_section(site, names);
        }
        self.locks.held.push(Held { lock, shared, depth: 1 });
        match shared {
            true => self.access(Op::AcquireShared, lock, 1, site, names),
            false => self.access(Op::Acquire, lock, 1, site, names),
        }
    }

    /// The thread is about to let go of `lock`.
    #[inline(always)]
    pub fn release(&mut self, lock: u64, site: Site, names: &dyn Names) {
        self.notice_handovers(site, names);
        let Some(index) = self.position(lock) else { return self.release_unheld(lock, site, names) };
        let held = &mut self.locks.held[index];
        held.depth -= 1;
        if held.depth == 0 {
            match self.locks.held.swap_remove(index).shared {
                true => self.let_go(Op::ReleaseShared, lock, site, names),
                false => self.let_go(Op::Release, lock, site, names),
            }
            if self.locks.held.is_empty() && self.monitor.infers_regions {
                self.end(RegionKind::CriticalSection, site, names);
            }
        }
    }

    /// [`Thread::acquire`] of an exclusive lock, if it needs no waiting, no allocation and no report. False if nothing
    /// was done.
    #[inline(always)]
    pub fn try_acquire(&mut self, lock: u64, site: impl FnOnce() -> Option<Site>) -> bool {
        let (held, begins) = (&self.locks.held, self.locks.held.is_empty() && self.monitor.infers_regions);
        let is_plain = self.is_up_to_date() && held.len() < held.capacity() && !self.holds(lock);
        let is_done = is_plain
            && self.tracker.is_free_to_take(lock)
            && (!begins
                || site().is_some_and(|at| self.try_begin(RegionKind::CriticalSection, Label::CRITICAL_SECTION, at)));
        if is_done {
            self.locks.held.push(Held { lock, shared: false, depth: 1 });
        }
        is_done
    }

    /// [`Thread::release`], likewise. If false, its mark may have been left, and leaving it again does no harm.
    #[inline]
    pub fn try_release(&mut self, lock: u64, site: Site) -> bool {
        let [others @ .., Held { lock: latest, shared: false, depth: 1 }] = &self.locks.held[..] else { return false };
        let ends = others.is_empty() && self.monitor.infers_regions;
        let is_done = *latest == lock
            && self.is_up_to_date()
            && !self.reported.is_under_lock()
            && self.tracker.try_release(lock, site)
            && (!ends || self.try_end(RegionKind::CriticalSection));
        if is_done {
            self.locks.held.pop();
        }
        is_done
    }

    #[inline]
    fn is_up_to_date(&self) -> bool {
        self.takes_shortcuts && self.monitor.handovers.count.load(Relaxed) == self.locks.handovers_seen
    }

    #[cold]
    fn release_unheld(&mut self, lock: u64, site: Site, names: &dyn Names) {
        self.monitor.warn("a thread released a lock that it did not hold");
        self.monitor.handovers.note(lock);
        self.let_go(Op::Release, lock, site, names);
    }

    /// The thread is about to wait on a condition, letting go of `lock` however deeply it holds it. This ends a
    /// critical section, whatever else is held, but no region that the user named.
    pub fn begin_wait(&mut self, lock: u64, site: Site, names: &dyn Names) {
        self.let_go(if self.shares(lock) { Op::ReleaseShared } else { Op::Release }, lock, site, names);
        self.end(RegionKind::CriticalSection, site, names);
    }

    /// The thread is back from a wait, with `lock`.
    pub fn end_wait(&mut self, lock: u64, site: Site, names: &dyn Names) {
        if self.is_hunted() {
            return self.tell_hunter(|hunter| hunter.begin_hold(lock, StepKind::AfterWait, names));
        }
        if !self.locks.held.is_empty() {
            self.begin_critical_section(site, names);
        }
        self.reported.is_waking = true;
        self.access(if self.shares(lock) { Op::AcquireShared } else { Op::Acquire }, lock, 1, site, names);
        self.reported.is_waking = false;
    }

    #[inline]
    fn begin_critical_section(&mut self, site: Site, names: &dyn Names) {
        if self.monitor.infers_regions {
            self.begin(RegionKind::CriticalSection, Label::CRITICAL_SECTION, site, names);
        }
    }

    #[inline(always)]
    fn let_go(&mut self, op: Op, lock: u64, site: Site, names: &dyn Names) {
        self.access(op, lock, 1, site, names);
        self.reported.release(lock);
    }

    /// Lets go of the locks of a thread that is over, as the kernel does with robust mutexes.
    pub(super) fn release_all(&mut self, names: &dyn Names) {
        while let Some(held) = self.locks.held.last() {
            self.release(held.lock, Site::default(), names);
        }
    }

    /// Drops held locks in a range of memory that is gone or made anew.
    pub fn drop_locks_in(&mut self, address: u64, size: u64, names: &dyn Names) {
        self.keep_locks(Site::default(), names, |lock| lock.checked_sub(address).is_none_or(|offset| offset >= size));
    }

    /// The thread is about to clear `lock`. Whoever holds that holds it no longer.
    pub fn hand_over(&self, lock: u64) {
        self.monitor.handovers.note(lock);
    }

    /// Whether the thread holds `lock`, and no other has released it meanwhile.
    pub fn still_holds(&mut self, lock: u64, site: Site, names: &dyn Names) -> bool {
        self.notice_handovers(site, names);
        self.holds(lock)
    }

    /// Drops the locks that other threads have released for this one.
    #[inline]
    pub(super) fn notice_handovers(&mut self, site: Site, names: &dyn Names) {
        if self.monitor.handovers.count.load(Relaxed) != self.locks.handovers_seen {
            self.catch_up_on_handovers(site, names);
        }
    }

    #[cold]
    fn catch_up_on_handovers(&mut self, site: Site, names: &dyn Names) {
        let (handovers, seen) = (&self.monitor.handovers, self.locks.handovers_seen);
        let latest = lock(&handovers.latest);
        self.locks.handovers_seen = handovers.count.load(Relaxed);
        let held = self.locks.held.iter().map(|held| held.lock);
        let gone: Vec<u64> = held.filter(|lock| latest.get(lock).is_some_and(|&at| at > seen)).collect();
        drop(latest);
        self.keep_locks(site, names, |lock| !gone.contains(&lock));
    }

    fn keep_locks(&mut self, site: Site, names: &dyn Names, keep: impl Fn(u64) -> bool) {
        if !self.locks.held.is_empty() {
            self.locks.held.retain(|held| keep(held.lock));
            self.tell_hunter(|hunter| hunter.keep_holds(&keep, names));
            if self.locks.held.is_empty() {
                self.end(RegionKind::CriticalSection, site, names);
            }
        }
    }
}
