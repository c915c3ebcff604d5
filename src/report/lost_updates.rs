//! Tells the cycles that lose an update from all others, for `fail_on=likely`.

use rustc_hash::FxHashMap;

use super::Finding;
use super::evidence::Evidence;
use crate::engine::access::Op;

/// What one thread's open region has done about its interruptions.
#[derive(Default)]
pub struct LostUpdates {
    region_began: Option<u64>,
    /// For each variable that it has come back to: the time of the read that an intruder had made stale.
    revisited: FxHashMap<u64, u64>,
}

/// What a cycle shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    /// The region wrote a variable that had changed since it last read it.
    LostUpdate,
    /// No more than that the region was interrupted, for the first time.
    Interruption,
    Nothing,
}

impl LostUpdates {
    /// It must be shown every cycle of its thread, in order.
    pub fn judge(&mut self, finding: &Finding) -> Sign {
        let (violation, began) = (&finding.violation, Some(finding.interrupted().began));
        let is_first = std::mem::replace(&mut self.region_began, began) != began;
        if is_first {
            self.revisited.clear();
        }
        let is_back = Evidence::of(violation) == Evidence::ReadRevisited
            && self.revisited.insert(violation.object, finding.began()) != Some(finding.began());
        match (is_back && violation.closing.op_site.is(Op::Write), is_first) {
            (true, _) => Sign::LostUpdate,
            (false, true) => Sign::Interruption,
            (false, false) => Sign::Nothing,
        }
    }
}
