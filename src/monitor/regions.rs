//! A thread's open regions. Its transaction lasts while there is any.

use super::Thread;
use crate::engine::access::{Label, Site};
use crate::report::{Names, OpenRegion};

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
        if self.regions.is_empty() {
            self.label = label;
        }
        self.clock.begin();
        self.regions.push((kind, OpenRegion { label, site, began: self.clock.time() }));
        self.check_clock();
        if let Some(serial) = &self.monitor.serial {
            let number = self.number();
            serial.feed(self, names, |live| live.begin(number, label, site, names));
        }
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
        self.label = self.regions.first().map_or(Label::NONE, |(_, region)| region.label);
        if let Some(serial) = &self.monitor.serial {
            let number = self.number();
            serial.feed(self, names, |live| live.end(number, site, names));
        } else if self.regions.is_empty() {
            self.clock.end(&self.monitor.graph);
        }
        if self.regions.is_empty() {
            self.reported = None;
            self.pauses.disarm();
        }
        true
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
