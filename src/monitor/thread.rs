//! The state of one thread or fiber, and the way of an access from a front end to the engine.

use super::locks::HeldLocks;
use super::memory::{Outcome, Span, Tracker};
use super::provoke::Pauses;
use super::withdrawal::Withdrawals;
use super::{Monitor, RegionKind};
use crate::engine::access::{Label, Op, Site};
use crate::engine::epoch::Clock;
use crate::hunt::live::Hunter;
use crate::report::{Names, OpenRegion, Reported};

/// Recording one access takes as much memory as it covers.
const MAX_ACCESS_BYTES: u64 = 4 << 30;

/// A thread as the monitor sees it. It may move between threads of the operating system.
pub struct Thread {
    pub(super) monitor: &'static Monitor,
    /// Front ends may take its shortcuts.
    pub tracker: Tracker,
    /// Whether locks and regions may skip the general path, which provocation and the serial engines need.
    pub(super) takes_shortcuts: bool,
    number: u64,
    pub(super) regions: Vec<(RegionKind, OpenRegion)>,
    pub(super) locks: HeldLocks,
    pub(super) pauses: Pauses,
    pub(super) hunter: Option<Box<Hunter>>,
    pub(super) reported: Reported,
    pub(super) report_text: Option<String>,
    pub(super) withdrawals: Withdrawals,
}

impl Thread {
    pub(super) fn new(monitor: &'static Monitor, number: u64, clock: Clock) -> Thread {
        let mut tracker = Tracker::new(&monitor.memory, clock);
        if monitor.wants_every_event() {
            // A thread that always records and has no filter finds nothing redundant.
            tracker.begin(Label::NONE);
        }
        Thread {
            monitor,
            tracker,
            takes_shortcuts: !monitor.wants_every_event() && !monitor.options().provoke && !monitor.is_hunting(),
            number,
            regions: Vec::new(),
            locks: HeldLocks::default(),
            pauses: Pauses::default(),
            hunter: monitor.hunt().map(|hunt| Hunter::new(hunt, number)),
            reported: Reported::default(),
            report_text: None,
            withdrawals: Withdrawals::default(),
        }
    }

    pub fn monitor(&self) -> &'static Monitor {
        self.monitor
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    /// Whether `provoke=1` or a hunt may pause it. Most threads can tell without following pointers to the options.
    #[inline]
    pub fn is_provoked(&self) -> bool {
        !self.takes_shortcuts && (self.monitor.options().provoke || self.is_hunted())
    }

    /// Lets the thread take shortcuts, and leases if the front end `keeps_journals`.
    #[inline]
    pub fn allow_shortcuts(&mut self, keeps_journals: bool) {
        if !self.monitor.wants_every_event() && !self.is_hunted() {
            self.tracker.allow_shortcuts(|| keeps_journals && self.monitor.allows_leases());
        }
    }

    /// The thread does `op` to the `size` bytes at `address`. Locks go through [`Thread::acquire`] and its kin.
    #[inline(always)]
    pub fn access(&mut self, op: Op, address: u64, size: u64, site: Site, names: &dyn Names) {
        if let Some(serial) = &self.monitor.serial {
            let number = self.number;
            return serial.feed(self, names, |live| live.access(number, op, address, size, site, names));
        }
        if self.is_hunted() {
            return self.hunt_access(op, address, size, site, names);
        }
        if size > MAX_ACCESS_BYTES {
            return self.monitor.warn("a single access to more than 4 GiB was not checked");
        }
        let outcome = self.tracker.access(op, address, size, site);
        self.conclude(outcome, names);
    }

    /// The same, by [`Tracker::try_unfiltered`]. False if nothing was done.
    #[cfg(feature = "jvm")]
    #[inline]
    pub fn try_mark(&mut self, op: Op, address: u64, size: u64, site: Site) -> bool {
        self.takes_shortcuts && self.tracker.try_unfiltered(op, address, size, site)
    }

    /// Runs `operation` at most once, as one step with its event. It does at most `op`, says what it did, and must not
    /// block.
    #[inline]
    pub fn atomically(&mut self, op: Op, span: Span, site: Site, names: &dyn Names, mut operation: impl FnMut() -> Op) {
        if let Some(serial) = &self.monitor.serial {
            let (number, Span { address, size }) = (self.number, span);
            return serial.feed(self, names, |live| live.access(number, operation(), address, size, site, names));
        }
        let outcome = self.tracker.atomically(op, span, site, operation);
        self.conclude(outcome, names);
    }

    /// Forgets all about the variables and locks in a range: the next ones there have nothing to do with them.
    pub fn forget(&mut self, address: u64, size: u64, names: &dyn Names) {
        self.drop_locks_in(address, size, names);
        if let Some(serial) = &self.monitor.serial {
            return serial.forget(self.monitor, address, size);
        }
        if self.is_hunted() {
            return self.tell_hunter(|hunter| hunter.forget(address, size, names));
        }
        let outcome = self.tracker.forget(address, size);
        self.conclude(outcome, names);
    }

    /// Acts on what the tracker has found, or on why it cannot go on.
    #[inline(always)]
    pub fn conclude(&mut self, outcome: Outcome, names: &dyn Names) {
        match outcome {
            Ok(()) => self.report_violation(names),
            Err(reason) => self.monitor.stop(reason),
        }
    }

    #[inline]
    pub(super) fn check_clock(&self) {
        if self.tracker.clock().is_worn_out() {
            self.monitor.stop("a thread has run more than 2^39 regions");
        }
    }

    /// Closes what the thread has left open. What it does next, such as its [`Op::Exit`], is outside every region.
    pub fn wind_up(&mut self, names: &dyn Names) {
        self.release_all(names);
        self.tell_hunter(|hunter| hunter.wind_up(names));
        if let Some(label) = self.end_all(names) {
            let name = self.monitor.label_name(label).escape_debug();
            self.monitor.warn(&format!("a thread exited inside the region \"{name}\", which ends there"));
        }
    }

    /// The thread is over. Its slot goes to another.
    pub fn finish(mut self, names: &dyn Names) {
        self.wind_up(names);
        self.tracker.marker.retire();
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
