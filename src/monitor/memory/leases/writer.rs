//! How a thread keeps its own [`Journal`]: it heads each epoch's entries, and makes room.

use super::super::marker::Marker;
use super::super::page::PAGE_BYTES;
use super::compaction::compact;
use super::entry::Entry;
use super::journal::{Bookmark, Journal, Locked};
use super::journals::Journals;
use super::replay::replay;
use crate::engine::access::{Label, Op};
use crate::engine::epoch::Epoch;

/// How many times larger a journal may become by overflowing.
const MAX_GROWTH: u64 = 6;

pub struct Writer {
    pub journal: &'static Journal,
    journals: &'static Journals,
    /// What the latest [`Entry::Header`] says. While there is none, no page is listed and nothing is logged.
    header: Option<(Epoch, Label)>,
    /// Where that entry is.
    header_at: u64,
    /// How many pages the thread was the first to record in.
    pub fresh_pages: u64,
    /// How often one epoch has filled a long journal.
    overflows: u64,
}

/// Moves the live entries of any thread's journal into the cells, and voids its leases.
pub fn empty(marker: &mut Marker, journals: &Journals, journal: &mut Locked) {
    journal.empty(|locked, cursor| replay(marker, locked, cursor), || journals.tick());
}

impl Writer {
    /// `None` if there is no journal to be had.
    pub fn new(marker: &mut Marker, journals: &'static Journals) -> Option<Writer> {
        let journal = journals.make_for(marker.slot())?;
        let mut writer = Writer { journal, journals, header: None, header_at: 0, fresh_pages: 0, overflows: 0 };
        // The slot's last thread may have left leases.
        writer.reopen(marker, &mut journal.lock());
        Some(writer)
    }

    #[inline]
    pub fn has_header(&self) -> bool {
        self.header.is_some()
    }

    /// Logs what `act` does, if the page of `address` is listed for `op` and the journal is ready.
    #[inline]
    pub fn try_log(&self, op: Op, address: u64, act: impl FnOnce() -> Entry) -> bool {
        let locked = self.journal.lists(op, address).then(|| self.journal.try_lock()).flatten();
        locked.filter(Locked::has_room).map(|locked| locked.append(act())).is_some()
    }

    /// The epoch or the label may have changed.
    #[inline]
    pub fn follow_epoch(&mut self, marker: &mut Marker) {
        if self.header.is_some_and(|header| header != (marker.clock.epoch(), marker.label)) {
            self.start_epoch(marker);
        }
    }

    /// Makes a `change` of epoch or label, if the new header takes no work. False if nothing was done.
    #[inline(always)]
    pub fn try_change_epoch(&mut self, marker: &mut Marker, change: impl FnOnce(&mut Marker) -> bool) -> bool {
        let journal = self.journal;
        let Some(locked) = journal.try_lock().filter(|it| it.has_room() && !journal.skips_repeats()) else {
            return false;
        };
        if !change(marker) {
            return false;
        }
        if !self.has_live_entries(marker) {
            locked.rewind(0);
        } else if locked.cursor() == self.header_at + Entry::BYTES {
            locked.rewind(self.header_at);
        }
        self.append_header(marker, &locked);
        true
    }

    #[inline(never)]
    fn start_epoch(&mut self, marker: &mut Marker) {
        let (journal, mut locked) = (self.journal, self.journal.lock());
        if journal.is_recalled() {
            self.reopen(marker, &mut locked);
            return;
        }
        if journal.skips_repeats() {
            self.start_over(marker, &locked);
            locked.change_limit(Journal::SHORT);
        } else if !self.has_live_entries(marker) {
            locked.rewind(0);
        } else if !locked.has_room() {
            self.make_room(marker, &locked);
        }
        self.append_header(marker, &locked);
    }

    #[inline]
    fn append_header(&mut self, marker: &Marker, locked: &Locked) {
        (self.header, self.header_at) = (Some((marker.clock.epoch(), marker.label)), locked.cursor());
        locked.append(Entry::Header(marker.clock.epoch(), marker.label));
    }

    #[inline]
    fn has_live_entries(&self, marker: &Marker) -> bool {
        self.header.is_some_and(|(epoch, _)| epoch.0 >= marker.clock.earliest_live().0)
    }

    fn is_in_long_epoch(&self, locked: &Locked) -> bool {
        locked.cursor() - self.header_at > Journal::SHORT / 2
    }

    /// Keeps the leases. A header must follow.
    #[cold]
    fn make_room(&self, marker: &mut Marker, locked: &Locked) {
        let may_compact = self.has_live_entries(marker) && !self.is_in_long_epoch(locked);
        if !may_compact || !compact(locked, marker.clock.earliest_live()) {
            self.start_over(marker, locked);
        }
    }

    fn start_over(&self, marker: &mut Marker, locked: &Locked) {
        if self.has_live_entries(marker) {
            replay(marker, locked, locked.cursor());
        }
        locked.rewind(0);
    }

    /// Gives up every lease.
    #[cold]
    pub fn reopen(&mut self, marker: &mut Marker, locked: &mut Locked) -> Bookmark {
        self.header = None;
        locked.reopen(|locked| empty(marker, self.journals, locked))
    }

    /// A hook has reached the journal's limit. Returns whether its entry came too late, and its access is yet to be
    /// told.
    pub fn attend(&mut self, marker: &mut Marker) -> bool {
        let (journal, mut locked) = (self.journal, self.journal.lock());
        // A recall may come at any moment, and would make a long journal look like a short one.
        let (is_late, was_long) = (locked.has_late_entry(), journal.skips_repeats());
        if journal.is_recalled() {
            self.reopen(marker, &mut locked);
        } else if !locked.has_room() {
            if marker.clock.is_recording() && self.is_in_long_epoch(&locked) && !was_long {
                // Listing a page again clears its record of the bytes that are logged.
                journal.unlist_all();
                locked.change_limit(self.long_limit());
            } else {
                self.overflows += u64::from(was_long);
                self.make_room(marker, &locked);
                self.append_header(marker, &locked);
            }
        }
        is_late
    }

    /// A journal may take as much memory as the cells would that it spares, and more if it keeps overflowing.
    fn long_limit(&self) -> u64 {
        (self.fresh_pages * PAGE_BYTES * self.overflows.clamp(1, MAX_GROWTH)).clamp(Journal::LONG, Journal::LONGEST)
    }

    /// Does what it takes for logging to succeed, unless the journal has been recalled. False if the journals are
    /// closed.
    pub fn make_ready(&mut self, marker: &mut Marker) -> bool {
        self.attend(marker);
        self.has_header() || self.journals.while_open(|| self.start_epoch(marker)).is_some()
    }

    /// Leaves the journal recalled and emptied, as it was at `bookmark` or, without one, as it is now.
    pub fn set_aside(&mut self, marker: &mut Marker, bookmark: Option<Bookmark>) -> Bookmark {
        let mut locked = self.journal.lock();
        let now = self.reopen(marker, &mut locked);
        let bookmark = bookmark.unwrap_or(now);
        locked.return_to(bookmark);
        bookmark
    }
}
