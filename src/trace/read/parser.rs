//! Tells the format of a trace from its first event, and hands each line to that format's reader.

use std::io;

use super::csv::{self, Csv};
use super::lines::{MAX_LINE, split_line, trim};
use super::operation::Events;
use super::plain::Plain;
use super::roadrunner::{Entry, RoadRunner};
use super::vocabulary::{Vocabulary, quote};
use super::{Batch, standard};

/// How many lines of banner and output may come before the first event of a RoadRunner log.
const MAX_PREAMBLE: u64 = 100_000;
/// Few lines are shorter.
const USUAL_LINE: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Standard,
    RoadRunner,
    Csv,
}

pub struct Parser {
    name: String,
    /// The number of the line that is being read, from 1.
    line: u64,
    format: Option<Format>,
    /// The error of the first line that was no event. It is reported, unless the file turns out to be a RoadRunner log.
    stray: Option<String>,
    /// The error of a line that may be a CSV header, or a title above one. It is reported, unless a row of CSV follows.
    header: Option<String>,
    /// Whether a line that was no event has looked like one, and so is no title.
    has_malformed_event: bool,
    roadrunner: RoadRunner,
    csv: Csv,
    plain: Plain,
}

impl Parser {
    pub fn new(name: String) -> Parser {
        Parser {
            name,
            line: 1,
            format: None,
            stray: None,
            header: None,
            has_malformed_event: false,
            roadrunner: RoadRunner::default(),
            csv: Csv::default(),
            plain: Plain::default(),
        }
    }

    /// Reads the next run of lines, which is empty at the end.
    pub fn parse(&mut self, text: io::Result<&[u8]>, vocabulary: &mut Vocabulary) -> Batch {
        let mut out = Events { vocabulary, events: Vec::new(), warnings: Vec::new() };
        let (error, is_end) = match text {
            Err(error) => (Some(self.locate(&format!("cannot read on: {error}"))), true),
            Ok([]) => (self.stray.take().or(self.header.take()), true),
            Ok(text) => (self.read_lines(text, &mut out).err(), false),
        };
        let warnings = out.warnings.iter().map(|warning| format!("{}: {warning}", self.name)).collect();
        Batch { events: out.events, format: self.format, warnings, is_last: is_end || error.is_some(), error }
    }

    fn locate(&self, cause: &str) -> String {
        format!("{}:{}: {cause}", self.name, self.line)
    }

    fn read_lines(&mut self, mut text: &[u8], out: &mut Events) -> Result<(), String> {
        out.events.reserve(text.len() / USUAL_LINE);
        while !text.is_empty() {
            if self.format == Some(Format::Standard) {
                let before = out.events.len();
                text = self.plain.read(text, out);
                self.line += (out.events.len() - before) as u64;
            }
            let (line, rest) = split_line(text);
            if line.len() > MAX_LINE {
                return Err(self.locate(&format!("the line is longer than the limit of {} MiB", MAX_LINE >> 20)));
            }
            match self.format {
                _ if trim(line).is_empty() => {}
                None => self.detect(line, out)?,
                Some(format) => match self.read_line(format, line, out) {
                    Err(_) if rest.is_none() && is_cut_short(format, trim(line)) => {
                        let number = self.line;
                        out.warnings.push(format!("the trace was cut short; its incomplete line {number} is left out"));
                    }
                    result => result?,
                },
            }
            self.line += 1;
            text = rest.unwrap_or_default();
        }
        Ok(())
    }

    fn read_line(&mut self, format: Format, line: &[u8], out: &mut Events) -> Result<(), String> {
        let result = match format {
            Format::RoadRunner => self.roadrunner.read_line(trim(line), out),
            _ if line.contains(&0) => Err("a zero byte: this is not text in UTF-8, UTF-16 or a code page".into()),
            Format::Standard => standard::read_line(trim(line), out),
            Format::Csv => self.csv.read_line(line, out),
        };
        result.map_err(|cause| self.locate(&cause))
    }

    fn detect(&mut self, line: &[u8], out: &mut Events) -> Result<(), String> {
        if Entry::find(trim(line)).is_some() {
            (self.format, self.stray, self.header) = (Some(Format::RoadRunner), None, None);
            return self.read_line(Format::RoadRunner, line, out);
        }
        let cause = format!("{} is not an event of an STD trace, a RoadRunner log or a CSV table", quote(line));
        let no_event = self.locate(&cause);
        if !self.has_malformed_event && self.line <= MAX_PREAMBLE && !line.contains(&b'|') {
            // Of several rows that could name the threads, the earlier ones are titles.
            let table = Csv::with_header(line);
            if table.is_some() || (csv::is_comment(line) && self.stray.is_none()) {
                self.header = self.header.take().or(self.stray.take()).or(Some(no_event));
                self.stray = None;
                self.csv = table.unwrap_or_else(|| std::mem::take(&mut self.csv));
                return Ok(());
            }
        }
        self.has_malformed_event |= csv::looks_like_event(line);
        if self.stray.is_some() {
            // Only a RoadRunner log has lines that are no events. One with an STD event is no such log.
            let mut scratch = Events { vocabulary: &mut Vocabulary::default(), events: vec![], warnings: vec![] };
            let is_hopeless = self.line > MAX_PREAMBLE || standard::read_line(trim(line), &mut scratch).is_ok();
            return self.stray.take_if(|_| is_hopeless).map_or(Ok(()), Err);
        }
        let format = if line.contains(&b'|') { Format::Standard } else { Format::Csv };
        // A bare word is likelier to be a logged program's output than a table of one column.
        let is_plausible =
            line.iter().any(|byte| b"|(,;\t\0".contains(byte)) || trim(line).eq_ignore_ascii_case(b"begin");
        if !is_plausible {
            self.stray = Some(no_event);
        } else if let Err(error) = self.read_line(format, line, out) {
            self.stray = Some(error);
        } else if !out.events.is_empty() {
            // A row that seemed to name a table's threads is malformed in STD.
            if let Some(error) = self.header.take().filter(|_| format == Format::Standard) {
                out.events.clear();
                return Err(error);
            }
            self.format = Some(format);
        }
        Ok(())
    }
}

fn is_cut_short(format: Format, line: &[u8]) -> bool {
    match format {
        Format::Standard => standard::is_cut_short(line),
        Format::RoadRunner => Entry::find(line).is_some_and(|entry| entry.is_cut_short()),
        Format::Csv => false,
    }
}
