//! Pages that a thread has to itself. Most marks die before another thread comes near them, so it pays not to
//! make them.
//!
//! A page can be *leased*: to one thread for writing, or to many for reading. Its holders only append their accesses to
//! a [`Journal`] each, and a journal whose epochs have died is rewound unread. A thread whose access the lease does not
//! allow revokes it: that recalls the holders' journals, and replays their live entries into the cells.
//!
//! Invariant: while a page is leased, no live mark in its cells conflicts with what the lease allows, and each read and
//! write of it by a thread that records goes into a journal.

mod compaction;
mod entry;
#[cfg(test)]
pub mod hook_model;
mod journal;
mod journals;
mod replay;
mod writer;

pub use entry::Entry;
pub use journal::Journal;
pub use journals::Journals;

use self::journal::Bookmark;
use self::replay::filled;
use self::writer::Writer;
use super::marker::{Marker, Outcome};
use super::page::{LeaseMode, LeaseState, LockedLease, PAGE_BYTES, Page, Span};
use super::read_sharing::ReadLogs;
use crate::engine::access::Op;
use crate::engine::epoch::Line;

/// One thread's leases. A thread without a journal takes none, but may have to revoke others'.
pub struct Leases {
    journals: &'static Journals,
    read_logs: &'static ReadLogs,
    writer: Option<Writer>,
    /// The marks left in unleased pages, by the pages' places in a journal's list. Those that share a place only ask
    /// for leases sooner.
    mark_counts: Option<Box<[u32; Journal::LISTED]>>,
}

/// What a hook that a signal has interrupted depends on.
#[derive(Clone, Copy)]
pub struct Interruption {
    journal: &'static Journal,
    bookmark: Bookmark,
}

impl Leases {
    pub fn new(journals: &'static Journals, read_logs: &'static ReadLogs) -> Leases {
        Leases { journals, read_logs, writer: None, mark_counts: None }
    }

    /// Lets the thread take leases, if there is a journal to be had.
    pub fn enable(&mut self, marker: &mut Marker) {
        self.writer = Writer::new(marker, self.journals);
        self.mark_counts = self.writer.as_ref().map(|_| filled(0));
    }

    // Logging.

    #[inline]
    pub fn journal_in_use(&self) -> Option<&'static Journal> {
        self.writer.as_ref().filter(|writer| writer.has_header()).map(|writer| writer.journal)
    }

    /// It needs no lock: only a holder adds itself to a lease, and whoever revokes that recalls its journal first.
    #[inline]
    fn is_holder(&self, marker: &Marker, page: Page) -> bool {
        let honours = |writer: &Writer| writer.journal.honours(page.lease.granted());
        self.writer.as_ref().is_some_and(honours) && page.lease.names(marker.slot())
    }

    #[inline]
    pub fn holds(&self, marker: &Marker, page: Page, op: Op) -> bool {
        page.lease.state().allows(op) && self.is_holder(marker, page)
    }

    /// Logs what `act` does, if the journal lists the page of `address` for `op`, and is ready.
    #[inline]
    pub fn try_log_listed(&self, op: Op, address: u64, act: impl FnOnce() -> Entry) -> bool {
        self.writer.as_ref().is_some_and(|writer| writer.try_log(op, address, act))
    }

    /// The same, but it lists the page if the thread holds its lease.
    #[inline]
    pub fn try_log(&self, marker: &Marker, page: Page, op: Op, address: u64, act: impl FnOnce() -> Entry) -> bool {
        let Some(journal) = self.journal_in_use() else { return false };
        if !journal.lists(op, address) && self.holds(marker, page, op) {
            journal.list(op, address);
        }
        self.try_log_listed(op, address, act)
    }

    /// Sees to it that no journal keeps an access to `span` from before now.
    #[inline]
    pub fn forget(&mut self, marker: &mut Marker, page: Page, span: Span) -> Outcome {
        loop {
            let state = page.lease.settled_state();
            if matches!(state.mode(), LeaseMode::Untouched | LeaseMode::Unleased) {
                return Ok(());
            }
            if self.try_log(marker, page, Op::Write, span.address, || Entry::Forget(span)) {
                self.journal_in_use().inspect(|journal| journal.clear_logged(span));
                return Ok(());
            }
            self.take_or_revoke(marker, page, span.address, state, Op::Write, false)?;
        }
    }

    /// The epoch or the label may have changed.
    #[inline(always)]
    pub fn follow_epoch(&mut self, marker: &mut Marker) {
        if let Some(writer) = &mut self.writer {
            writer.follow_epoch(marker);
        }
    }

    /// Makes a `change` of epoch or label, if the journal can follow at once. False if nothing was done.
    #[inline(always)]
    pub fn try_change_epoch(&mut self, marker: &mut Marker, change: impl FnOnce(&mut Marker) -> bool) -> bool {
        match &mut self.writer {
            Some(writer) if writer.has_header() => writer.try_change_epoch(marker, change),
            _ => change(marker),
        }
    }

    /// See [`Writer::attend`].
    pub fn attend(&mut self, marker: &mut Marker) -> bool {
        self.writer.as_mut().is_none_or(|writer| writer.attend(marker))
    }

    /// Whether a hook may be in the middle of appending.
    pub fn may_be_logging(&self) -> bool {
        self.writer.as_ref().is_some_and(|writer| writer.has_header() || writer.journal.is_recalled())
    }

    /// A signal handler is about to run, and may use the journal while a hook is in the middle of appending. The
    /// handler may also switch to another fiber, and have that return in its place.
    pub fn interrupt(&mut self, marker: &mut Marker) -> Option<Interruption> {
        let writer = self.writer.as_mut()?;
        Some(Interruption { journal: writer.journal, bookmark: writer.set_aside(marker, None) })
    }

    /// The handler has returned, perhaps in the child of a fork. To the hook, it is as if the journal had been
    /// recalled.
    pub fn resume(&mut self, marker: &mut Marker, Interruption { journal, bookmark }: Interruption) {
        if let Some(writer) = self.writer.as_mut().filter(|writer| std::ptr::eq(writer.journal, journal)) {
            writer.set_aside(marker, Some(bookmark));
        }
    }

    // Asking for a lease.

    /// Whether the thread has left enough marks in the unleased page of `address` to ask for its lease.
    #[inline]
    pub fn is_due(&self, address: u64, state: LeaseState) -> bool {
        self.mark_counts.as_ref().is_some_and(|counts| counts[Journal::place_of(address)] >= state.threshold())
    }

    /// Counts a mark there. False if a lease is due instead.
    #[inline]
    pub fn count_mark(&mut self, address: u64, page: Page) -> bool {
        let Some(count) = self.mark_counts.as_mut().map(|it| &mut it[Journal::place_of(address)]) else { return true };
        (*count < page.lease.state().threshold()).then(|| *count += 1).is_some()
    }

    /// Whether the thread is to ask now. The count then starts anew.
    #[inline]
    pub fn decides_to_ask(&mut self, marker: &Marker, address: u64, state: LeaseState) -> bool {
        let asks = self.is_due(address, state) && marker.clock.is_recording();
        self.mark_counts.iter_mut().filter(|_| asks).for_each(|counts| counts[Journal::place_of(address)] = 0);
        asks
    }

    // Granting and revoking.

    /// Takes a step towards doing `op` in `page`, whose lease was last seen in `state`: either the thread gets a lease,
    /// or the page becomes unleased. A lease is asked for if it is `wanted`, or if the thread has had it before.
    #[cold]
    pub fn take_or_revoke(
        &mut self,
        marker: &mut Marker,
        page: Page,
        address: u64,
        state: LeaseState,
        op: Op,
        wanted: bool,
    ) -> Outcome {
        if self.holds(marker, page, op) && self.writer.as_mut().is_some_and(|writer| writer.make_ready(marker)) {
            return Ok(());
        }
        let Some(mut lease) = page.lease.try_lock(state) else { return Ok(()) };
        let was_holder = page.lease.names(marker.slot());
        let wanted = self.writer.is_some() && (wanted || was_holder);
        let may_have = wanted && !self.journals.have_closed();
        let can_join = state.allows(op) && (was_holder || state.mode() == LeaseMode::Reading);
        if !(may_have && can_join) {
            let was_in_use = self.revoke_others(marker, page, &lease)?;
            let mode = (may_have && !was_in_use).then(|| self.mode_for(marker, &lease, page, address, op)).flatten();
            let Some(mode) = mode else {
                self.make_unleased(marker, &mut lease, page, wanted || was_in_use);
                return Ok(());
            };
            lease.restart(mode);
            self.writer.iter_mut().for_each(|it| it.fresh_pages += u64::from(state.mode() == LeaseMode::Untouched));
        }
        lease.grant(marker.slot(), self.journals.now());
        Ok(())
    }

    fn make_unleased(&mut self, marker: &mut Marker, lease: &mut LockedLease, page: Page, is_contested: bool) {
        if self.is_holder(marker, page)
            && let Some(writer) = &mut self.writer
        {
            writer.reopen(marker, &mut writer.journal.lock());
        }
        if is_contested {
            lease.back_off();
        }
        lease.restart(LeaseMode::Unleased);
    }

    /// Empties the journal of each other thread that holds `lease`, which voids all their leases. False if there is
    /// none.
    fn revoke_others(&self, marker: &mut Marker, page: Page, lease: &LockedLease) -> Outcome<bool> {
        let (journals, granted, own) = (self.journals, page.lease.granted(), marker.slot());
        let others = lease.holders().filter(|&slot| slot != own).filter_map(|slot| journals.of(slot));
        let holders = others.filter(|journal| journal.honours(granted));
        if holders.clone().inspect(|journal| journal.recall()).count() == 0 {
            return Ok(false);
        }
        journals.fence()?;
        for journal in holders {
            let mut locked = journal.lock();
            if journal.honours(granted) {
                writer::empty(marker, journals, &mut locked);
            }
        }
        Ok(true)
    }

    /// The mode that allows `op`, if the live marks in the page's cells leave room for one.
    fn mode_for(
        &self,
        marker: &mut Marker,
        lease: &LockedLease,
        page: Page,
        address: u64,
        op: Op,
    ) -> Option<LeaseMode> {
        let (mut is_written, mut is_shared, own) = (op == Op::Write, false, marker.slot());
        if lease.is_marked() {
            lease.set_marked(false);
            let bases = (address / PAGE_BYTES * PAGE_BYTES..=u64::MAX).step_by(Line::BYTES as usize);
            for (cell, base) in page.cells.iter().zip(bases) {
                cell.update(|line, summary| {
                    self.read_logs.collect(line, summary, base);
                    for (epoch, op) in line.marks(summary).filter(|(_, op)| op.is_data()) {
                        if marker.clock.is_live(marker.graph, epoch) {
                            lease.set_marked(true);
                            is_written |= op == Op::Write;
                            is_shared |= epoch.slot() != own;
                        }
                    }
                    summary
                });
            }
        }
        if is_written { (!is_shared).then_some(LeaseMode::Writing) } else { Some(LeaseMode::Reading) }
    }
}
