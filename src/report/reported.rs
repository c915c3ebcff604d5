//! Tells a new violation from a consequence of the one before.

use crate::engine::access::{Access, Op, Violation};

/// The latest violation of the open transaction. One interruption closes a string of cycles: first through the lock
/// that the region takes again, then through each variable that it guards. The user needs to hear of it once.
pub struct Reported {
    op: Op,
    object: u64,
    intruder: Option<Access>,
}

impl Reported {
    pub fn of(violation: &Violation) -> Reported {
        let intruder = violation.cycle.last().map(|edge| edge.from);
        Reported { op: violation.closing.deed.op(), object: violation.object, intruder }
    }

    fn is_through_lock(&self) -> bool {
        matches!(self.op, Op::Acquire | Op::AcquireShared)
    }

    pub fn is_through(&self, lock: u64) -> bool {
        self.is_through_lock() && self.object == lock
    }

    pub fn explains(&self, later: &Reported) -> bool {
        let same_intrusion = self.object == later.object && self.intruder == later.intruder;
        later.op.is_data() && (self.is_through_lock() || same_intrusion)
    }
}
