//! Tells a new interruption from a consequence of the one before.
//!
//! One interruption closes a string of cycles: through each lock that the region takes again, and through each variable
//! that it shares with the intruder. The user needs to hear of it once, and again only of a cycle that says more.

use super::Finding;
use super::evidence::Evidence;
use super::lost_updates::LostUpdates;
use crate::engine::access::{Op, OpSite, Violation};

/// What has been made of one thread's latest interruption.
#[derive(Default)]
pub struct Reported {
    interruption: Option<Box<Interruption>>,
    /// The lock at which it was reported, for as long as the thread holds that.
    lock: Option<u64>,
    /// The thread's time at its latest interruption that counted as suppressed.
    suppressed_at: Option<u64>,
    /// The thread is taking back the lock of a condition that it has waited on.
    pub is_waking: bool,
    pub lost_updates: LostUpdates,
}

struct Interruption {
    /// A cycle whose first step is no later than this time belongs to it.
    closed_at: u64,
    /// The first steps that have been told, and with what evidence.
    causes: Vec<(Option<OpSite>, Evidence)>,
    /// If it was a wait: the variables that the region has read again since.
    reread: Option<Vec<u64>>,
    outcome: Outcome,
    /// How many cycles it has explained since it was shown.
    consequences: u32,
}

/// What became of the cycle that stands for an interruption.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    /// The number of its report, which may yet get a note if this interruption printed it.
    Shown { report: usize, takes_note: bool },
    /// Left out by the suppression that its report would offer.
    Suppressed,
    /// Given one line under another report.
    Folded,
}

/// What a cycle is to the latest interruption.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    /// It comes of another interruption, or says more than all cycles of this one.
    Own,
    /// It starts at another step, and says no more than this report.
    Beside(usize),
    /// It shows what the region did under the lock at which this report ended.
    Aftermath(usize),
    Consequence,
}

fn first_step(violation: &Violation) -> Option<OpSite> {
    violation.cycle.first().map(|first| first.from.op_site)
}

impl Interruption {
    fn evidence(&self) -> Option<Evidence> {
        self.causes.iter().map(|&(_, evidence)| evidence).max()
    }

    /// The most that has been said of the first step of `violation`.
    fn evidence_from(&self, violation: &Violation) -> Option<Evidence> {
        let alike = self.causes.iter().filter(|(step, _)| *step == first_step(violation));
        alike.map(|&(_, evidence)| evidence).max()
    }

    fn add_cause(&mut self, violation: &Violation) {
        if self.evidence_from(violation) < Some(Evidence::of(violation)) {
            self.causes.push((first_step(violation), Evidence::of(violation)));
        }
    }
}

impl Reported {
    /// Whether [`Reported::release`] has anything to do.
    #[inline]
    pub fn is_under_lock(&self) -> bool {
        self.lock.is_some()
    }

    #[inline]
    pub fn release(&mut self, lock: u64) {
        self.lock.take_if(|held| *held == lock);
    }

    /// Whether `finding` calls for nothing at all. Most cycles after the first end here, without the reporter's lock.
    pub fn explains(&mut self, finding: &Finding) -> bool {
        self.relate(finding) == Relation::Consequence
    }

    /// Counts a cycle that it [explains](Reported::explains), unless the user has not been told of the interruption.
    pub fn count_consequence(&mut self) -> u32 {
        let told = self.interruption.as_mut().filter(|interruption| interruption.outcome != Outcome::Suppressed);
        told.map_or(0, |interruption| {
            interruption.consequences = interruption.consequences.saturating_add(1);
            interruption.consequences
        })
    }

    /// Whether the region lets other threads in on purpose, at the step that closes `violation`.
    pub(super) fn is_wait(&self, violation: &Violation) -> bool {
        match violation.closing.op_site.op() {
            // A semaphore that the region has posted to, and now takes again, is a lock.
            Op::Await => !std::iter::once(violation).chain(&violation.others).any(Violation::returns_to_its_object),
            op => op == Op::Join || self.is_waking,
        }
    }

    pub(super) fn relate(&mut self, finding: &Finding) -> Relation {
        let (violation, evidence) = (&finding.violation, Evidence::of(&finding.violation));
        let Some(interruption) = self.interruption.as_mut().filter(|it| finding.began() <= it.closed_at) else {
            return Relation::Own;
        };
        if let Some(reread) = &mut interruption.reread {
            // Looking again is what a wait is for. Only an update that did not look gets a report of its own.
            let is_new = evidence == Evidence::ReadRevisited && !reread.contains(&violation.object);
            if is_new && violation.closing.op_site.is(Op::Write) {
                return Relation::Own;
            }
            reread.extend(is_new.then_some(violation.object));
            return Relation::Consequence;
        }
        let (most, from_this_step) = (interruption.evidence(), interruption.evidence_from(violation));
        let is_other_bug =
            evidence >= Evidence::WriteRevisited && from_this_step.is_none() && most < Some(Evidence::ReadChanged);
        match interruption.outcome {
            outcome if self.lock.is_some() && outcome != Outcome::Folded && !is_other_bug => {
                interruption.add_cause(violation);
                match outcome {
                    Outcome::Shown { report, takes_note: true } => Relation::Aftermath(report),
                    _ => Relation::Consequence,
                }
            }
            _ if Some(evidence) > most && evidence >= Evidence::WriteSeen => Relation::Own,
            _ if Some(evidence) <= from_this_step || evidence < Evidence::WriteSeen => Relation::Consequence,
            Outcome::Shown { report, .. } => Relation::Beside(report),
            Outcome::Suppressed | Outcome::Folded => Relation::Own,
        }
    }

    /// `finding` now stands for its interruption.
    pub(super) fn note(&mut self, finding: &Finding, is_wait: bool, outcome: Outcome) {
        let violation = &finding.violation;
        let (closed_at, causes) = match self.interruption.take().filter(|it| finding.began() <= it.closed_at) {
            Some(same) => (same.closed_at, same.causes),
            None => (violation.closing.time, Vec::new()),
        };
        let mut interruption =
            Interruption { closed_at, causes, reread: is_wait.then(Vec::new), outcome, consequences: 0 };
        interruption.add_cause(violation);
        self.interruption = Some(Box::new(interruption));
        let is_at_lock = matches!(violation.closing.op_site.op(), Op::Acquire | Op::AcquireShared);
        self.lock = is_at_lock.then_some(violation.object);
    }

    /// `finding` has been told beside the cycle that stands for its interruption.
    pub(super) fn note_beside(&mut self, finding: &Finding) {
        self.interruption.iter_mut().for_each(|interruption| interruption.add_cause(&finding.violation));
    }

    /// The report has had its last note.
    pub(super) fn stop_notes(&mut self) {
        if let Some(Outcome::Shown { takes_note, .. }) = self.interruption.as_mut().map(|it| &mut it.outcome) {
            *takes_note = false;
        }
    }

    /// Takes a finding that is suppressed. False if its interruption has been counted as that already.
    pub(super) fn note_suppressed(&mut self, finding: &Finding) -> bool {
        let is_new = self.suppressed_at.is_none_or(|time| finding.began() > time);
        if is_new {
            self.suppressed_at = Some(finding.violation.closing.time);
        }
        is_new
    }
}
