//! A thread's open regions. Its transaction lasts while there is any.

use super::Thread;
use crate::engine::access::{Label, Site};
use crate::report::{Names, OpenRegion, Reported};

/// How a region began. Regions of one kind nest; those of different kinds may overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegionKind {
    /// By a call such as `ae_begin`.
    Explicit,
    /// By entering a function that is atomic.
    Function,
    /// By taking a lock while holding none.
    CriticalSection,
}

impl Thread {
    #[inline]
    pub fn begin(&mut self, kind: RegionKind, label: Label, site: Site, names: &dyn Names) {
        if self.is_hunted() {
            return self.push_region(kind, label, site);
        }
        self.check_clock();
        self.tracker.begin(self.outermost_label().unwrap_or(label));
        self.push_region(kind, label, site);
        if let Some(serial) = &self.monitor.serial {
            let number = self.number();
            serial.feed(self, names, |live| live.begin(number, label, site, names));
        }
    }

    /// [`Thread::begin`], if it needs no waiting, no allocation and no report. False if nothing was done.
    #[inline(always)]
    pub fn try_begin(&mut self, kind: RegionKind, label: Label, site: Site) -> bool {
        let is_ready = self.regions.len() < self.regions.capacity() && self.takes_shortcuts;
        if !is_ready
            || self.tracker.clock().is_worn_out()
            || !self.tracker.try_begin(self.outermost_label().unwrap_or(label))
        {
            return false;
        }
        self.push_region(kind, label, site);
        true
    }

    #[inline]
    fn push_region(&mut self, kind: RegionKind, label: Label, site: Site) {
        self.regions.push((kind, OpenRegion { label, site, began: self.tracker.clock().time() }));
    }

    /// [`Thread::end`], likewise.
    #[inline(always)]
    pub fn try_end(&mut self, kind: RegionKind) -> bool {
        let has_ended = match self.regions[..] {
            _ if !self.takes_shortcuts => false,
            [(only, _)] => only == kind && self.tracker.try_end(),
            [.., (innermost, _)] => innermost == kind,
            [] => false,
        };
        if has_ended {
            self.regions.pop();
        }
        has_ended
    }

    /// Ends the innermost region of `kind`. False if there is none.
    #[inline]
    pub fn end(&mut self, kind: RegionKind, site: Site, names: &dyn Names) -> bool {
        let Some(index) = self.regions.iter().rposition(|&(open, _)| open == kind) else { return false };
        if index + 1 == self.regions.len() {
            self.regions.pop();
        } else {
            self.regions.remove(index);
        }
        if let Some(serial) = &self.monitor.serial {
            let number = self.number();
            serial.feed(self, names, |live| live.end(number, site, names));
        } else if !self.is_hunted() {
            self.tracker.end(self.outermost_label());
        }
        if self.regions.is_empty() {
            self.report_postponed(names);
            self.reported = Reported::default();
            self.pauses.disarm();
        }
        true
    }

    /// Ends the open transaction, and begins another in the same regions.
    pub(super) fn restart_transaction(&mut self) {
        let Some(label) = self.outermost_label() else { return };
        self.tracker.end(None);
        self.tracker.begin(label);
        self.regions.iter_mut().for_each(|(_, region)| region.began = self.tracker.clock().time());
        self.reported = Reported::default();
    }

    #[inline]
    pub fn outermost_label(&self) -> Option<Label> {
        self.regions.first().map(|(_, region)| region.label)
    }

    pub fn is_in_region(&self) -> bool {
        !self.regions.is_empty()
    }

    /// Ends what is still open, because the thread is over. Returns the outermost explicit region among them.
    pub(super) fn end_all(&mut self, names: &dyn Names) -> Option<Label> {
        let explicit = self.regions.iter().find(|(kind, _)| *kind == RegionKind::Explicit).map(|(_, open)| open.label);
        while let Some(&(kind, region)) = self.regions.last() {
            self.end(kind, region.site, names);
        }
        explicit
    }
}
