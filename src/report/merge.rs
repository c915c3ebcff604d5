//! Reads the JSON files of many runs, and keeps one report for each distinct violation.

use std::collections::BTreeSet;
use std::io::IsTerminal;
use std::path::Path;

use rustc_hash::FxHashMap;
use serde_json::{Deserializer, Value};

use super::folding::Folded;
use super::json::{Line, Record, VERSION};
use super::output::WARNING;
use super::story::Story;
use super::text::{self, Style};
use crate::config::text_file;

/// The distinct violations in some JSON files, in the order in which they first appear.
#[derive(Debug, Default)]
pub struct Merged {
    pub(super) violations: Vec<Distinct>,
}

/// One violation, over all processes.
#[derive(Debug)]
pub struct Distinct {
    pub story: Story,
    pub count: u64,
    pub processes: u64,
    /// The cycles that got one line each under it.
    pub folded: Vec<Folded>,
}

impl Distinct {
    /// How often it happened, as a sentence.
    pub fn frequency(&self) -> String {
        let processes = if self.processes == 1 { "process" } else { "processes" };
        format!("Seen {} in {} {processes}.", text::counted(self.count, "time"), self.processes)
    }

    /// The report, its note and how often it happened.
    pub fn text(&self, style: Style) -> String {
        let note = text::note(&self.story, style).unwrap_or_default();
        let frequency = if self.count > 1 { self.frequency() + "\n" } else { String::new() };
        let folded: String = self.folded.iter().map(|folded| text::folded(folded, style)).collect();
        text::report(&self.story, style) + &note + &folded + &frequency
    }

    fn add_folded(&mut self, mut folded: Vec<Folded>) {
        folded.retain(|new| self.folded.iter().all(|old| old.id != new.id));
        self.folded.append(&mut folded);
    }
}

impl Merged {
    /// Reads files that `json=` wrote. A record that is given twice counts once.
    pub fn read(paths: &[impl AsRef<Path>]) -> Result<Merged, String> {
        let mut sightings = Sightings::default();
        for path in paths.iter().map(AsRef::as_ref) {
            let text = text_file::read_text(path)?;
            sightings.read(&text).map_err(|(line, error)| format!("{}:{line}: {error}", path.display()))?;
        }
        Ok(sightings.merge())
    }

    pub fn stories(&self) -> impl Iterator<Item = &Story> {
        self.violations.iter().map(|violation| &violation.story)
    }

    /// All violations, repeats included.
    pub fn count(&self) -> u64 {
        self.violations.iter().fold(0, |sum, violation| sum.saturating_add(violation.count))
    }

    /// Every report, then the totals.
    pub fn text(&self, style: Style) -> String {
        let reports = self.violations.iter().map(|violation| violation.text(style) + "\n");
        reports.chain([text::totals(self.count(), self.violations.len(), 0)]).collect()
    }
}

/// The warnings in the logs that processes have left in `directory`, each once.
pub fn logged_warnings(directory: &Path) -> std::io::Result<BTreeSet<String>> {
    let mut warnings = BTreeSet::new();
    for entry in std::fs::read_dir(directory)? {
        let log = std::fs::read(entry?.path())?;
        warnings
            .extend(String::from_utf8_lossy(&log).lines().filter(|line| line.starts_with(WARNING)).map(String::from));
    }
    Ok(warnings)
}

impl Style {
    /// The style for text that goes to `stream`.
    pub fn of(stream: &impl IsTerminal) -> Style {
        if stream.is_terminal() { Style::for_terminal() } else { Style::Plain }
    }
}

/// What each process said of each violation.
#[derive(Default)]
struct Sightings {
    all: Vec<Distinct>,
    by_process_and_id: FxHashMap<(String, String), usize>,
}

impl Sightings {
    /// Takes any sequence of records or arrays of them, so that the output of `jq` loads too. An error has its line.
    fn read(&mut self, text: &str) -> Result<(), (usize, String)> {
        let mut values = Deserializer::from_str(text).into_iter::<Value>();
        loop {
            let start = text.len() - text[values.byte_offset()..].trim_start().len();
            let placed = |error| (text[..start].matches('\n').count() + 1, error);
            let records = match values.next() {
                None => return Ok(()),
                Some(Ok(Value::Array(records))) => records,
                Some(Ok(record)) => vec![record],
                Some(Err(error)) if error.is_eof() => {
                    return Err(placed("this record is cut short; delete it to read the others".into()));
                }
                Some(Err(error)) => return Err(placed(format!("not the JSON that json= writes: {error}"))),
            };
            records.into_iter().try_for_each(|record| self.add(parse(record)?)).map_err(placed)?;
        }
    }

    fn add(&mut self, line: Line) -> Result<(), String> {
        match line.record {
            Record::Violation(story) if story.steps.is_empty() => return Err("a violation needs a step".into()),
            Record::Violation(story) => {
                self.by_process_and_id.entry((line.process, story.id.clone())).or_insert_with(|| {
                    self.all.push(Distinct { story: *story, count: 1, processes: 1, folded: Vec::new() });
                    self.all.len() - 1
                });
            }
            Record::Update { id, count, pattern, note, folded } => {
                let missing = || "an update without its violation; give the files whole and in order".to_owned();
                let sighting = &mut self.all[*self.by_process_and_id.get(&(line.process, id)).ok_or_else(missing)?];
                sighting.count = sighting.count.max(count);
                sighting.add_folded(folded);
                if note.is_some() {
                    (sighting.story.pattern, sighting.story.note) = (pattern, note);
                }
            }
        }
        Ok(())
    }

    fn merge(self) -> Merged {
        let mut violations: Vec<Distinct> = Vec::new();
        let mut by_id = FxHashMap::default();
        for sighting in self.all {
            let index = *by_id.entry(sighting.story.id.clone()).or_insert(violations.len());
            let Some(known) = violations.get_mut(index) else {
                violations.push(sighting);
                continue;
            };
            known.count = known.count.saturating_add(sighting.count);
            known.processes += 1;
            known.add_folded(sighting.folded);
            // Of two tellings, keep the one that shows the harm.
            let is_worse = sighting.story.verdict.zip(known.story.verdict).is_some_and(|(new, old)| new < old);
            if is_worse || (known.story.note.is_none() && sighting.story.note.is_some()) {
                known.story = sighting.story;
            }
        }
        Merged { violations }
    }
}

fn parse(record: Value) -> Result<Line, String> {
    match record.get("version").and_then(Value::as_u64) {
        None => Err("not a record that json= writes: it has no version number".into()),
        Some(version) if version != u64::from(VERSION) => {
            Err(format!("a record of version {version}, but this aerodrome reads version {VERSION}"))
        }
        Some(_) => serde_json::from_value(record).map_err(|error| text::printable(&error.to_string())),
    }
}
