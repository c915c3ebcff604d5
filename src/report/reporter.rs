//! Decides which findings become reports, and writes them.

use rustc_hash::FxHashMap;

use super::json::Record;
use super::ledger::{Ledger, Seen, Stack};
use super::output::Output;
use super::sink::Sink;
use super::story::Story;
use super::suppressions::Suppressions;
use super::text::{self, Style};
use super::{Finding, Names, witness};
use crate::config::options::Options;

/// What became of a finding.
#[derive(Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Reported for the first time, with this plain text.
    New(String),
    /// Counted; the text is that of its first report.
    Repeat(String),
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
    reports: Vec<Printed>,
    by_id: FxHashMap<String, usize>,
    /// For each thread whose latest finding was printed and may yet get a note, that report.
    awaiting_note: FxHashMap<u64, usize>,
    violations: u64,
    suppressed: u64,
    /// The two counts as the closing summary last gave them.
    summarised: (u64, u64),
}

struct Printed {
    story: Story,
    text: String,
    count: u64,
}

impl Printed {
    fn update(&self) -> Record {
        let Story { id, pattern, note, .. } = &self.story;
        Record::Update { id: id.clone(), count: self.count, pattern: *pattern, note: note.clone() }
    }
}

impl Reporter {
    /// Reads `suppressions` and takes `log_path`, `json` and, if `provoke` is set, `seed` from `options`.
    pub fn new(options: &Options) -> Result<Reporter, String> {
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

    /// Writes the report before it returns, unless it is a repeat or suppressed.
    pub fn report(&mut self, finding: &Finding, names: &dyn Names) -> Verdict {
        let thread = finding.violation.closing.thread;
        self.tally.awaiting_note.remove(&thread);
        let unwind = || names.stack();
        let stack = Stack::new(&unwind);
        match self.tally.ledger.look_up(finding, &stack, names.sites_are_ambiguous()) {
            Some(Seen::Reported(report)) => return self.count_repeat(report),
            Some(Seen::Hidden) => return self.count_suppressed(),
            None => {}
        }
        let story = witness::story(finding, &stack, names);
        if let Some(matched) = self.suppressions.hides(&story) {
            self.tally.ledger.note_hidden(finding, &stack, matched);
            return self.count_suppressed();
        }
        // Different addresses can be one line of source, as in an unrolled loop.
        let next = self.tally.reports.len();
        let report = *self.tally.by_id.entry(story.id.clone()).or_insert(next);
        self.tally.ledger.note_reported(finding, &stack, report);
        if report < next {
            return self.count_repeat(report);
        }
        if !story.closing().op.is_data() {
            self.tally.awaiting_note.insert(thread, report);
        }
        self.print(story)
    }

    /// Takes a further cycle of the transaction that this thread last reported. It counts nothing, and adds at most
    /// one note to a report.
    pub fn aftermath(&mut self, finding: &Finding, names: &dyn Names) {
        let thread = finding.violation.closing.thread;
        let Some(&report) = self.tally.awaiting_note.get(&thread) else { return };
        let printed = &mut self.tally.reports[report];
        witness::add_aftermath(&mut printed.story, finding, names);
        if printed.story.note.is_some() {
            self.tally.awaiting_note.remove(&thread);
            self.output.record(printed.update());
            self.output.text(|style| text::note(&printed.story, style).unwrap_or_default());
        }
    }

    fn print(&mut self, mut story: Story) -> Verdict {
        story.pid = story.event.is_none().then(std::process::id);
        story.seed = self.seed.map(|seed| seed.to_string());
        witness::add_sources(&mut story);
        self.output.record(Record::Violation(story.clone().into()));
        self.output.text(|style| text::report(&story, style));
        let text = text::report(&story, Style::Plain);
        self.tally.violations += 1;
        self.tally.reports.push(Printed { story, text: text.clone(), count: 1 });
        Verdict::New(text)
    }

    fn count_repeat(&mut self, report: usize) -> Verdict {
        self.tally.violations += 1;
        let printed = &mut self.tally.reports[report];
        printed.count += 1;
        // So that a process that is killed has stored at least half of its count.
        if printed.count.is_power_of_two() {
            self.output.record(printed.update());
        }
        Verdict::Repeat(printed.text.clone())
    }

    fn count_suppressed(&mut self) -> Verdict {
        self.tally.suppressed += 1;
        Verdict::Suppressed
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

    /// Starts counting from nothing, in the child of a fork.
    pub fn forked(&mut self) {
        self.tally = Tally::default();
    }

    /// Writes the closing summary, if there is anything new to say.
    pub fn finish(&mut self) {
        let Tally { violations, suppressed, ref reports, ref mut summarised, .. } = self.tally;
        if std::mem::replace(summarised, (violations, suppressed)) == (violations, suppressed) {
            return;
        }
        for printed in reports.iter().filter(|printed| !printed.count.is_power_of_two()) {
            self.output.record(printed.update());
        }
        self.output.text(|_| text::totals(violations, reports.len(), suppressed));
    }
}
