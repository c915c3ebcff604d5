//! The state of one thread or fiber, and the way of an access from a front end to the engine.

use std::sync::atomic::AtomicU64;

use super::cell::Cell;
use super::locks::HeldLocks;
use super::provoke::Pauses;
use super::recycling::Shelved;
use super::shadow::{Piece, Pieces, Shadow};
use super::shortcuts::Shortcuts;
use super::{Monitor, RegionKind};
use crate::engine::access::{Deed, Label, Op, Site};
use crate::engine::epoch::{Claim, Clock};
use crate::report::{Names, OpenRegion, Reported};

/// Recording one access takes as much memory as it covers.
const MAX_ACCESS_BYTES: u64 = 4 << 30;

/// A thread as the monitor sees it. It may move between threads of the operating system.
pub struct Thread {
    pub(super) monitor: &'static Monitor,
    /// The monitor's, copied to save the hot path a load.
    pub(super) shadow: Shadow,
    pub(super) clock: Clock,
    pub(super) shortcuts: Shortcuts,
    shelved: Shelved,
    number: u64,
    pub(super) regions: Vec<(RegionKind, OpenRegion)>,
    /// The label of the outermost region.
    pub(super) label: Label,
    pub(super) locks: HeldLocks,
    pub(super) pauses: Pauses,
    pub(super) reported: Option<Reported>,
    pub(super) report_text: Option<String>,
}

impl Thread {
    pub(super) fn new(monitor: &'static Monitor, number: u64, mut clock: Clock) -> Thread {
        if monitor.wants_every_event() {
            // A thread that always records and has no filter finds nothing redundant.
            clock.begin();
        }
        Thread {
            monitor,
            shadow: monitor.shadow,
            clock,
            shortcuts: Shortcuts::default(),
            shelved: Shelved::default(),
            number,
            regions: Vec::new(),
            label: Label::NONE,
            locks: HeldLocks::default(),
            pauses: Pauses::default(),
            reported: None,
            report_text: None,
        }
    }

    pub fn monitor(&self) -> &'static Monitor {
        self.monitor
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    /// See [`Clock::stamp`]. The word stays where it is for as long as the monitor lives.
    pub fn stamp(&self) -> &AtomicU64 {
        self.clock.stamp()
    }

    /// See [`Clock::floor`]. The word stays where it is for as long as the monitor lives.
    pub fn floor(&self) -> &AtomicU64 {
        self.clock.floor()
    }

    /// The thread does `op` to the `size` bytes at `address`. Locks go through [`Thread::acquire`] and its kin.
    #[inline(always)]
    pub fn access(&mut self, op: Op, address: u64, size: u64, site: Site, names: &dyn Names) {
        if let Some(serial) = &self.monitor.serial {
            let number = self.number;
            return serial.feed(self, names, |live| live.access(number, op, address, size, site, names));
        }
        let deed = Deed::new(op, site, self.label);
        match Piece::whole(address, size) {
            Some(piece) => _ = self.access_piece(op, deed, piece),
            None => self.access_range(deed, address, size),
        }
        self.report_violation(names);
    }

    #[inline(never)]
    fn access_range(&mut self, deed: Deed, address: u64, size: u64) {
        if size > MAX_ACCESS_BYTES {
            return self.monitor.warn("a single access to more than 4 GiB was not checked");
        }
        let mut pieces = Pieces::new(address, size);
        while let Some(piece) = pieces.next() {
            if !self.access_piece(deed.op(), deed, piece) {
                pieces.skip_through(self.shadow.end_of_gap(piece.base));
            }
        }
    }

    /// False if the piece has no cell.
    #[inline(always)]
    fn access_piece(&mut self, op: Op, deed: Deed, piece: Piece) -> bool {
        let leaves_mark = op.leaves_mark() && self.clock.is_recording();
        let cell = if leaves_mark { self.make_cell(piece) } else { self.shadow.find(piece.base) };
        let Some(cell) = cell else { return false };
        if leaves_mark || !cell.peek().is_harmless(op, &self.clock) {
            self.update(
                cell,
                piece,
                #[inline(always)]
                || deed,
            );
        }
        true
    }

    #[inline(always)]
    pub(super) fn make_cell(&self, piece: Piece) -> Option<&'static Cell> {
        let cell = self.shadow.find_or_make(piece.base);
        if cell.is_none() {
            self.monitor.stop("out of memory");
        }
        cell
    }

    /// Applies the deed that `act` returns, all under the lock of `cell`.
    #[inline(always)]
    fn update(&mut self, cell: &'static Cell, piece: Piece, act: impl FnOnce() -> Deed) {
        let mut made_shelf = false;
        cell.update(
            #[inline(always)]
            |line, before| {
                let (deed, was_open) = (act(), before == Claim::OPEN);
                let op = deed.op();
                if was_open && op != Op::Read {
                    self.monitor.readers.collect(line, piece.base);
                }
                let had_shelf = line.has_shelf();
                let claim = line.access(before, &self.monitor.graph, &mut self.clock, deed, piece.base, piece.bytes);
                made_shelf = line.has_shelf() && !had_shelf;
                if let Some(filter) =
                    self.shortcuts.filter.as_mut().filter(|_| op.is_data() && self.clock.is_recording())
                {
                    filter.remember(op, piece, &self.clock);
                }
                if op == Op::Read && (self.decides_to_open(before) || was_open) { line.open(claim) } else { claim }
            },
        );
        if made_shelf {
            self.shelved.add(cell, &self.clock);
        }
    }

    /// Runs `operation`, which says whether it read or wrote, as one step with its event. It must not block.
    #[inline]
    pub fn atomically(
        &mut self,
        address: u64,
        size: u64,
        site: Site,
        names: &dyn Names,
        operation: impl FnOnce() -> Op,
    ) {
        if let Some(serial) = &self.monitor.serial {
            let number = self.number;
            return serial.feed(self, names, |live| live.access(number, operation(), address, size, site, names));
        }
        match Piece::whole(address, size).and_then(|piece| Some((self.make_cell(piece)?, piece))) {
            Some((cell, piece)) => {
                let label = self.label;
                self.update(cell, piece, || Deed::new(operation(), site, label));
            }
            None => self.access_range(Deed::new(operation(), site, self.label), address, size),
        }
        self.report_violation(names);
    }

    /// Forgets all about the variables and locks in a range: the next ones there have nothing to do with them.
    pub fn forget(&mut self, address: u64, size: u64, names: &dyn Names) {
        self.drop_locks_in(address, size, names);
        if let Some(serial) = &self.monitor.serial {
            return serial.forget(self.monitor, address, size);
        }
        if let Some(filter) = &mut self.shortcuts.filter {
            filter.forget(address, size);
        }
        let mut pieces = Pieces::new(address, size);
        while let Some(piece) = pieces.next() {
            match self.shadow.find(piece.base) {
                None => pieces.skip_through(self.shadow.end_of_gap(piece.base)),
                Some(cell) if cell.peek() == Claim::default() => {}
                Some(cell) => cell.update(|line, claim| {
                    if claim == Claim::OPEN {
                        self.monitor.readers.collect(line, piece.base);
                    }
                    line.forget(claim, &self.monitor.graph, &mut self.clock, piece.bytes)
                }),
            }
        }
    }

    #[inline]
    pub(super) fn check_clock(&self) {
        if self.clock.is_worn_out() {
            self.monitor.stop("a thread has run more than 2^40 regions");
        }
    }

    /// Closes what the thread has left open. What it does next, such as its [`Op::Exit`], is outside every region.
    pub fn wind_up(&mut self, names: &dyn Names) {
        self.release_all(names);
        if let Some(label) = self.end_all(names) {
            let name = self.monitor.label_name(label).escape_debug();
            self.monitor.warn(&format!("a thread exited inside the region \"{name}\", which ends there"));
        }
    }

    /// The thread is over. Its slot goes to another.
    pub fn finish(mut self, names: &dyn Names) {
        self.wind_up(names);
        self.monitor.graph.retire(&mut self.clock);
    }

    /// This thread as it lives on, with its regions and locks, under the monitor of a forked child.
    pub fn forked(&mut self, monitor: &'static Monitor, names: &dyn Names) -> Option<Thread> {
        let mut child = monitor.new_thread(monitor.next_thread_number())?;
        child.locks = std::mem::take(&mut self.locks);
        for &(kind, region) in &self.regions {
            child.begin(kind, region.label, region.site, names);
        }
        Some(child)
    }
}
