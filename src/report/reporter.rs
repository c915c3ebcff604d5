//! Decides which findings become reports, and writes them.

use std::borrow::Cow;
use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::evidence::Evidence;
use super::folding::{Blame, Folded, Shape};
use super::json::Record;
use super::ledger::{Ledger, Seen, Stack};
use super::output::Output;
use super::pattern::Pattern;
use super::reported::{Outcome, Relation};
use super::sink::Sink;
use super::story::Story;
use super::suppressions::{Matched, Suppressions};
use super::text::{self, Style};
use super::{Finding, Names, Reported, witness};
use crate::config::options::{EngineKind, FailOn, Options};

/// What became of a finding.
#[derive(Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Reported for the first time, with this plain text.
    New(String),
    /// Counted under an earlier report. The text is the full report of its first occurrence, printed or not.
    Repeat(String),
    /// Part of an interruption that has been counted.
    Consequence,
    Suppressed,
}

/// The reports of one process or one trace.
pub struct Reporter {
    output: Output,
    suppressions: Suppressions,
    seed: Option<u64>,
    tally: Tally,
}

/// What has been found so far.
#[derive(Default)]
struct Tally {
    ledger: Ledger,
    cycles: Vec<Cycle>,
    by_id: FxHashMap<String, usize>,
    /// The cycles that were printed in full.
    by_blame: FxHashMap<Blame, Vec<usize>>,
    /// Under `fail_on=likely`: the first cycle in each region that showed no harm, until the summary has told of it.
    possible: FxHashMap<Blame, Option<usize>>,
    /// How many folded cycles the text has left out since the last summary.
    without_line: u64,
    violations: u64,
    suppressed: u64,
    /// The two counts as the closing summary last gave them.
    summarised: (u64, u64),
}

/// A distinct cycle.
struct Cycle {
    story: Story,
    shape: Shape,
    text: String,
    /// With those that are folded under it. 0 if it is folded itself.
    count: u64,
    /// How many cycles are folded under it.
    folded: usize,
}

impl Cycle {
    fn is_printed(&self) -> bool {
        self.count > 0
    }

    fn update(&self, folded: Vec<Folded>) -> Record {
        let Story { id, pattern, note, .. } = &self.story;
        Record::Update { id: id.clone(), count: self.count, pattern: *pattern, note: note.clone(), folded }
    }
}

impl Reporter {
    /// Reads `suppressions` and takes `log_path`, `json` and, if `provoke` is set, `seed` from `options`.
    pub fn new(options: &Options) -> Result<Reporter, String> {
        if options.fail_on == FailOn::Likely && options.engine != EngineKind::Epoch {
            return Err("fail_on=likely needs the steps of a cycle, which only engine=epoch keeps".into());
        }
        let log = options.log_path.as_ref().map_or_else(Sink::stderr, |path| Sink::named(path, Sink::FilePerProcess));
        Ok(Reporter {
            suppressions: options.suppressions.as_deref().map(Suppressions::load).transpose()?.unwrap_or_default(),
            output: Output::new(options, log)?,
            seed: options.seed.filter(|_| options.provoke),
            tally: Tally::default(),
        })
    }

    /// A reporter for a trace: reports and the closing summary go to standard output.
    pub fn for_trace(options: &Options) -> Result<Reporter, String> {
        Reporter::new(&Options { log_path: Some("stdout".into()), ..options.clone() })
    }

    /// Writes the report before it returns, unless it is a repeat or suppressed. `reported` is the closing thread's.
    pub fn report(&mut self, finding: &Finding, reported: &mut Reported, names: &dyn Names) -> Verdict {
        let unwind = || names.stack();
        let (stack, is_wait) = (Stack::new(&unwind), reported.is_wait(&finding.violation));
        let mut is_suppressed = false;
        // A cycle that is suppressed for something in it must not hide one that lacks that.
        for finding in std::iter::once(Cow::Borrowed(finding)).chain(finding.others().map(Cow::Owned)) {
            match self.report_cycle(&finding, is_wait, reported, &stack, names) {
                Ok(verdict) => return verdict,
                Err(Matched::Ends) => {
                    reported.note(&finding, is_wait, Outcome::Suppressed);
                    is_suppressed = true;
                    break;
                }
                Err(matched) => is_suppressed |= matched != Matched::Ignored,
            }
        }
        self.tally.suppressed += u64::from(is_suppressed && reported.note_suppressed(finding));
        Verdict::Suppressed
    }

    /// Keeps a cycle that shows no harm, for a line in the closing summary.
    pub fn note_possible(&mut self, finding: &Finding, names: &dyn Names) {
        let (shape, unwind) = (Shape::of(finding, false), || names.stack());
        if !self.tally.possible.contains_key(&shape.blame)
            && let Ok(cycle) = self.identify(finding, shape, false, &Stack::new(&unwind), names)
        {
            self.tally.possible.insert(shape.blame, Some(cycle));
        }
    }

    /// The error is why the cycle is hidden.
    fn report_cycle(
        &mut self,
        finding: &Finding,
        is_wait: bool,
        reported: &mut Reported,
        stack: &Stack,
        names: &dyn Names,
    ) -> Result<Verdict, Matched> {
        let shape = Shape::of(finding, is_wait);
        let beside = match reported.relate(finding) {
            Relation::Own => None,
            Relation::Beside(report) => Some(report).filter(|&it| self.tally.cycles[it].shape.blame == shape.blame),
            Relation::Aftermath(report) => {
                self.add_note(report, finding, reported, names);
                return Ok(Verdict::Consequence);
            }
            Relation::Consequence => return Ok(Verdict::Consequence),
        };
        let known = self.tally.cycles.len();
        let mut cycle = self.identify(finding, shape, false, stack, names)?;
        let above = beside.or_else(|| self.report_above(&shape, cycle, names));
        if above.is_none() && cycle < known && !self.tally.cycles[cycle].is_printed() {
            cycle = self.identify(finding, shape, true, stack, names)?;
        }
        let is_printed = self.tally.cycles[cycle].is_printed();
        let report = above.filter(|_| !is_printed).unwrap_or(cycle);
        if report != cycle && cycle == known {
            self.print_folded(cycle, report);
        }
        if beside.is_some() {
            reported.note_beside(finding);
            return Ok(Verdict::Consequence);
        }
        let is_new = report == cycle && !is_printed;
        let outcome = if report == cycle { Outcome::Shown { report, takes_note: is_new } } else { Outcome::Folded };
        reported.note(finding, is_wait, outcome);
        self.count(report);
        let text = self.tally.cycles[cycle].text.clone();
        Ok(if is_new { Verdict::New(text) } else { Verdict::Repeat(text) })
    }

    /// The report that a cycle adds too little to. Where only locks are seen, any two cycles may be two bugs.
    fn report_above(&self, shape: &Shape, cycle: usize, names: &dyn Names) -> Option<usize> {
        let Tally { cycles, by_blame, .. } = &self.tally;
        let printed = by_blame.get(&shape.blame).filter(|_| !names.sites_are_ambiguous())?;
        let printed = printed.iter().map(|&report| (report, &cycles[report].shape, &cycles[report].story));
        shape.report_above(&cycles[cycle].story, printed)
    }

    /// The number of the distinct cycle that `finding` is. One that was folded so far is told anew if it is `to_print`.
    fn identify(
        &mut self,
        finding: &Finding,
        shape: Shape,
        to_print: bool,
        stack: &Stack,
        names: &dyn Names,
    ) -> Result<usize, Matched> {
        let (Tally { ledger, cycles, by_id, .. }, ambiguous) = (&mut self.tally, names.sites_are_ambiguous());
        match ledger.look_up(finding, stack, ambiguous) {
            Some(Seen::Reported(cycle)) if cycles[cycle].is_printed() || !to_print => return Ok(cycle),
            Some(Seen::Hidden(matched)) => return Err(matched),
            _ => {}
        }
        let mut story = witness::story(finding, stack, names);
        let mut matched = self.suppressions.hides(&story);
        if ambiguous && matches!(matched, None | Some(Matched::Ends)) {
            witness::add_callers(&mut story);
            matched = self.suppressions.hides(&story);
        }
        if let Some(matched) = matched {
            ledger.note_hidden(finding, stack, matched, ambiguous);
            return Err(matched);
        }
        // Different addresses can be one line of source, as in an unrolled loop.
        let number = *by_id.entry(story.id.clone()).or_insert(cycles.len());
        ledger.note_reported(finding, stack, number);
        if cycles.get(number).is_none_or(|known| !known.is_printed()) {
            story.pattern = if shape.is_wait { Some(Pattern::Wait) } else { story.pattern };
            story.pid = story.event.is_none().then(std::process::id);
            story.seed = self.seed.map(|seed| seed.to_string());
            let cycle = Cycle { text: text::report(&story, Style::Plain), story, shape, count: 0, folded: 0 };
            match cycles.get_mut(number) {
                Some(folded) => *folded = cycle,
                None => cycles.push(cycle),
            }
        }
        Ok(number)
    }

    /// Counts a violation under `report`, which is printed at its first.
    fn count(&mut self, report: usize) {
        self.tally.violations += 1;
        let cycle = &mut self.tally.cycles[report];
        cycle.count += 1;
        if cycle.count == 1 {
            witness::add_sources(&mut cycle.story);
            cycle.text = text::report(&cycle.story, Style::Plain);
            self.tally.by_blame.entry(cycle.shape.blame).or_default().push(report);
            self.output.record(Record::Violation(cycle.story.clone().into()));
            self.output.text(|style| text::report(&cycle.story, style));
        } else if cycle.count.is_power_of_two() {
            // So that a process that is killed has stored at least half of its count.
            self.output.record(cycle.update(Vec::new()));
        }
    }

    fn print_folded(&mut self, cycle: usize, report: usize) {
        let Tally { cycles, without_line, .. } = &mut self.tally;
        let folded = Folded::of(&cycles[cycle].story);
        if cycles[cycle].shape.is_worth_a_line(cycles[report].folded) {
            self.output.text(|style| text::folded(&folded, style));
        } else {
            *without_line += 1;
        }
        cycles[report].folded += 1;
        self.output.record(self.tally.cycles[report].update(vec![folded]));
    }

    /// A report gets a note on the first variable that closes a cycle, and another if a later one was read before.
    fn add_note(&mut self, report: usize, finding: &Finding, reported: &mut Reported, names: &dyn Names) {
        let cycle = &mut self.tally.cycles[report];
        let is_last = Evidence::of(&finding.violation) == Evidence::ReadRevisited;
        if finding.violation.closing.op_site.op().is_data() && (is_last || cycle.story.note.is_none()) {
            witness::add_aftermath(&mut cycle.story, finding, names);
            self.output.record(cycle.update(Vec::new()));
            self.output.text(|style| text::note(&cycle.story, style).unwrap_or_default());
        }
        if is_last {
            reported.stop_notes();
        }
    }

    /// Writes a warning, unless the same one was written before.
    pub fn warn(&mut self, message: &str) {
        self.output.warn(message);
    }

    /// Violations so far: repeats count, suppressed ones do not.
    pub fn violations(&self) -> u64 {
        self.tally.violations
    }

    /// Whether any suppression takes objects out of checking.
    pub fn ignores_any(&self) -> bool {
        self.suppressions.ignores_any()
    }

    /// Whether a suppression takes the variable or lock with this name out of checking.
    pub fn ignores(&self, object: &str) -> bool {
        self.suppressions.ignores(object)
    }

    pub fn has_idle_ignores(&self) -> bool {
        self.suppressions.idle_ignores().next().is_some()
    }

    /// Warns of each `ignore:` line that has matched nothing, with a `hint` why. Call it once the program has run.
    pub fn warn_of_idle_ignores(&mut self, hint: &str) {
        for (place, pattern) in self.suppressions.idle_ignores() {
            self.output.warn(&format!("{place}: `ignore:{pattern}` matched nothing; {hint}"));
        }
    }

    /// Starts counting from nothing, in the child of a fork.
    pub fn forked(&mut self) {
        self.tally = Tally::default();
    }

    /// Writes the closing summary, if there is anything new to say.
    pub fn finish(&mut self) {
        let Tally { possible, by_blame, cycles, .. } = &mut self.tally;
        let unreported = possible.iter_mut().filter(|(blame, _)| !by_blame.contains_key(blame));
        for cycle in unreported.filter_map(|(_, cycle)| cycle.take()).collect::<BTreeSet<_>>() {
            self.output.text(|_| text::possible(&cycles[cycle].story));
        }
        let Tally { violations, suppressed, ref cycles, ref mut summarised, .. } = self.tally;
        if std::mem::replace(summarised, (violations, suppressed)) == (violations, suppressed) {
            return;
        }
        let printed = cycles.iter().filter(|cycle| cycle.is_printed());
        for cycle in printed.clone().filter(|cycle| !cycle.count.is_power_of_two()) {
            self.output.record(cycle.update(Vec::new()));
        }
        if let more @ 1.. = std::mem::take(&mut self.tally.without_line) {
            self.output.text(|_| text::left_out(more));
        }
        self.output.text(|_| text::totals(violations, printed.clone().count(), suppressed));
    }
}
