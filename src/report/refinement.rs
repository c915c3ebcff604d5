//! Infers a specification: every function is atomic until a report shows that it is not.

use std::cmp::Reverse;

use super::Merged;
use super::merge::Distinct;
use super::story::{RegionKind, Story};
use super::text::{Style, counted, is_unprintable, printable};
use crate::config::plain_name;

const SPEC_HEADER: &str = "\
# Written by `aerodrome refine`. Every function is atomic, except thread entry points and those after a `!`.
# Once a suspect is mended, delete its line and those of its callers, so that they stay mended.
*
";

/// The functions dropped so far.
#[derive(Default)]
pub struct Refinement {
    /// The reports that dropped something.
    evidence: Vec<Distinct>,
    dropped: Vec<Dropped>,
    /// Reports of the latest run that no line of a specification can silence.
    stubborn: Merged,
}

struct Dropped {
    /// As a specification spells it.
    pattern: String,
    /// An index into `evidence`.
    report: usize,
    /// The dropped functions that it called on the way to the interruption, outermost first.
    callees: Vec<String>,
}

impl Refinement {
    /// Drops the functions that one run violated, and returns how many.
    pub fn learn(&mut self, run: Merged) -> usize {
        let known = self.dropped.len();
        self.stubborn = Merged::default();
        for violation in run.violations {
            let patterns = violated(&violation.story);
            // What is still a region after it was dropped comes from `ae_begin` or an annotation.
            if patterns.iter().all(|pattern| self.dropped[..known].iter().any(|old| old.pattern == *pattern)) {
                self.stubborn.violations.push(violation);
                continue;
            }
            for (depth, pattern) in patterns.iter().enumerate() {
                let callees = patterns[depth + 1..].to_vec();
                let new = Dropped { pattern: pattern.clone(), report: self.evidence.len(), callees };
                match self.dropped.iter_mut().find(|old| old.pattern == *pattern) {
                    Some(old) if new.callees.len() < old.callees.len() => *old = new,
                    Some(_) => {}
                    None => self.dropped.push(new),
                }
            }
            self.evidence.push(violation);
        }
        self.dropped.len() - known
    }

    /// Whether the latest run had violations that dropping functions does not remove.
    pub fn is_stuck(&self) -> bool {
        self.stubborn.count() > 0
    }

    /// The text of the specification.
    pub fn spec(&self) -> String {
        let entries = self
            .innermost_first()
            .into_iter()
            .map(|dropped| format!("\n# {}\n!{}\n", printable(&self.reason(dropped)), dropped.pattern));
        [SPEC_HEADER.into()].into_iter().chain(entries).collect()
    }

    /// The dropped functions, then the reports of the suspects among them, then what could not be dropped.
    pub fn text(&self, style: Style) -> String {
        let dropped = self.innermost_first();
        let mut text = format!("Dropped {}", counted(dropped.len() as u64, "function"));
        text += if dropped.is_empty() { ".\n" } else { ", innermost first:\n" };
        for (number, dropped) in (1..).zip(&dropped) {
            text += &format!("  {number}. {}  ({})\n", dropped.pattern, printable(&self.reason(dropped)));
        }
        for suspect in dropped.iter().filter(|dropped| dropped.callees.is_empty()) {
            text += &format!("\nSuspect: {}\n{}", suspect.pattern, self.evidence[suspect.report].text(style));
        }
        if self.is_stuck() {
            text += "\nThese regions do not come from the specification, so they cannot be dropped:\n";
            text += &self.stubborn.text(style);
        }
        text
    }

    fn innermost_first(&self) -> Vec<&Dropped> {
        let mut dropped: Vec<_> = self.dropped.iter().collect();
        // A function whose report came later was hidden inside one that was dropped before.
        dropped.sort_by_key(|dropped| (dropped.callees.len(), Reverse(dropped.report)));
        dropped
    }

    fn reason(&self, dropped: &Dropped) -> String {
        let story = &self.evidence[dropped.report].story;
        match dropped.callees.last() {
            Some(suspect) => format!("calls {suspect}"),
            None => {
                let kind = story.pattern.map_or("interrupted", |pattern| pattern.name());
                format!("suspect: {kind}, from {} to {}", story.steps[0].place(), story.closing().place())
            }
        }
    }
}

/// The patterns of the functions that `story` shows not to be atomic, outermost first.
fn violated(story: &Story) -> Vec<String> {
    // If an intruder went on from an earlier step, the cycle exists only because its own region is atomic too.
    // That region may well be dropped, so it proves nothing about our inner ones.
    let runs_forward =
        story.steps.windows(2).all(|pair| pair[0].thread != pair[1].thread || pair[0].time <= pair[1].time);
    let outermost = (story.region.kind == RegionKind::Named).then_some(&story.region.name);
    outermost.into_iter().chain(story.within.iter().filter(|_| runs_forward)).map(|name| pattern_for(name)).collect()
}

fn pattern_for(name: &str) -> String {
    let plain = plain_name(name);
    // Unanchored, the name of a free C++ function would also drop every method of that name.
    let is_free = name.contains('(') && !plain.contains([':', '.', '/']);
    let anchor = if is_free || plain.starts_with("::") { "::" } else { "" };
    format!("{anchor}{}", plain.replace(|c| c == '*' || is_unprintable(c), "?"))
}
