//! The ways by which most events get past the general path. Taking one never waits, allocates or panics; the
//! general path prepares them.

use std::sync::atomic::Ordering::Acquire;

use super::cell::Cell;
use super::entry::Entry;
use super::filter::Filter;
use super::lease::{Page, Tenure, Terms};
use super::pieces::{Piece, Span, Spans};
use super::readers::{Log, MAX_LOGS};
use super::tracker::Tracker;
use crate::engine::access::{Deed, Label, Op, Site};
use crate::engine::epoch::{Claim, Clock, Line};

/// Closing a line costs a look at every thread's log. So a thread opens one only after taking over this many lines of
/// other readers for each thread that there is.
const TAKEOVERS_PER_THREAD: u32 = if cfg!(test) { 1 } else { 16 };

#[derive(Default)]
pub struct Shortcuts {
    pub filter: Option<Box<Filter>>,
    log: Option<&'static Log>,
    takeovers_left: u32,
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
        self.shortcuts.takeovers_left = TAKEOVERS_PER_THREAD;
        if leases {
            self.take_journal();
        }
    }

    /// Whether a read or write can tell the engine nothing. It writes nothing and takes no lock.
    #[inline(always)]
    pub fn is_redundant(&self, op: Op, address: u64, size: u64) -> bool {
        let Some(piece) = Piece::whole(address, size) else { return false };
        self.knows(op, piece)
    }

    #[inline(always)]
    fn knows(&self, op: Op, piece: Piece) -> bool {
        if self.clock.is_recording() {
            return matches!(&self.shortcuts.filter, Some(it) if it.covers(op, piece, self.clock.stamp().load(Acquire)));
        }
        let Some(page) = self.shadow.find(piece.base) else { return true };
        let terms = page.lease.terms();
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
        let (Shortcuts { filter, log, takeovers_left }, clock) = (&mut self.shortcuts, &self.clock);
        let (Some(filter), true) = (filter, clock.is_recording()) else { return false };
        if let Some(tenancy) = &mut self.tenancy {
            if tenancy.has_paid(piece.base, page.lease.terms()) {
                return false;
            }
            *tenancy.rent_paid(piece.base) += 1;
        }
        let (cell, deed) = (page.cell(piece), Deed::new(op, site, self.label));
        // Readers of open lines would take them from each other's caches.
        if op != Op::Read || log.is_none() {
            cell.prepare_to_update();
        }
        let claim = cell.peek();
        if op == Op::Read && claim.is_open() {
            return log.is_some_and(|log| read_open_line(log, filter, page, claim, clock, deed, piece));
        }
        if op == Op::Read && claim.is_unchanged() && claim.is_foreign(clock) {
            let Some(left) = takeovers_left.checked_sub(1) else { return false };
            *takeovers_left = left;
        }
        Line::is_clear_for(claim, op, clock)
            && cell.try_update(
                claim,
                #[inline(always)]
                move |line| {
                    page.lease.is_common().then_some(())?;
                    let claim = line.try_access(claim, clock.epoch(), deed, piece.bytes)?;
                    filter.remember_mark(op, piece, clock);
                    Some(claim)
                },
            )
    }

    /// [`Tracker::begin`]. False if nothing was done.
    #[inline(always)]
    pub fn try_begin(&mut self, label: Label) -> bool {
        self.try_turn(
            #[inline(always)]
            |tracker| {
                tracker.label = label;
                tracker.clock.begin();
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
    pub fn is_free_to_take(&self, lock: u64, begins: bool) -> bool {
        let Some((cell, _)) = self.cell_of(lock) else { return true };
        if begins || self.clock.is_recording() {
            cell.prepare_to_update();
        }
        let claim = cell.peek();
        claim.is_harmless(Op::Acquire, &self.clock) || claim.is_settled(Op::Acquire, &self.clock)
    }

    /// Records the release of an exclusive lock. False if nothing was done.
    #[inline(always)]
    pub fn try_release(&mut self, lock: u64, site: Site) -> bool {
        let (clock, deed) = (&self.clock, Deed::new(Op::Release, site, self.label));
        let Some((cell, piece)) = self.cell_of(lock) else { return !clock.is_recording() };
        let claim = cell.peek();
        !clock.is_recording()
            || Line::is_clear_for(claim, Op::Release, clock)
                && cell.try_update(
                    claim,
                    #[inline(always)]
                    |line| line.try_access(claim, clock.epoch(), deed, piece.bytes),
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

    /// Whether a line that has this claim should be open once the thread has read in it.
    #[inline(always)]
    pub(super) fn decides_to_open(&mut self, line: &Line, claim: Claim) -> bool {
        let shortcuts = &self.shortcuts;
        if claim.is_open() || shortcuts.filter.is_none() || !claim.is_foreign(&self.clock) || !line.was_only_read() {
            return claim.is_open();
        }
        // Taking over a line costs about as much for every two marks as closing it does for each thread.
        let cost = line.marks(claim).count() as u32 * (TAKEOVERS_PER_THREAD / 2) + 1;
        let left = shortcuts.takeovers_left.checked_sub(cost);
        self.shortcuts.takeovers_left = left.unwrap_or_else(|| self.takeovers_to_open());
        left.is_none()
    }

    /// Leaves open a line that the thread has just read. Returns its new claim.
    #[inline(never)]
    pub(super) fn open(&mut self, line: &mut Line, claim: Claim, deed: Deed, piece: Piece) -> Claim {
        let Shortcuts { filter, log, .. } = &mut self.shortcuts;
        if filter.is_some() && log.is_none() {
            *log = self.memory.readers.log_of(&self.clock);
        }
        if let Some(log) = log.filter(|_| !claim.is_unchanged()) {
            log.note_met(&self.clock, deed, piece);
        }
        line.open(claim)
    }

    /// Takes in the logged reads of an open line. Having had to, the thread waits longer before it opens one.
    #[cold]
    pub(super) fn close(&mut self, line: &mut Line, piece: Piece) {
        self.memory.readers.collect(line, piece.base);
        self.shortcuts.takeovers_left = TAKEOVERS_PER_THREAD * self.takeovers_to_open();
    }

    fn takeovers_to_open(&self) -> u32 {
        TAKEOVERS_PER_THREAD * self.memory.graph.slots().min(MAX_LOGS)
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

#[inline(never)]
fn read_open_line(
    log: &Log,
    filter: &mut Filter,
    page: Page,
    open: Claim,
    clock: &Clock,
    deed: Deed,
    piece: Piece,
) -> bool {
    log.try_add(page, open, clock, deed, piece, || filter.remember_mark(Op::Read, piece, clock))
}
