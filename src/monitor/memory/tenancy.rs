//! How a thread keeps its own [`Journal`].

use super::entry::Entry;
use super::journal::{Bookmark, Journal, Locked};
use super::lease::{Page, Terms};
use super::pieces::PAGE_BYTES;
use super::replay::filled;
use super::thinning::thin;
use super::tracker::Tracker;
use crate::engine::access::{Label, Op};
use crate::engine::epoch::Epoch;

/// How many times larger a journal may become by overflowing.
const MAX_GROWTH: u64 = 6;

pub struct Tenancy {
    pub journal: &'static Journal,
    /// What the latest [`Entry::Turn`] says. While there is none, no page is listed and nothing is logged.
    turn: Option<(Epoch, Label)>,
    /// Where that entry is.
    turned_at: u64,
    /// The marks left in common pages, by their places. Pages that share a place only ask for leases sooner.
    rent_paid: Box<[u32; Journal::LISTED]>,
    /// How many pages the thread was the first to record in.
    pub pages_opened: u64,
    /// How often one epoch has filled a long journal.
    overflows: u64,
}

impl Tenancy {
    #[inline(always)]
    pub fn rent_paid(&mut self, address: u64) -> &mut u32 {
        &mut self.rent_paid[Journal::place_of(address)]
    }

    #[inline(always)]
    pub fn has_paid(&self, address: u64, terms: Terms) -> bool {
        self.rent_paid[Journal::place_of(address)] >= terms.rent()
    }

    /// A journal may take as much memory as the cells would that it spares, and more if it keeps overflowing.
    fn long_limit(&self) -> u64 {
        (self.pages_opened * PAGE_BYTES * self.overflows.clamp(1, MAX_GROWTH)).clamp(Journal::LONG, Journal::LONGEST)
    }

    /// Logs what `act` does, if the page of `address` is listed for `op` and the journal is ready.
    #[inline(always)]
    pub fn try_log(&self, op: Op, address: u64, act: impl FnOnce() -> Entry) -> bool {
        let locked = self.journal.lists(op, address).then(|| self.journal.try_lock()).flatten();
        locked.filter(Locked::has_room).map(|locked| locked.append(act())).is_some()
    }
}

impl Tracker {
    /// Lets the thread take leases, if there is a journal to be had.
    pub(super) fn take_journal(&mut self) {
        let Some(journal) = self.memory.journals.make_for(self.slot()) else { return };
        self.tenancy =
            Some(Tenancy { journal, turn: None, turned_at: 0, rent_paid: filled(0), pages_opened: 0, overflows: 0 });
        // The slot's last thread may have left leases.
        self.reopen(&mut journal.lock());
    }

    /// The journal to which hooks may append, as [`Journal`] describes, with [`Tracker::attend`] to follow. Only the
    /// general path brings one into use.
    #[inline(always)]
    pub fn journal_in_use(&self) -> Option<&'static Journal> {
        self.tenancy.as_ref().and_then(|tenancy| tenancy.turn.and(Some(tenancy.journal)))
    }

    #[inline(always)]
    pub(super) fn journal(&self) -> Option<&'static Journal> {
        self.tenancy.as_ref().map(|tenancy| tenancy.journal)
    }

    #[inline(always)]
    pub(super) fn holds_lease(&self, page: Page, op: Op) -> bool {
        page.lease.terms().allow(op) && self.journal().is_some_and(|it| page.lease.is_held_by(self.slot(), it))
    }

    /// Like [`Tenancy::try_log`], but lists the page if the thread holds its lease.
    #[inline(always)]
    pub(super) fn try_log(&self, page: Page, op: Op, address: u64, act: impl FnOnce() -> Entry) -> bool {
        let Some(tenancy @ Tenancy { journal, turn: Some(_), .. }) = &self.tenancy else { return false };
        if !journal.lists(op, address) && self.holds_lease(page, op) {
            journal.list(op, address);
        }
        tenancy.try_log(op, address, act)
    }

    /// The epoch or the label may have changed.
    #[inline(always)]
    pub(super) fn keep_journal_in_step(&mut self) {
        if let Some(Tenancy { journal, turn: Some(turn), .. }) = self.tenancy
            && turn != (self.clock.epoch(), self.label)
        {
            self.turn(journal);
        }
    }

    /// Makes a `change` that ends the current turn, if neither that nor the next turn takes any work.
    #[inline(always)]
    pub(super) fn try_turn(&mut self, change: impl FnOnce(&mut Self) -> bool) -> bool {
        let Some(Tenancy { journal, turn: Some(_), turned_at, .. }) = self.tenancy else { return change(self) };
        let Some(locked) = journal.try_lock().filter(|it| it.has_room() && !journal.is_sifting()) else { return false };
        if !change(self) {
            return false;
        }
        if !self.has_live_entries() {
            locked.rewind(0);
        } else if locked.cursor() == turned_at + Entry::BYTES {
            locked.rewind(turned_at);
        }
        self.append_turn(&locked);
        true
    }

    #[inline(never)]
    fn turn(&mut self, journal: &Journal) {
        let mut locked = journal.lock();
        if journal.is_recalled() {
            self.reopen(&mut locked);
            return;
        }
        if journal.is_sifting() {
            self.start_over(&locked);
            locked.change_limit(Journal::SHORT);
        } else if !self.has_live_entries() {
            locked.rewind(0);
        } else if !locked.has_room() {
            self.make_room(&locked);
        }
        self.append_turn(&locked);
    }

    #[inline(always)]
    fn has_live_entries(&self) -> bool {
        matches!(self.tenancy, Some(Tenancy { turn: Some((epoch, _)), .. }) if epoch.0 >= self.clock.earliest_live().0)
    }

    fn is_in_long_turn(&self, locked: &Locked) -> bool {
        self.tenancy.as_ref().is_some_and(|tenancy| locked.cursor() - tenancy.turned_at > Journal::SHORT / 2)
    }

    /// Keeps the leases. A turn must follow.
    #[cold]
    fn make_room(&mut self, locked: &Locked) {
        let may_thin = self.has_live_entries() && !self.is_in_long_turn(locked);
        if !may_thin || !thin(locked, self.clock.earliest_live()) {
            self.start_over(locked);
        }
    }

    #[inline(always)]
    fn start_over(&mut self, locked: &Locked) {
        if self.has_live_entries() {
            self.replay(locked, locked.cursor());
        }
        locked.rewind(0);
    }

    #[inline(always)]
    fn append_turn(&mut self, locked: &Locked) {
        let Some(tenancy) = &mut self.tenancy else { return };
        (tenancy.turn, tenancy.turned_at) = (Some((self.clock.epoch(), self.label)), locked.cursor());
        locked.append(Entry::Turn(self.clock.epoch(), self.label));
    }

    /// Gives up every lease.
    #[cold]
    pub(super) fn reopen(&mut self, locked: &mut Locked) -> Bookmark {
        self.tenancy.iter_mut().for_each(|tenancy| tenancy.turn = None);
        locked.reopen(|locked| self.empty(locked))
    }

    /// A hook has reached the journal's limit. Returns whether its entry came too late, and its access is yet to be told.
    pub fn attend(&mut self) -> bool {
        let Some(journal) = self.journal() else { return true };
        let mut locked = journal.lock();
        // A recall may come at any moment, and would make a long journal look like a short one.
        let (is_late, was_sifting) = (locked.has_late_entry(), journal.is_sifting());
        if journal.is_recalled() {
            self.reopen(&mut locked);
        } else if !locked.has_room() {
            if self.clock.is_recording() && self.is_in_long_turn(&locked) && !was_sifting {
                // Listing a page again clears its sieve.
                journal.unlist_all();
                locked.change_limit(self.tenancy.as_ref().map_or(0, Tenancy::long_limit));
            } else {
                self.tenancy.iter_mut().for_each(|tenancy| tenancy.overflows += u64::from(was_sifting));
                self.make_room(&locked);
                self.append_turn(&locked);
            }
        }
        is_late
    }

    /// Does what it takes for [`Tracker::try_log`] to succeed, unless the journal has been recalled. False if the
    /// journals are closed.
    pub(super) fn make_journal_ready(&mut self) -> bool {
        self.attend();
        match self.tenancy {
            Some(Tenancy { journal, turn: None, .. }) => {
                self.memory.journals.while_open(|| self.turn(journal)).is_some()
            }
            _ => true,
        }
    }

    /// Whether a hook may be in the middle of appending.
    pub fn may_be_logging(&self) -> bool {
        self.tenancy.as_ref().is_some_and(|tenancy| tenancy.turn.is_some() || tenancy.journal.is_recalled())
    }

    /// A signal handler is about to run, and may use the journal under the feet of a hook.
    pub fn interrupt(&mut self) -> Option<Interruption> {
        let journal = self.journal()?;
        let mut locked = journal.lock();
        let bookmark = self.reopen(&mut locked);
        // The handler may switch to another fiber, and have that return in its place.
        locked.return_to(bookmark);
        Some(Interruption { journal, bookmark })
    }

    /// The handler has returned. To the hook, it is as if the journal had been recalled.
    pub fn resume(&mut self, Interruption { journal, bookmark }: Interruption) {
        // The handler may have forked.
        if self.journal().is_some_and(|own| std::ptr::eq(own, journal)) {
            let mut locked = journal.lock();
            self.reopen(&mut locked);
            locked.return_to(bookmark);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Interruption {
    journal: &'static Journal,
    bookmark: Bookmark,
}
