//! What the front ends hand over: a cycle in numbers, and a way to turn the numbers into names.

use super::{Frame, Usage};
use crate::engine::access::{Label, Op, Site, Violation};

/// A violation, with the regions that its closing thread was in.
#[derive(Clone, Debug)]
pub struct Finding {
    pub violation: Violation,
    /// Outermost first. The first is the one that was interrupted.
    pub regions: Vec<OpenRegion>,
    /// In a trace: the number of the closing event, from 1.
    pub event: Option<u64>,
}

impl Finding {
    /// The region that was interrupted.
    pub(super) fn interrupted(&self) -> OpenRegion {
        let unlisted = OpenRegion { label: self.violation.closing.op_site.region(), site: Site::default(), began: 0 };
        self.regions.first().copied().unwrap_or(unlisted)
    }

    /// What tells that region from others: its name or, if it has none, where it began.
    pub(super) fn region_key(&self) -> (Label, Site) {
        let region = self.interrupted();
        (region.label, if region.is_named() { Site::default() } else { region.site })
    }

    /// The time of the first step or, if that is not known, of the region's begin.
    pub(super) fn began(&self) -> u64 {
        self.violation.cycle.first().map_or(self.interrupted().began, |first| first.from.time)
    }

    /// The named regions inside the interrupted one that hold both ends too, outermost first.
    pub(super) fn within(&self) -> impl Iterator<Item = Label> {
        let first = self.violation.cycle.first().map(|first| first.from.time);
        let holders = self.regions.iter().skip(1).filter(move |open| open.is_named() && Some(open.began) <= first);
        holders.map(|open| open.label)
    }

    /// The other cycles that the same event closed. Where data conflicts, one through its lock is the same cycle again.
    pub(super) fn others(&self) -> impl Iterator<Item = Finding> {
        let starts_at_data = |it: &Violation| it.cycle.first().is_some_and(|first| first.from.op_site.op().is_data());
        let others =
            self.violation.others.iter().filter(move |it| starts_at_data(it) || !starts_at_data(&self.violation));
        others.map(|other| Finding { violation: other.clone(), regions: self.regions.clone(), event: self.event })
    }
}

/// A region that has begun and not ended.
#[derive(Clone, Copy, Debug)]
pub struct OpenRegion {
    pub label: Label,
    /// Where it began: for a critical section, where its lock was taken.
    pub site: Site,
    /// Its thread's clock at its begin. It holds an access of that thread whose time is at least this.
    pub began: u64,
}

impl OpenRegion {
    pub(super) fn is_named(&self) -> bool {
        self.label.0 >= Label::FIRST_NAMED.0
    }
}

/// The vocabulary of the watched program or trace.
pub trait Names {
    /// A thread's name, such as `T1`.
    fn thread(&self, thread: u64) -> String;

    /// The frames known for a site, innermost first; more than one if it was inlined or its callers were kept.
    fn frames(&self, site: Site) -> Vec<Frame>;

    /// The name of the variable, lock or thread that `op` was done to, or its address if it has none.
    fn object(&self, op: Op, object: u64) -> String;

    /// Its name by its class, where [`Names::object`] gives the field that holds it.
    fn object_by_class(&self, _op: Op, _object: u64) -> Option<String> {
        None
    }

    /// A name for what [`Names::object`] has only an address for, from the variables of the closing thread. It is slow,
    /// and many objects may share it.
    fn object_by_type(&self, _op: Op, _object: u64) -> Option<String> {
        None
    }

    /// The name behind a label of at least [`Label::FIRST_NAMED`].
    fn region(&self, label: Label) -> String;

    /// The stack of the closing access, innermost first, as cheap to get as possible. Empty for a trace.
    fn stack(&self) -> Vec<Site>;

    /// For a hunt: the value in memory that the thread is about to read or write, or has just written.
    fn value(&self, _address: u64, _size: u64) -> Option<u64> {
        None
    }

    /// For a hunt: whether the word at `address` can be read.
    fn is_readable(&self, _address: u64) -> bool {
        false
    }

    /// For a hunt: what the code at `site` does with the value that it gets. `stack` has its callers, outermost first.
    /// The command works this out by itself for machine code.
    fn usage(&self, _site: Site, _stack: &[Site]) -> Option<Usage> {
        None
    }

    /// Whether a site may be a wrapper that the whole program calls, so that only the stack tells two bugs apart.
    fn sites_are_ambiguous(&self) -> bool {
        false
    }
}
