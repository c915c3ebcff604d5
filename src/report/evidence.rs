//! How much the shape of a cycle says about a bug.

use crate::engine::access::{Op, Violation};

/// From the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// The region and the intruder met only on locks and threads, or the engine does not say where.
    NoData,
    /// Both updated one variable, and then met elsewhere. Two counters are enough for this.
    BothWrote,
    /// The intruder read what the region had written.
    WriteSeen,
    /// The intruder changed what the region had read.
    ReadChanged,
    /// The region came back to a variable that it had written and the intruder had used.
    WriteRevisited,
    /// The region came back to a variable that it had read and the intruder had changed.
    ReadRevisited,
}

impl Evidence {
    pub fn of(violation: &Violation) -> Evidence {
        let returns = violation.returns_to_its_object();
        match violation.cycle.first().map(|first| first.from.op_site.op()) {
            Some(Op::Read) if returns => Evidence::ReadRevisited,
            Some(Op::Write) if returns => Evidence::WriteRevisited,
            Some(Op::Read) => Evidence::ReadChanged,
            Some(Op::Write) if violation.is_overwritten => Evidence::BothWrote,
            Some(Op::Write) => Evidence::WriteSeen,
            _ => Evidence::NoData,
        }
    }
}
