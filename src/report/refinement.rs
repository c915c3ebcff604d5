//! Infers a specification: every function is atomic until a report shows that it is not.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::Merged;
use super::merge::Distinct;
use super::pattern::Pattern;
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
    /// How many of them the specification that is being run leaves out.
    left_out: usize,
    /// Each function that was seen running inside another, after that other.
    nestings: BTreeSet<(String, String)>,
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
    /// The specification for the next runs.
    pub fn next_spec(&mut self) -> String {
        self.left_out = self.dropped.len();
        self.spec()
    }

    /// Drops the functions that one run violated, and returns how many.
    pub fn learn(&mut self, run: Merged) -> usize {
        let known = self.dropped.len();
        self.stubborn = Merged::default();
        for violation in run.violations {
            self.note_nestings(&violation.story);
            let (patterns, left_out) = (violated(&violation.story), &self.dropped[..self.left_out]);
            // What is still a region after it was dropped comes from `ae_begin` or an annotation.
            if patterns.iter().all(|pattern| left_out.iter().any(|old| old.pattern == *pattern)) {
                self.stubborn.violations.push(violation);
                continue;
            }
            let report = self.evidence.len();
            self.evidence.push(violation);
            let claim = |it: &Dropped| (Reverse(it.callees.len()), weight(&self.evidence[it.report].story));
            for (depth, pattern) in patterns.iter().enumerate() {
                let new = Dropped { pattern: pattern.clone(), report, callees: patterns[depth + 1..].to_vec() };
                match self.dropped.iter_mut().find(|old| old.pattern == *pattern) {
                    Some(old) if claim(&new) > claim(old) => *old = new,
                    Some(_) => {}
                    None => self.dropped.push(new),
                }
            }
        }
        self.dropped.len() - known
    }

    /// Whether the specification that is being run is the last chance for some caller to show a cycle of its own.
    pub fn drops_mere_callers(&self) -> bool {
        self.dropped[self.left_out..].iter().any(|dropped| !dropped.callees.is_empty())
    }

    fn note_nestings(&mut self, story: &Story) {
        let regions: Vec<_> = [&story.region.name].into_iter().chain(&story.within).collect();
        let stack: Vec<_> = story.stack.iter().rev().filter_map(|frame| frame.function.as_ref()).collect();
        for names in [regions, stack] {
            let patterns: Vec<_> = names.into_iter().map(|name| pattern_for(name)).collect();
            for (depth, outer) in patterns.iter().enumerate() {
                let inside = patterns[depth..].iter().filter(|inner| *inner != outer);
                self.nestings.extend(inside.map(|inner| (outer.clone(), inner.clone())));
            }
        }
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
        let (mut left, mut ordered): (Vec<_>, _) = (self.dropped.iter().collect(), Vec::new());
        // A function whose report came later was hidden inside one that was dropped before.
        left.sort_by_key(|dropped| (dropped.callees.len(), Reverse(dropped.report)));
        while !left.is_empty() {
            let calls_none_left = |outer: &&Dropped| {
                let nested = self.nestings.range((outer.pattern.clone(), String::new())..);
                let mut inside = nested.take_while(|(caller, _)| *caller == outer.pattern);
                !inside.any(|(_, inner)| left.iter().any(|dropped| dropped.pattern == *inner))
            };
            // Among functions that call each other, none is innermost.
            let next = left.iter().position(calls_none_left).unwrap_or(0);
            ordered.push(left.remove(next));
        }
        ordered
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

/// Greater for a story that is likelier to show a bug.
fn weight(story: &Story) -> Option<usize> {
    use Pattern::*;
    let patterns = [SplitCriticalSection, IntermediateState, OverwrittenValue, StaleRead, CheckThenAct, LostUpdate];
    patterns.into_iter().position(|pattern| story.pattern == Some(pattern))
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
