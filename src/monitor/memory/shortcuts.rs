//! The ways by which most events get past the general path. Taking one never waits, allocates or panics; the
//! general path prepares them.

use std::sync::atomic::Ordering::Acquire;

use super::cell::Cell;
use super::entry::Entry;
use super::filter::Filter;
use super::lease::{Page, Tenure, Terms};
use super::pieces::{Piece, Span, Spans};
use super::tracker::Tracker;
use crate::engine::access::{Deed, Label, Op, Site};
use crate::engine::epoch::{Claim, Epoch};

/// Short epochs repeat few accesses, so marks go past the filter in runs of this many. The one after a run stands for
/// it in the counts that are kept. With it they make a prime, lest a loop always put the same access there.
const UNFILTERED_RUN: u32 = if cfg!(test) { 2 } else { 30 };

#[derive(Default)]
pub struct Shortcuts {
    pub filter: Option<Box<Filter>>,
    unfiltered_left: u32,
    /// The epoch in which the latest run began. If it outlasts that, it uses the filter from then on.
    run_began_in: Epoch,
}

impl Shortcuts {
    /// Starts a run, unless `epoch` has had one. Returns how many marks the present one stands for.
    #[inline(always)]
    fn start_run(&mut self, epoch: Epoch) -> u32 {
        if self.run_began_in != epoch {
            (self.unfiltered_left, self.run_began_in) = (UNFILTERED_RUN, epoch);
        }
        self.unfiltered_left + 1
    }
}

impl Tracker {
    /// Lets a thread that records take shortcuts, for 32 KiB, and `leases` too.
    #[inline(always)]
    pub fn allow_shortcuts(&mut self, leases: impl FnOnce() -> bool) {
        if self.shortcuts.filter.is_none() && self.clock.is_recording() {
            self.prepare_shortcuts(leases());
        }
    }

    #[cold]
    fn prepare_shortcuts(&mut self, leases: bool) {
        self.shortcuts.filter = Some(Filter::new());
        if leases {
            self.take_journal();
        }
    }

    /// Whether a read or write can tell the engine nothing. It writes nothing shared and takes no lock.
    #[inline(always)]
    pub fn is_redundant(&self, op: Op, address: u64, size: u64) -> bool {
        if self.memory.lull.is_on() {
            return true;
        }
        if self.clock.is_recording() {
            // Most short epochs stop here, before the piece is worked out.
            return self.filter_in_use().is_some()
                && Piece::whole(address, size).is_some_and(|it| self.has_recorded(op, it));
        }
        self.until_lull.tick() && Piece::fits(address, size) && self.is_harmless(op, address)
    }

    #[inline(always)]
    fn knows(&self, op: Op, piece: Piece) -> bool {
        if self.clock.is_recording() { self.has_recorded(op, piece) } else { self.is_harmless(op, piece.base) }
    }

    #[inline(always)]
    fn filter_in_use(&self) -> Option<&Filter> {
        (self.shortcuts.unfiltered_left == 0).then_some(self.shortcuts.filter.as_deref()?)
    }

    #[inline(always)]
    fn has_recorded(&self, op: Op, piece: Piece) -> bool {
        self.filter_in_use().is_some_and(|filter| filter.covers(op, piece, self.clock.stamp().load(Acquire)))
    }

    /// Whether the line of `address` has nothing to tell a thread that does not record.
    #[inline(always)]
    fn is_harmless(&self, op: Op, address: u64) -> bool {
        let Some(page) = self.shadow.find(address) else { return true };
        let (terms, piece) = (page.lease.terms(), Piece::new(address, 1));
        terms.are_harmless(op)
            || (terms.tenure() == Tenure::Common && page.cell(piece).peek().is_harmless(op, &self.clock))
    }

    /// Logs a read or write, if it is of a page that the journal lists.
    #[inline(always)]
    pub fn try_log_listed(&self, op: Op, address: u64, size: u64, site: Site) -> bool {
        let (Some(tenancy), Some(span)) = (&self.tenancy, Span::whole(address, size)) else { return false };
        tenancy.try_log(op, address, || Entry::access(op, span, site))
    }

    /// Records a read or write, for as long as it conflicts with nothing. Returns how many bytes it has dealt with; the
    /// rest need [`Tracker::access`].
    #[inline(always)]
    pub fn try_access(&mut self, op: Op, address: u64, size: u64, site: Site) -> u64 {
        match (Piece::whole(address, size), self.shadow.find(address)) {
            (Some(piece), Some(page)) if page.lease.terms().tenure() == Tenure::Common => {
                u64::from(self.try_piece(page, op, piece, site)) * size
            }
            _ => self.try_spans(op, address, size, site),
        }
    }

    #[inline(never)]
    fn try_spans(&mut self, op: Op, address: u64, size: u64, site: Site) -> u64 {
        // The general path leaps over memory that has no cells.
        const LONGEST: u64 = 1 << 16;
        if self.until_lull.is_over() {
            return 0;
        }
        let size = size.min(LONGEST);
        let stuck = Spans::new(address, size).find_map(|span| self.try_span(op, span, site));
        stuck.map_or(size, |stuck| stuck.saturating_sub(address))
    }

    /// Returns where it got stuck.
    #[inline(always)]
    fn try_span(&mut self, op: Op, mut span: Span, site: Site) -> Option<u64> {
        let is_recording = self.clock.is_recording();
        let Some(page) = self.shadow.find(span.address) else { return is_recording.then_some(span.address) };
        let terms = page.lease.terms();
        if terms.tenure() == Tenure::Common {
            return Some(span.find(|&piece| !self.knows(op, piece) && !self.try_piece(page, op, piece, site))?.base);
        }
        let is_done = self.try_log(page, op, span.address, || Entry::access(op, span, site))
            || (!is_recording && terms.are_harmless(op));
        (!is_done).then_some(span.address)
    }

    #[inline(always)]
    fn try_piece(&mut self, page: Page, op: Op, piece: Piece, site: Site) -> bool {
        match self.shortcuts.unfiltered_left {
            _ if !self.clock.is_recording() => false,
            0 => self.try_filtered(page, op, piece, site),
            left => {
                self.shortcuts.unfiltered_left = left - 1;
                self.try_mark(page, op, piece, site)
            }
        }
    }

    #[inline(always)]
    fn try_filtered(&mut self, page: Page, op: Op, piece: Piece, site: Site) -> bool {
        if self.shortcuts.filter.is_none() {
            return false;
        }
        // Unfiltered marks pay no rent: short epochs gain little by a lease.
        if let Some(tenancy) = &mut self.tenancy {
            if tenancy.has_paid(piece.base, page.lease.terms()) {
                return false;
            }
            *tenancy.rent_paid(piece.base) += 1;
        }
        let (claim, stands_for) = (self.fetch(page.cell(piece), op), self.shortcuts.start_run(self.clock.epoch()));
        let may_open = op == Op::Read && claim.is_unchanged() && !claim.is_open() && claim.is_foreign(&self.clock);
        if may_open && !self.opening.allows_takeovers(stands_for) {
            return false;
        }
        // Whoever conflicts with the mark changes the stamp afterwards.
        let stamp = self.clock.stamp().load(Acquire);
        let is_marked = self.try_mark_over(claim, page, op, piece, site);
        if let (true, Some(filter)) = (is_marked, &mut self.shortcuts.filter) {
            filter.remember_mark(op, piece, stamp);
        }
        is_marked
    }

    /// The claim of a cell in which `op` is about to leave a mark.
    #[inline(always)]
    fn fetch(&self, cell: &Cell, op: Op) -> Claim {
        // Readers of open lines would take them from each other's caches.
        if op != Op::Read || self.opening.log.is_none() {
            cell.prepare_to_update();
        }
        cell.peek()
    }

    #[inline(always)]
    pub(super) fn try_mark(&mut self, page: Page, op: Op, piece: Piece, site: Site) -> bool {
        self.try_mark_over(self.fetch(page.cell(piece), op), page, op, piece, site)
    }

    #[inline(always)]
    fn try_mark_over(&mut self, claim: Claim, page: Page, op: Op, piece: Piece, site: Site) -> bool {
        let (cell, deed, clock) = (page.cell(piece), Deed::new(op, site, self.label), &mut self.clock);
        let Some(way) = claim.find_way(op, clock) else {
            let log = self.opening.log.filter(|_| op == Op::Read && claim.is_open());
            return log.is_some_and(|log| log.try_add(page, claim, clock, deed, piece, || ()));
        };
        cell.try_update(
            claim,
            #[inline(always)]
            move |line| {
                page.lease.is_common().then_some(())?;
                line.try_access(claim, way, clock, deed, piece.bytes)
            },
        )
    }

    /// [`Tracker::begin`]. False if nothing was done.
    #[inline(always)]
    pub fn try_begin(&mut self, label: Label) -> bool {
        self.try_turn(
            #[inline(always)]
            |tracker| {
                tracker.begin_in_clock(label);
                true
            },
        )
    }

    /// [`Tracker::end`], for the only open region. False if nothing was done.
    #[inline(always)]
    pub fn try_end(&mut self) -> bool {
        if self.clock.is_reached() { self.try_turn(Tracker::try_close) } else { self.try_close() }
    }

    #[inline(always)]
    fn try_close(&mut self) -> bool {
        self.clock.try_end().then(|| self.label = Label::NONE).is_some()
    }

    /// Whether taking `lock` can tell the engine nothing, now or in a region that `begins` with it.
    #[inline(always)]
    pub fn is_free_to_take(&mut self, lock: u64, begins: bool) -> bool {
        let Some((cell, _)) = self.cell_of(lock) else { return true };
        if begins || self.clock.is_recording() {
            cell.prepare_to_update();
        }
        let claim = cell.peek();
        claim.is_harmless(Op::Acquire, &self.clock) || claim.find_way(Op::Acquire, &mut self.clock).is_some()
    }

    /// Records the release of an exclusive lock. False if nothing was done.
    #[inline(always)]
    pub fn try_release(&mut self, lock: u64, site: Site) -> bool {
        if !self.clock.is_recording() {
            return true;
        }
        let Some((cell, piece)) = self.cell_of(lock) else { return false };
        let (claim, deed) = (cell.peek(), Deed::new(Op::Release, site, self.label));
        let Some(way) = claim.find_way(Op::Release, &mut self.clock) else { return false };
        cell.try_update(
            claim,
            #[inline(always)]
            |line| line.try_access(claim, way, &self.clock, deed, piece.bytes),
        )
    }

    #[inline(always)]
    fn cell_of(&self, lock: u64) -> Option<(&'static Cell, Piece)> {
        let piece = Piece::whole(lock, 1)?;
        Some((self.shadow.find(lock)?.cell(piece), piece))
    }

    /// Whether the thread has paid for asking for a lease of a common page. It then starts paying anew.
    #[inline(always)]
    pub(super) fn take_rent(&mut self, address: u64, terms: Terms) -> bool {
        let tenancy = self.tenancy.as_mut().filter(|it| it.has_paid(address, terms) && self.clock.is_recording());
        tenancy.map(|tenancy| *tenancy.rent_paid(address) = 0).is_some()
    }

    /// Whether a small range certainly holds nothing to forget. It writes nothing and takes no lock.
    #[inline(always)]
    pub fn knows_nothing_of(&self, address: u64, size: u64) -> bool {
        const SMALL: u64 = 1024;
        let is_empty = |mut span: Span| {
            let Some(page) = self.shadow.find(span.address) else { return true };
            let may_be_logged = page.lease.terms().allow(Op::Read) && !self.holds_lease(page, Op::Write);
            !may_be_logged && span.all(|piece| page.cell(piece).peek() == Claim::default())
        };
        // A thread that records has a filter and a journal to tell.
        size <= SMALL && !self.clock.is_recording() && Spans::new(address, size).all(is_empty)
    }
}
