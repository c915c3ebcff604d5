//! The general way of an access to the cells, and from there to the engine.

use std::sync::atomic::Ordering::Relaxed;

use super::cell::Cell;
use super::entry::Entry;
use super::journals::Journals;
use super::lease::{Page, Tenure};
use super::lull::{Countdown, Lull};
use super::opening::Opening;
use super::pieces::{Piece, Span, Spans};
use super::readers::Readers;
use super::recycling::Shelved;
use super::shadow::Shadow;
use super::shortcuts::Shortcuts;
use super::tenancy::Tenancy;
use crate::engine::access::{Deed, Label, Op, Site};
use crate::engine::epoch::{Claim, Clock, Graph, Line};

/// The error is why checking cannot go on.
pub type Outcome<T = ()> = Result<T, &'static str>;

const OUT_OF_MEMORY: &str = "out of memory";

/// What the threads of one address space share.
pub struct Memory {
    pub graph: Graph,
    shadow: Shadow,
    pub(super) readers: Readers,
    pub journals: Journals,
    pub lull: Lull,
}

impl Memory {
    pub fn new() -> Outcome<Memory> {
        let shadow = Shadow::new().ok_or(OUT_OF_MEMORY)?;
        let (graph, readers, journals, lull) = Default::default();
        Ok(Memory { graph, shadow, readers, journals, lull })
    }
}

/// One thread's side of a [`Memory`]. Violations are left in its clock.
pub struct Tracker {
    pub clock: Clock,
    /// That of the outermost region.
    pub(super) label: Label,
    pub(super) memory: &'static Memory,
    /// The memory's, copied to save the hot path a load.
    pub(super) shadow: Shadow,
    pub(super) shortcuts: Shortcuts,
    pub(super) opening: Opening,
    pub(super) tenancy: Option<Tenancy>,
    pub(super) until_lull: Countdown,
    shelved: Shelved,
}

impl Tracker {
    pub fn new(memory: &'static Memory, clock: Clock) -> Tracker {
        let (shortcuts, opening, shelved) = Default::default();
        let (label, shadow, until_lull) = (Label::NONE, memory.shadow, Countdown::new(&memory.graph));
        Tracker { clock, label, memory, shadow, shortcuts, opening, tenancy: None, until_lull, shelved }
    }

    #[inline(always)]
    pub(super) fn slot(&self) -> u32 {
        self.clock.epoch().slot()
    }

    /// A region begins, and the outermost has this label.
    #[inline(always)]
    pub fn begin(&mut self, label: Label) {
        self.begin_in_clock(label);
        self.keep_journal_in_step();
    }

    #[inline(always)]
    pub(super) fn begin_in_clock(&mut self, label: Label) {
        self.label = label;
        self.clock.begin();
        self.memory.lull.end();
    }

    /// A region ends. If others stay open, the outermost has this label.
    #[inline(always)]
    pub fn end(&mut self, label: Option<Label>) {
        self.label = label.unwrap_or(Label::NONE);
        if label.is_none() {
            self.clock.end(&self.memory.graph);
        }
        if self.clock.is_recording() {
            self.keep_journal_in_step();
        }
    }

    /// The thread will do nothing more.
    pub fn retire(&mut self) {
        self.shelved.drain(&self.memory.graph, &mut self.clock);
        self.memory.graph.retire(&mut self.clock);
    }

    /// The thread does `op` to the `size` bytes at `address`.
    #[inline(always)]
    pub fn access(&mut self, op: Op, address: u64, size: u64, site: Site) -> Outcome {
        self.seek_lull_if_due();
        if let (Some(piece), Some(page)) = (Piece::whole(address, size), self.shadow.find(address))
            && (!op.is_data() || self.stays_in_common(page, address))
            && self.access_piece(page, op, piece, site)
        {
            return Ok(());
        }
        self.access_range(op, address, size, site)
    }

    /// Once that is due, the thread takes no shortcut until this is called.
    #[inline(always)]
    pub fn seek_lull_if_due(&mut self) {
        if self.until_lull.is_over() {
            std::hint::cold_path();
            self.memory.lull.seek(&self.memory.graph, self.slot());
            self.until_lull = Countdown::new(&self.memory.graph);
        }
    }

    #[inline(always)]
    fn stays_in_common(&self, page: Page, address: u64) -> bool {
        let has_paid = |tenancy: &Tenancy| tenancy.has_paid(address, page.lease.terms());
        page.lease.is_common() && !self.tenancy.as_ref().is_some_and(has_paid)
    }

    #[inline(never)]
    fn access_range(&mut self, op: Op, address: u64, size: u64, site: Site) -> Outcome {
        let mut spans = Spans::new(address, size);
        while let Some(span) = spans.next() {
            let leaves_mark = op.leaves_mark() && self.clock.is_recording();
            match if leaves_mark { Some(self.make_page(span.address)?) } else { self.shadow.find(span.address) } {
                None => spans.skip_through(self.shadow.end_of_gap(span.address)),
                Some(page) if op.is_data() => self.access_data(page, op, span, site)?,
                Some(page) => span.for_each(|piece| _ = self.access_piece(page, op, piece, site)),
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn access_data(&mut self, page: Page, op: Op, mut span: Span, site: Site) -> Outcome {
        while let Some(piece) = { span }.next() {
            let (terms, is_recording) = (page.lease.settled_terms(), self.clock.is_recording());
            if terms.tenure() == Tenure::Common && !self.take_rent(span.address, terms) {
                if self.access_piece(page, op, piece, site) {
                    span.next();
                }
            } else if (!is_recording && terms.are_harmless(op))
                || self.try_log(page, op, span.address, || Entry::access(op, span, site))
            {
                break;
            } else {
                self.negotiate(page, span.address, terms, op, is_recording)?;
            }
        }
        Ok(())
    }

    /// False if nothing was done, because the page is no longer common.
    #[inline(always)]
    fn access_piece(&mut self, page: Page, op: Op, piece: Piece, site: Site) -> bool {
        let leaves_mark = op.leaves_mark() && self.clock.is_recording();
        let may_log = leaves_mark && op == Op::Read && self.opening.log.is_some();
        (!leaves_mark && page.cell(piece).peek().is_harmless(op, &self.clock))
            || (may_log && page.cell(piece).peek().is_open() && self.try_read_once_unlocked(page, piece, site))
            || self.update(
                page.cell(piece),
                piece,
                site,
                #[inline(always)]
                || (!op.is_data() || page.lease.is_common()).then_some(op),
            )
    }

    #[inline(always)]
    pub(super) fn make_page(&self, address: u64) -> Outcome<Page> {
        self.shadow.find_or_make(address).ok_or(OUT_OF_MEMORY)
    }

    /// Runs `act` under the lock of `cell`, and applies the operation that it returns. False if there is none.
    #[inline(always)]
    fn update(&mut self, cell: &'static Cell, piece: Piece, site: Site, act: impl FnOnce() -> Option<Op>) -> bool {
        let mut acted = false;
        self.update_cell(
            cell,
            #[inline(always)]
            |tracker, line, claim| {
                let Some(op) = act() else { return claim };
                acted = true;
                tracker.apply(line, claim, op, piece, site)
            },
        );
        self.keep_journal_in_step();
        acted
    }

    #[inline(always)]
    fn apply(&mut self, line: &mut Line, before: Claim, op: Op, piece: Piece, site: Site) -> Claim {
        if before.is_open() && op != Op::Read {
            self.close(line, piece);
        }
        let (opens, deed) = (op == Op::Read && self.decides_to_open(line, before), Deed::new(op, site, self.label));
        let claim = line.access(before, &self.memory.graph, &mut self.clock, deed, piece.base, piece.bytes);
        if let Some(filter) = self.shortcuts.filter.as_mut().filter(|_| op.is_data() && self.clock.is_recording()) {
            filter.remember_mark(op, piece, self.clock.stamp().load(Relaxed));
        }
        if opens { self.open(line, claim, deed, piece) } else { claim }
    }

    /// [`Cell::update`], for a change that may give the line a shelf.
    #[inline(always)]
    pub(super) fn update_cell(
        &mut self,
        cell: &'static Cell,
        change: impl FnOnce(&mut Self, &mut Line, Claim) -> Claim,
    ) {
        let mut made_shelf = false;
        cell.update(
            #[inline(always)]
            |line, claim| {
                let had_shelf = line.has_shelf();
                let claim = change(self, line, claim);
                made_shelf = line.has_shelf() && !had_shelf;
                claim
            },
        );
        if made_shelf {
            self.shelved.add(cell, &self.memory.graph, &mut self.clock);
        }
    }

    /// Runs `operation` once, as one step with its event. It does at most `op`, says what it did, and must not block.
    #[inline(always)]
    pub fn atomically(&mut self, op: Op, span: Span, site: Site, mut operation: impl FnMut() -> Op) -> Outcome {
        let Some(piece) = Piece::whole(span.address, span.size) else {
            return self.access_range(operation(), span.address, span.size, site);
        };
        let page = self.make_page(span.address)?;
        loop {
            let terms = page.lease.settled_terms();
            if terms.tenure() == Tenure::Common {
                if self.update(page.cell(piece), piece, site, || page.lease.is_common().then(&mut operation)) {
                    return Ok(());
                }
            } else if self.try_log(page, op, span.address, || Entry::access(operation(), span, site)) {
                return Ok(());
            } else {
                self.negotiate(page, span.address, terms, op, self.clock.is_recording())?;
            }
        }
    }

    /// Forgets all about the variables and locks in a range: the next ones there have nothing to do with them.
    pub fn forget(&mut self, address: u64, size: u64) -> Outcome {
        if let Some(filter) = self.shortcuts.filter.as_mut().filter(|filter| filter.holds_marks(&self.clock)) {
            filter.forget(address, size);
        }
        let mut spans = Spans::new(address, size);
        while let Some(span) = spans.next() {
            let Some(page) = self.shadow.find(span.address) else {
                spans.skip_through(self.shadow.end_of_gap(span.address));
                continue;
            };
            self.forget_in_journals(page, span)?;
            for piece in span.filter(|&piece| page.cell(piece).peek() != Claim::default()) {
                page.cell(piece).update(|line, claim| {
                    if claim.is_open() {
                        self.memory.readers.collect(line, piece.base);
                    }
                    line.forget(claim, &self.memory.graph, &mut self.clock, piece.bytes)
                });
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn forget_in_journals(&mut self, page: Page, span: Span) -> Outcome {
        loop {
            let terms = page.lease.settled_terms();
            if matches!(terms.tenure(), Tenure::Blank | Tenure::Common) {
                return Ok(());
            }
            if self.try_log(page, Op::Write, span.address, || Entry::Forget(span)) {
                self.journal().inspect(|journal| journal.unsift(span));
                return Ok(());
            }
            self.negotiate(page, span.address, terms, Op::Write, false)?;
        }
    }
}
