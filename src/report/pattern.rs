//! The well-known shapes of an atomicity bug.

use serde::{Deserialize, Serialize};

use super::story::Step;
use crate::engine::access::Op;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Pattern {
    LostUpdate,
    CheckThenAct,
    StaleRead,
    OverwrittenValue,
    IntermediateState,
    SplitCriticalSection,
    /// The last step waits for another thread. The steps alone do not always show that.
    Wait,
}

impl Pattern {
    /// The pattern of a cycle through two threads, where it is plain.
    pub fn of(steps: &[Step]) -> Option<Pattern> {
        use Op::*;
        let [first, intrusion, .., closing] = steps else { return None };
        let last_intrusion = &steps[steps.len() - 2];
        if steps[1..steps.len() - 1].iter().any(|step| step.thread != intrusion.thread) {
            return None;
        }
        let same_object = first.object == closing.object;
        match (first.op, intrusion.op, closing.op) {
            (Read, Write, Write) if same_object && last_intrusion.op == Write => Some(Pattern::LostUpdate),
            (Read, Write, Write | Acquire) => Some(Pattern::CheckThenAct),
            (Read, Write, Read | AcquireShared) => Some(Pattern::StaleRead),
            (Write, Write, Read) if same_object => Some(Pattern::OverwrittenValue),
            (Write, Read, Write | Acquire) => Some(Pattern::IntermediateState),
            (Release | ReleaseShared, _, Acquire | AcquireShared) if same_object => Some(Pattern::SplitCriticalSection),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Pattern::LostUpdate => "lost update",
            Pattern::CheckThenAct => "check-then-act",
            Pattern::StaleRead => "stale read",
            Pattern::OverwrittenValue => "overwritten value",
            Pattern::IntermediateState => "intermediate state seen",
            Pattern::SplitCriticalSection => "split critical section",
            Pattern::Wait => "waits on purpose",
        }
    }

    pub fn usual_fix(self) -> &'static str {
        match self {
            Pattern::LostUpdate => "hold one lock from the read to the write, or use one atomic read-modify-write",
            Pattern::CheckThenAct => "check and act under one hold of the lock",
            Pattern::StaleRead => "hold one lock from the read to the last use of its value",
            Pattern::OverwrittenValue => "keep the result of the update instead of reading it back",
            Pattern::IntermediateState => "finish the whole update before other threads can see any of it",
            Pattern::SplitCriticalSection => "hold the lock across both parts",
            Pattern::Wait => "what waits for another thread cannot be atomic, so name only the parts around the wait",
        }
    }
}
