//! The way of an access, quickest step first. A front end tries each until one has dealt with it:
//!
//! 1. [`Tracker::try_log_listed`], or the hook that is linked into the program: the thread leases the page.
//! 2. [`Tracker::is_redundant`]: it can tell the engine nothing.
//! 3. [`Tracker::try_access`]: it conflicts with nothing relevant, and only leaves a mark.
//! 4. [`Tracker::access`]: the general path, to the engine.
//!
//! The first three never wait, allocate or panic, and neither does any other `try_` method. The fourth prepares them.

use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::filter::Repeats;
use super::leases::{Entry, Interruption, Journal, Journals, Leases};
use super::marker::{Marker, OUT_OF_MEMORY, Outcome};
use super::page::{Cell, LeaseMode, Page, Piece, Span, Spans};
use super::quiescence::{Countdown, Quiescence};
use super::read_sharing::{ReadLogs, ReadSharing};
use super::shadow::Shadow;
use crate::engine::access::{Label, Op, Site};
use crate::engine::epoch::{Clock, Graph, Line, Summary};

/// What the threads of one address space share.
pub struct Memory {
    pub graph: Graph,
    shadow: Shadow,
    read_logs: ReadLogs,
    pub journals: Journals,
    pub quiescence: Quiescence,
}

impl Memory {
    pub fn new() -> Outcome<Memory> {
        let shadow = Shadow::new().ok_or(OUT_OF_MEMORY)?;
        let (graph, read_logs, journals, quiescence) = Default::default();
        Ok(Memory { graph, shadow, read_logs, journals, quiescence })
    }
}

/// One thread's side of a [`Memory`]. Violations are left in its clock.
pub struct Tracker {
    pub marker: Marker,
    memory: &'static Memory,
    repeats: Repeats,
    read_sharing: ReadSharing,
    leases: Leases,
    until_search: Countdown,
}

impl Tracker {
    pub fn new(memory: &'static Memory, clock: Clock) -> Tracker {
        Tracker {
            marker: Marker::new(clock, &memory.graph, memory.shadow),
            memory,
            repeats: Repeats::default(),
            read_sharing: ReadSharing::new(&memory.read_logs),
            leases: Leases::new(&memory.journals, &memory.read_logs),
            until_search: Countdown::new(&memory.graph),
        }
    }

    #[inline]
    pub fn clock(&self) -> &Clock {
        &self.marker.clock
    }

    /// Lets a thread that records use a filter, and take `leases` too.
    #[inline]
    pub fn allow_shortcuts(&mut self, leases: impl FnOnce() -> bool) {
        if !self.repeats.is_enabled() && self.clock().is_recording() {
            std::hint::cold_path();
            self.repeats.enable();
            if leases() {
                self.leases.enable(&mut self.marker);
            }
        }
    }

    // 1. The journal.

    /// The journal to which hooks may append, with [`Tracker::attend`] to follow. Only the general path brings one into
    /// use.
    #[inline]
    pub fn journal_in_use(&self) -> Option<&'static Journal> {
        self.leases.journal_in_use()
    }

    /// Logs a read or write, if it is of a page that the journal lists.
    #[inline]
    pub fn try_log_listed(&self, op: Op, address: u64, size: u64, site: Site) -> bool {
        Span::whole(address, size)
            .is_some_and(|it| self.leases.try_log_listed(op, address, || Entry::access(op, it, site)))
    }

    /// A hook has reached the journal's limit. Returns whether its entry came too late, and its access is yet to be
    /// told.
    pub fn attend(&mut self) -> bool {
        self.leases.attend(&mut self.marker)
    }

    /// See [`Leases::may_be_logging`].
    pub fn may_be_logging(&self) -> bool {
        self.leases.may_be_logging()
    }

    /// See [`Leases::interrupt`].
    pub fn interrupt(&mut self) -> Option<Interruption> {
        self.leases.interrupt(&mut self.marker)
    }

    /// See [`Leases::resume`].
    pub fn resume(&mut self, interruption: Interruption) {
        self.leases.resume(&mut self.marker, interruption);
    }

    // 2. Redundant accesses.

    /// Whether a read or write can tell the engine nothing. It writes nothing shared and takes no lock.
    #[inline(always)]
    pub fn is_redundant(&self, op: Op, address: u64, size: u64) -> bool {
        if self.memory.quiescence.holds() {
            return true;
        }
        if self.clock().is_recording() {
            // Most short epochs stop here, before the piece is worked out.
            return self.repeats.is_in_use()
                && Piece::whole(address, size).is_some_and(|piece| self.repeats.covers(op, piece, self.clock()));
        }
        self.until_search.tick() && Piece::fits(address, size) && self.is_harmless(op, address)
    }

    /// Whether the line of `address` has nothing to tell a thread that does not record.
    #[inline(always)]
    fn is_harmless(&self, op: Op, address: u64) -> bool {
        let Some(page) = self.marker.shadow.find(address) else { return true };
        let (state, piece) = (page.lease.state(), Piece::new(address, 1));
        state.is_harmless(op)
            || (state.mode() == LeaseMode::Unleased && page.cell(piece).peek().is_harmless(op, self.clock()))
    }

    // 3. A mark that conflicts with nothing relevant.

    /// Records a read or write, for as long as it conflicts with nothing. Returns how many bytes it has dealt with; the
    /// rest need [`Tracker::access`].
    #[inline(always)]
    pub fn try_access(&mut self, op: Op, address: u64, size: u64, site: Site) -> u64 {
        match (Piece::whole(address, size), self.marker.shadow.find(address)) {
            (Some(piece), Some(page)) if page.lease.state().mode() == LeaseMode::Unleased => {
                u64::from(self.try_piece(page, op, piece, site)) * size
            }
            _ => self.try_spans(op, address, size, site),
        }
    }

    #[inline(never)]
    fn try_spans(&mut self, op: Op, address: u64, size: u64, site: Site) -> u64 {
        // The general path leaps over memory that has no cells.
        const LONGEST: u64 = 1 << 16;
        if self.until_search.is_over() {
            return 0;
        }
        let size = size.min(LONGEST);
        let stuck = Spans::new(address, size).find_map(|span| self.try_span(op, span, site));
        stuck.map_or(size, |stuck| stuck.saturating_sub(address))
    }

    /// Returns where it got stuck.
    #[inline]
    fn try_span(&mut self, op: Op, mut span: Span, site: Site) -> Option<u64> {
        let is_recording = self.clock().is_recording();
        let Some(page) = self.marker.shadow.find(span.address) else { return is_recording.then_some(span.address) };
        let state = page.lease.state();
        if state.mode() == LeaseMode::Unleased {
            let is_known = |tracker: &Tracker, piece: Piece| match tracker.clock().is_recording() {
                true => tracker.repeats.covers(op, piece, tracker.clock()),
                false => tracker.is_harmless(op, piece.base),
            };
            return Some(span.find(|&piece| !is_known(self, piece) && !self.try_piece(page, op, piece, site))?.base);
        }
        let is_done = self.leases.try_log(&self.marker, page, op, span.address, || Entry::access(op, span, site))
            || (!is_recording && state.is_harmless(op));
        (!is_done).then_some(span.address)
    }

    #[inline(always)]
    fn try_piece(&mut self, page: Page, op: Op, piece: Piece, site: Site) -> bool {
        if !self.clock().is_recording() {
            return false;
        }
        // Marks that bypass the filter do not count toward a lease either: short epochs gain little by one.
        if self.repeats.take_bypass() {
            return self.try_mark(page.cell(piece).peek(), page, op, piece, site);
        }
        if !self.repeats.is_enabled() || !self.leases.count_mark(piece.base, page) {
            return false;
        }
        let (summary, stands_for) = (page.cell(piece).peek(), self.repeats.start_run(self.clock().epoch()));
        let takes_from_reader =
            op == Op::Read && summary.is_unchanged() && !summary.is_read_shared() && summary.is_foreign(self.clock());
        if takes_from_reader && !self.read_sharing.allows_takeovers(stands_for) {
            return false;
        }
        let stamp = self.clock().stamp().load(Acquire);
        let is_marked = self.try_mark(summary, page, op, piece, site);
        if is_marked {
            self.repeats.remember(op, piece, stamp);
        }
        is_marked
    }

    /// The same for a front end that has a filter of its own, and an access within one line.
    #[cfg(feature = "jvm")]
    #[inline]
    pub fn try_unfiltered(&mut self, op: Op, address: u64, size: u64, site: Site) -> bool {
        let (Some(piece), Some(page)) = (Piece::whole(address, size), self.marker.shadow.find(address)) else {
            return false;
        };
        op.is_data() && self.clock().is_recording() && self.try_mark(page.cell(piece).peek(), page, op, piece, site)
    }

    #[inline(always)]
    fn try_mark(&mut self, summary: Summary, page: Page, op: Op, piece: Piece, site: Site) -> bool {
        let (op_site, clock) = (self.marker.op_site(op, site), &mut self.marker.clock);
        let Some(placement) = summary.find_placement(op, clock) else {
            return op == Op::Read && self.read_sharing.try_log(page, summary, clock, op_site, piece);
        };
        page.cell(piece).try_update(
            summary,
            #[inline(always)]
            move |line| {
                page.lease.is_unleased().then_some(())?;
                line.try_access(summary, placement, clock, op_site, piece.bytes)
            },
        )
    }

    // 4. The general path.

    /// The thread does `op` to the `size` bytes at `address`.
    #[inline(always)]
    pub fn access(&mut self, op: Op, address: u64, size: u64, site: Site) -> Outcome {
        self.check_quiescence_if_due();
        if let (Some(piece), Some(page)) = (Piece::whole(address, size), self.marker.shadow.find(address))
            && (!op.is_data() || (page.lease.is_unleased() && !self.leases.is_due(address, page.lease.state())))
            && self.access_piece(page, op, piece, site)
        {
            return Ok(());
        }
        self.access_range(op, address, size, site)
    }

    /// Once a search for open transactions is due, the thread takes no shortcut until this is called.
    #[inline(always)]
    pub fn check_quiescence_if_due(&mut self) {
        if self.until_search.is_over() {
            std::hint::cold_path();
            self.memory.quiescence.search(&self.memory.graph, self.marker.slot());
            self.until_search = Countdown::new(&self.memory.graph);
        }
    }

    #[inline(never)]
    fn access_range(&mut self, op: Op, address: u64, size: u64, site: Site) -> Outcome {
        let (mut spans, shadow) = (Spans::new(address, size), self.marker.shadow);
        while let Some(span) = spans.next() {
            let leaves_mark = op.leaves_mark() && self.clock().is_recording();
            match if leaves_mark { Some(self.marker.make_page(span.address)?) } else { shadow.find(span.address) } {
                None => spans.skip_through(shadow.end_of_gap(span.address)),
                Some(page) if op.is_data() => self.access_data(page, op, span, site)?,
                Some(page) => span.for_each(|piece| _ = self.access_piece(page, op, piece, site)),
            }
        }
        Ok(())
    }

    #[inline]
    fn access_data(&mut self, page: Page, op: Op, mut span: Span, site: Site) -> Outcome {
        while let Some(piece) = { span }.next() {
            let (state, is_recording) = (page.lease.settled_state(), self.clock().is_recording());
            if state.mode() == LeaseMode::Unleased && !self.leases.decides_to_ask(&self.marker, span.address, state) {
                if self.access_piece(page, op, piece, site) {
                    span.next();
                }
            } else if (!is_recording && state.is_harmless(op))
                || self.leases.try_log(&self.marker, page, op, span.address, || Entry::access(op, span, site))
            {
                break;
            } else {
                self.leases.take_or_revoke(&mut self.marker, page, span.address, state, op, is_recording)?;
            }
        }
        Ok(())
    }

    /// False if nothing was done, because the page has been leased meanwhile.
    #[inline(always)]
    fn access_piece(&mut self, page: Page, op: Op, piece: Piece, site: Site) -> bool {
        let (cell, leaves_mark) = (page.cell(piece), op.leaves_mark() && self.clock().is_recording());
        let may_log = leaves_mark && op == Op::Read && self.read_sharing.has_log();
        (!leaves_mark && cell.peek().is_harmless(op, self.clock()))
            || (may_log && cell.peek().is_read_shared() && self.try_read_once_unlocked(page, piece, site))
            || self.update(
                cell,
                piece,
                site,
                #[inline(always)]
                || (!op.is_data() || page.lease.is_unleased()).then_some(op),
            )
    }

    /// Logs a read of a read-shared line without locking it. The quick path may have failed only because another reader
    /// had the lock, and taking it here would make the next reader's fail too, and so on without end.
    #[cold]
    fn try_read_once_unlocked(&mut self, page: Page, piece: Piece, site: Site) -> bool {
        page.cell(piece).wait_until_unlocked();
        self.try_mark(page.cell(piece).peek(), page, Op::Read, piece, site)
    }

    /// Runs `act` under the lock of `cell`, and gives the engine the operation that it returns. False if there is none.
    #[inline(always)]
    fn update(&mut self, cell: &'static Cell, piece: Piece, site: Site, act: impl FnOnce() -> Option<Op>) -> bool {
        let (Tracker { marker, repeats, read_sharing, leases, .. }, mut acted) = (self, false);
        marker.update(
            cell,
            #[inline(always)]
            |marker: &mut Marker, line: &mut Line, before: Summary| {
                let Some(op) = act() else { return before };
                acted = true;
                if before.is_read_shared() && op != Op::Read {
                    read_sharing.unshare(line, before, piece, marker);
                }
                let shares = op == Op::Read
                    && (before.is_read_shared()
                        || (repeats.is_enabled() && read_sharing.decides_to_share(line, before, marker)));
                let (op_site, clock) = (marker.op_site(op, site), &mut marker.clock);
                let summary = line.access(before, marker.graph, clock, op_site, piece.base, piece.bytes);
                if op.is_data() && clock.is_recording() {
                    repeats.remember(op, piece, clock.stamp().load(Relaxed));
                }
                if !shares {
                    return summary;
                }
                if repeats.is_enabled() {
                    read_sharing.take_log(clock);
                }
                read_sharing.share(line, summary, clock, op_site, piece)
            },
        );
        leases.follow_epoch(marker);
        acted
    }

    /// Runs `operation` once, as one step with its event. It does at most `op`, says what it did, and must not block.
    #[inline]
    pub fn atomically(&mut self, op: Op, span: Span, site: Site, mut operation: impl FnMut() -> Op) -> Outcome {
        let Some(piece) = Piece::whole(span.address, span.size) else {
            return self.access_range(operation(), span.address, span.size, site);
        };
        let page = self.marker.make_page(span.address)?;
        loop {
            let state = page.lease.settled_state();
            if state.mode() == LeaseMode::Unleased {
                if self.update(page.cell(piece), piece, site, || page.lease.is_unleased().then(&mut operation)) {
                    return Ok(());
                }
            } else if self
                .leases
                .try_log(&self.marker, page, op, span.address, || Entry::access(operation(), span, site))
            {
                return Ok(());
            } else {
                let is_recording = self.clock().is_recording();
                self.leases.take_or_revoke(&mut self.marker, page, span.address, state, op, is_recording)?;
            }
        }
    }

    // Locks. They conflict with no variable, so leases do not concern them. Their general path is `access`.

    /// Whether taking `lock` can tell the engine nothing, now or in a region that begins with it.
    #[inline(always)]
    pub fn is_free_to_take(&mut self, lock: u64) -> bool {
        let Some((cell, _)) = self.cell_of(lock) else { return true };
        let clock = &mut self.marker.clock;
        let summary = cell.peek();
        summary.is_harmless(Op::Acquire, clock) || summary.find_placement(Op::Acquire, clock).is_some()
    }

    /// Records the release of an exclusive lock. False if nothing was done.
    #[inline]
    pub fn try_release(&mut self, lock: u64, site: Site) -> bool {
        if !self.clock().is_recording() {
            return true;
        }
        let Some((cell, piece)) = self.cell_of(lock) else { return false };
        let (summary, op_site, clock) = (cell.peek(), self.marker.op_site(Op::Release, site), &mut self.marker.clock);
        let Some(placement) = summary.find_placement(Op::Release, clock) else { return false };
        cell.try_update(
            summary,
            #[inline(always)]
            |line| line.try_access(summary, placement, clock, op_site, piece.bytes),
        )
    }

    #[inline]
    fn cell_of(&self, lock: u64) -> Option<(&'static Cell, Piece)> {
        let piece = Piece::whole(lock, 1)?;
        Some((self.marker.shadow.find(lock)?.cell(piece), piece))
    }

    // Regions.

    /// A region begins, and the outermost has this label.
    #[inline]
    pub fn begin(&mut self, label: Label) {
        begin_in_clock(&mut self.marker, self.memory, label);
        self.leases.follow_epoch(&mut self.marker);
    }

    /// The same. False if nothing was done.
    #[inline]
    pub fn try_begin(&mut self, label: Label) -> bool {
        self.leases.try_change_epoch(
            &mut self.marker,
            #[inline(always)]
            |marker| {
                begin_in_clock(marker, self.memory, label);
                true
            },
        )
    }

    /// A region ends. If others stay open, the outermost has this label.
    #[inline]
    pub fn end(&mut self, label: Option<Label>) {
        self.marker.label = label.unwrap_or(Label::NONE);
        if label.is_none() {
            self.marker.clock.end(self.marker.graph);
        }
        if self.clock().is_recording() {
            self.leases.follow_epoch(&mut self.marker);
        }
    }

    /// The same, for the only open region. False if nothing was done.
    #[inline(always)]
    pub fn try_end(&mut self) -> bool {
        match self.clock().is_reached() {
            true => self.leases.try_change_epoch(&mut self.marker, try_end_in_clock),
            false => try_end_in_clock(&mut self.marker),
        }
    }

    // Freed memory.

    /// Whether a small range certainly holds nothing to forget. It writes nothing and takes no lock.
    #[inline(always)]
    pub fn knows_nothing_of(&self, address: u64, size: u64) -> bool {
        const SMALL: u64 = 1024;
        let is_empty = |mut span: Span| {
            let Some(page) = self.marker.shadow.find(span.address) else { return true };
            let may_be_logged =
                page.lease.state().allows(Op::Read) && !self.leases.holds(&self.marker, page, Op::Write);
            !may_be_logged && span.all(|piece| page.cell(piece).peek() == Summary::default())
        };
        // A thread that records has a filter and a journal to tell.
        size <= SMALL && !self.clock().is_recording() && Spans::new(address, size).all(is_empty)
    }

    /// Forgets all about the variables and locks in a range: the next ones there have nothing to do with them.
    pub fn forget(&mut self, address: u64, size: u64) -> Outcome {
        let (Tracker { marker, memory, repeats, leases, .. }, mut spans) = (self, Spans::new(address, size));
        repeats.forget(address, size, &marker.clock);
        while let Some(span) = spans.next() {
            let Some(page) = marker.shadow.find(span.address) else {
                spans.skip_through(marker.shadow.end_of_gap(span.address));
                continue;
            };
            leases.forget(marker, page, span)?;
            for piece in span.filter(|&piece| page.cell(piece).peek() != Summary::default()) {
                page.cell(piece).update(|line, summary| {
                    memory.read_logs.collect(line, summary, piece.base);
                    line.forget(summary, marker.graph, &mut marker.clock, piece.bytes)
                });
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn begin_in_clock(marker: &mut Marker, memory: &Memory, label: Label) {
    let is_outermost = !marker.clock.is_in_transaction();
    marker.label = label;
    marker.clock.begin();
    if is_outermost {
        memory.quiescence.end();
    }
}

#[inline]
fn try_end_in_clock(marker: &mut Marker) -> bool {
    marker.clock.try_end().then(|| marker.label = Label::NONE).is_some()
}
