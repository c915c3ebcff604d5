//! Keeps a region that is interrupted all over from filling the screen. Of its cycles, those that add little get one
//! line under an earlier report.

use serde::{Deserialize, Serialize};

use super::Finding;
use super::evidence::Evidence;
use super::story::{Step, Story};
use crate::engine::access::{Label, Op, OpSite, Site};

/// Past so many lines under a report, only the cycles that start at a read get one.
const MAX_LINES: usize = 3;

/// A cycle that has a line, and no report of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Folded {
    /// That which its report would have.
    pub id: String,
    pub text: String,
}

impl Folded {
    pub fn of(story: &Story) -> Folded {
        let spell = |step: &Step| format!("{} {} at {}", step.verb(), step.object, step.place());
        let (first, last) = (spell(&story.steps[0]), spell(story.closing()));
        let pattern = story.pattern.map(|pattern| format!(" ({})", pattern.name())).unwrap_or_default();
        let text =
            format!("{} was also interrupted after it {first} and before it {last}{pattern}", story.region.title());
        Folded { id: story.id.clone(), text }
    }
}

/// The region that was interrupted, and the innermost named one that holds both ends. Only cycles that agree in this
/// are folded together.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Blame((Label, Site), Option<Label>);

/// What decides whether a cycle is folded under another.
#[derive(Clone, Copy)]
pub struct Shape {
    pub blame: Blame,
    /// The last step is a wait.
    pub is_wait: bool,
    evidence: Evidence,
    first: Option<OpSite>,
    last: OpSite,
}

impl Shape {
    pub fn of(finding: &Finding, is_wait: bool) -> Shape {
        let violation = &finding.violation;
        Shape {
            blame: Blame(finding.region_key(), finding.within().last()),
            is_wait,
            evidence: Evidence::of(violation),
            first: violation.cycle.first().map(|first| first.from.op_site),
            last: violation.closing.op_site,
        }
    }

    /// The number of the report that this cycle, told as `story`, is folded under, among those `printed` with the same
    /// blame.
    pub fn report_above<'a>(
        &self,
        story: &Story,
        printed: impl Iterator<Item = (usize, &'a Shape, &'a Story)> + Clone,
    ) -> Option<usize> {
        let mut alike = printed.filter(|(_, other, _)| other.is_wait == self.is_wait);
        if self.is_wait {
            return alike.find(|(_, other, _)| other.last == self.last).map(|(report, ..)| report);
        }
        let allowance = self.allowance()?;
        let cause = alike.clone().find(|(_, other, told)| {
            let is_related = other.first == self.first
                || other.last == self.last
                || (other.evidence == self.evidence && told.steps[0].object == story.steps[0].object);
            is_related && other.evidence >= self.evidence
        });
        let most_telling = alike.clone().min_by_key(|(_, other, _)| std::cmp::Reverse(other.evidence));
        cause.or(most_telling.filter(|_| alike.count() >= allowance)).map(|(report, ..)| report)
    }

    /// Whether a cycle is worth a line of text under a report that has so many `lines` already.
    pub fn is_worth_a_line(&self, lines: usize) -> bool {
        lines < MAX_LINES || self.evidence >= Evidence::ReadChanged
    }

    /// How many reports its function may have for a cycle to get one more. Reports are written as they come, so the
    /// later places are kept for the more telling. `None` if it always gets one.
    fn allowance(&self) -> Option<usize> {
        match self.evidence {
            // There are no steps to compare, or the regions may have nothing in common.
            _ if self.first.is_none() || self.blame.0.0 == Label::UNNAMED => None,
            Evidence::NoData | Evidence::BothWrote => Some(1),
            Evidence::WriteSeen | Evidence::WriteRevisited => Some(2),
            Evidence::ReadChanged => Some(3),
            // A lost update.
            Evidence::ReadRevisited if self.last.is(Op::Write) => None,
            Evidence::ReadRevisited => Some(5),
        }
    }
}
