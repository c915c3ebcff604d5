//! A thread's accesses to the pages that it [leases](super). Most die in it, and never reach a cell.
//!
//! The hooks append without a lock or a fence: they store the entry, store the cursor, and compare that with the limit.
//! Whoever wants a lease back *recalls* the journal by zeroing the limit, has the kernel fence every thread, and then
//! *empties* it into the cells. So a hook's entry is either among those, or the hook sees the recall and finds out here
//! whether it came late. All else happens under the journal's lock.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::super::page::{LINES_PER_PAGE, Latch, Latched, PAGE_BYTES, Span};
use super::super::shadow::Node;
use super::entry::Entry;
use crate::engine::access::Op;
use crate::sync::AtomicU64;

/// The words of an [`Entry`].
type Place = [AtomicU64; 2];

#[inline]
fn load([first, second]: &Place) -> [u64; 2] {
    [first.load(Relaxed), second.load(Relaxed)]
}

#[inline]
fn store([first, second]: &Place, words: [u64; 2]) {
    first.store(words[0], Relaxed);
    second.store(words[1], Relaxed);
}

/// All zeroes is a recalled one. The hooks in users' programs know this layout: see `front/interpose/linked`.
#[cfg_attr(test, derive(Default))]
#[repr(C)]
pub struct Journal {
    /// Where the next entry goes, in bytes.
    pub cursor: AtomicU64,
    /// [`Journal::SHORT`], at least [`Journal::LONG`], or 0 once it is recalled.
    pub limit: AtomicU64,
    /// Its value is 0 until the journal is emptied, and then [`Journal::EMPTIED`] plus the cursor of that moment.
    latch: Latch,
    /// Leases from before this time are void.
    since: AtomicU64,
    /// For reads and for writes, a direct-mapped list of the pages that the hooks may log, each by its last address.
    pub listed: [[AtomicU64; Journal::LISTED]; 2],
    /// While the limit is a long one: for each listed page, the bytes that need not be logged again.
    pub logged: [[[AtomicU64; LINES_PER_PAGE]; Journal::LISTED]; 2],
    /// The hooks handle that four bytes at a time.
    _overhang: [AtomicU64; 4],
    pub entries: [Place; (Journal::LONGEST / Entry::BYTES) as usize],
}

// SAFETY: it is all atomic integers.
unsafe impl Node for Journal {}

impl Journal {
    /// Up to this limit everything is logged, which is quickest, and the entries stay in the processor's cache.
    pub const SHORT: u64 = Entry::BYTES * if cfg!(test) { 12 } else { 1 << 14 };
    /// An epoch that goes on for longer logs only what is new to it, up to a limit between these two.
    pub const LONG: u64 = Journal::SHORT * if cfg!(test) { 2 } else { 4 };
    pub const LONGEST: u64 = if cfg!(test) { Entry::BYTES * 32 } else { 32 * Journal::LONG };
    pub const LISTED: usize = if cfg!(test) { 2 } else { 1024 };
    /// A little over one place for each page: neighbours stay together, and arrays a power of two apart stay apart.
    pub const STRIDE: u32 = (u32::MAX / Journal::LISTED as u32) / 27 * 28;
    const EMPTIED: u64 = 2;

    /// The place of a page in the lists.
    #[inline]
    pub fn place_of(address: u64) -> usize {
        (((address / PAGE_BYTES) as u32).wrapping_mul(Journal::STRIDE) >> (32 - Journal::LISTED.ilog2())) as usize
    }

    #[inline]
    pub fn lists(&self, op: Op, address: u64) -> bool {
        self.listed[usize::from(op == Op::Write)][Journal::place_of(address)].load(Relaxed)
            == address | (PAGE_BYTES - 1)
    }

    /// Lets the hooks log `op` on the page of `address`.
    #[inline(always)]
    pub fn list(&self, op: Op, address: u64) {
        let (kind, place) = (usize::from(op == Op::Write), Journal::place_of(address));
        self.listed[kind][place].store(address | (PAGE_BYTES - 1), Relaxed);
        if self.skips_repeats() {
            self.logged[kind][place].iter().for_each(|bytes| bytes.store(0, Relaxed));
        }
    }

    pub fn unlist_all(&self) {
        self.listed.as_flattened().iter().for_each(|page| page.store(0, Relaxed));
    }

    /// Makes the next accesses to `span` new again.
    #[inline]
    pub fn clear_logged(&self, span: Span) {
        for of_one_op in self.logged.iter().filter(|_| self.skips_repeats()) {
            for piece in span {
                let bytes = &of_one_op[Journal::place_of(piece.base)][piece.line()];
                bytes.store(bytes.load(Relaxed) & !piece.bytes, Relaxed);
            }
        }
    }

    #[inline]
    pub fn skips_repeats(&self) -> bool {
        self.limit.load(Relaxed) > Journal::SHORT
    }

    #[inline]
    pub fn is_recalled(&self) -> bool {
        self.limit.load(Relaxed) == 0
    }

    pub fn recall(&self) {
        self.limit.store(0, Relaxed);
    }

    /// Whether a lease from the time `granted` still stands.
    #[inline]
    pub fn honours(&self, granted: u64) -> bool {
        granted >= self.since.load(Acquire)
    }

    /// The lock, unless it is taken or the journal has been emptied.
    #[inline]
    pub fn try_lock(&self) -> Option<Locked<'_>> {
        self.latch.try_lock(0).map(|latched| Locked { journal: self, latched })
    }

    pub fn lock(&self) -> Locked<'_> {
        Locked { journal: self, latched: self.latch.lock() }
    }
}

/// All that a hook in progress depends on.
#[derive(Clone, Copy)]
pub struct Bookmark {
    cursor: u64,
    latch: u64,
}

/// A journal under its lock. Any thread may [`Locked::empty`] it; the rest is for its owner.
pub struct Locked<'a> {
    journal: &'a Journal,
    latched: Latched<'a>,
}

impl Locked<'_> {
    #[inline]
    pub fn cursor(&self) -> u64 {
        self.journal.cursor.load(Acquire)
    }

    /// Whether an entry would leave the cursor below the limit.
    #[inline]
    pub fn has_room(&self) -> bool {
        self.cursor() + Entry::BYTES < self.journal.limit.load(Relaxed)
    }

    /// Only if there is room, or the journal has just been rewound.
    #[inline(always)]
    pub fn append(&self, entry: Entry) {
        let (cursor, entries) = (self.cursor(), &self.journal.entries);
        store(&entries[(cursor / Entry::BYTES) as usize % entries.len()], entry.pack());
        self.journal.cursor.store(cursor + Entry::BYTES, Release);
    }

    #[inline]
    pub fn rewind(&self, cursor: u64) {
        self.journal.cursor.store(cursor, Release);
    }

    /// The entries before `cursor`.
    #[inline]
    pub fn entries(&self, cursor: u64) -> impl Iterator<Item = Entry> {
        let entries = &self.journal.entries[..self.journal.entries.len().min((cursor / Entry::BYTES) as usize)];
        entries.iter().map(|place| Entry::unpack(load(place)))
    }

    /// Drops the first `skipped` entries, and those that `keep` refuses. It sees the latest first.
    #[inline]
    pub fn retain(&self, skipped: usize, mut keep: impl FnMut(Entry) -> bool) {
        let entries = &self.journal.entries[..(self.cursor() / Entry::BYTES) as usize];
        let mut kept_from = entries.len();
        for words in entries[skipped..].iter().rev().map(load) {
            if keep(Entry::unpack(words)) {
                kept_from -= 1;
                store(&entries[kept_from], words);
            }
        }
        entries[kept_from..].iter().zip(entries).for_each(|(from, to)| store(to, load(from)));
        self.rewind((entries.len() - kept_from) as u64 * Entry::BYTES);
    }

    /// Changes the limit, unless the journal is recalled first.
    pub fn change_limit(&self, new: u64) {
        let old = self.journal.limit.load(Relaxed).max(Journal::SHORT);
        _ = self.journal.limit.compare_exchange(old, new, Relaxed, Relaxed);
    }

    /// Has `replay` move the entries before a cursor into the cells, once, and then voids every lease from before
    /// `now`.
    pub fn empty(&mut self, replay: impl FnOnce(&Self, u64), now: impl FnOnce() -> u64) {
        if self.latched.value == 0 {
            let cursor = self.cursor();
            replay(self, cursor);
            self.latched.value = Journal::EMPTIED + cursor;
        }
        self.journal.since.store(now(), Release);
    }

    /// Whether a hook has appended an entry since the journal was emptied.
    pub fn has_late_entry(&self) -> bool {
        self.latched.value != 0 && self.latched.value != Journal::EMPTIED + self.cursor()
    }

    /// Starts over, with no leases. `empty` must come after the new limit, or a recall for an old lease could be lost.
    pub fn reopen(&mut self, empty: impl FnOnce(&mut Self)) -> Bookmark {
        self.journal.limit.store(Journal::SHORT, Relaxed);
        empty(self);
        let bookmark = Bookmark { cursor: self.cursor(), latch: std::mem::take(&mut self.latched.value) };
        self.rewind(0);
        self.journal.unlist_all();
        bookmark
    }

    /// Leaves a reopened journal recalled and emptied, just as it was at `bookmark`.
    pub fn return_to(&mut self, bookmark: Bookmark) {
        self.journal.recall();
        self.rewind(bookmark.cursor);
        self.latched.value = bookmark.latch;
    }
}
