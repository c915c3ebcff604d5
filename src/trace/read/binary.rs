//! Reads RapidBin. Its header is checked against the events, and nothing is allocated on its word.

use std::io::{Read, Write};

use super::input::Source;
use super::operation::{Events, Verb};
use super::{Batch, Vocabulary};
use crate::report::counted;
use crate::trace::judge::Kind;
use crate::trace::rapid_bin::{self, EVENT_BYTES, HEADER_BYTES, Header, OPERATIONS, VERBS};

const BATCH_BYTES: usize = 8192 * EVENT_BYTES;

pub struct Binary {
    name: String,
    source: Source,
    bytes: Vec<u8>,
    /// What kept the rest of the file from being read.
    failure: Option<std::io::Error>,
    header: Option<Header>,
    /// How many events have been read, those that carry nothing included.
    events: u64,
    /// The names of the latest event's thread, operand and location.
    names: [Vec<u8>; 3],
}

impl Binary {
    pub fn new(name: String, source: Source) -> Binary {
        Binary { name, source, bytes: Vec::new(), failure: None, header: None, events: 0, names: Default::default() }
    }

    /// Waits for the next batch's bytes.
    pub fn fill(&mut self) {
        self.bytes.clear();
        let wanted = self.wanted() as u64;
        self.failure = self.source.by_ref().take(wanted).read_to_end(&mut self.bytes).err();
    }

    fn wanted(&self) -> usize {
        if self.header.is_some() { BATCH_BYTES } else { HEADER_BYTES }
    }

    pub fn parse(&mut self, vocabulary: &mut Vocabulary) -> Batch {
        let mut out = Events { vocabulary, events: Vec::new(), warnings: Vec::new() };
        let is_end = self.bytes.len() < self.wanted();
        let result = match self.header {
            Some(header) => self.read_events(header, is_end, &mut out),
            None => self.read_header(),
        };
        let offset = if self.header.is_some() { HEADER_BYTES as u64 + self.events * EVENT_BYTES as u64 } else { 0 };
        let error =
            result.err().map(|cause| format!("{}: at byte {offset} of this RapidBin trace: {cause}", self.name));
        let (events, warnings) = (out.events, out.warnings);
        Batch { events, format: None, warnings, is_last: is_end || error.is_some(), error }
    }

    fn check_source(&self) -> Result<(), String> {
        self.failure.as_ref().map_or(Ok(()), |error| Err(format!("cannot read on: {error}")))
    }

    fn read_header(&mut self) -> Result<(), String> {
        self.check_source()?;
        let cut_short = || format!("the header is cut short after {} of its {HEADER_BYTES} bytes", self.bytes.len());
        self.header = Some(Header::parse(self.bytes.first_chunk().ok_or_else(cut_short)?));
        Ok(())
    }

    fn read_events(&mut self, header: Header, is_end: bool, out: &mut Events) -> Result<(), String> {
        let promised = || counted(header.events, "event");
        for chunk in self.bytes.chunks(EVENT_BYTES) {
            if self.events == header.events {
                return Err(format!("the header counts {}, but the file goes on", promised()));
            }
            let Ok(event) = chunk.try_into() else { break };
            add(rapid_bin::unpack(event), &mut self.names, out)?;
            self.events += 1;
        }
        self.check_source()?;
        if is_end && self.events < header.events {
            return Err(format!("the header counts {}, but the file ends after {}", promised(), self.events));
        }
        let counts = [
            (Kind::Thread, "thread", header.threads.into(), 0),
            (Kind::Lock, "lock", header.locks, 2),
            (Kind::Variable, "variable", header.variables, 6),
        ];
        for (kind, noun, promised, offset) in counts.into_iter().filter(|_| is_end) {
            let (found, promised) = (out.vocabulary.count(kind), u64::from(promised));
            if found as u64 > promised {
                let (name, promised) = (&self.name, counted(promised, noun));
                out.warnings
                    .push(format!("{name}: at byte {offset}: the header counts {promised}, but {found} are used"));
            }
        }
        Ok(())
    }
}

/// Adds an event under the names that STD would have for it.
fn add(
    [thread, operation, operand, location]: [u64; 4],
    names: &mut [Vec<u8>; 3],
    out: &mut Events,
) -> Result<(), String> {
    let verb = match VERBS.get(operation as usize) {
        Some(&verb) => verb,
        None if operation < OPERATIONS => return Ok(()),
        None => return Err(format!("unknown operation {operation}; expected 0 to {}", OPERATIONS - 1)),
    };
    let letter = match verb {
        Verb::Read | Verb::Write => Some("V"),
        Verb::Acquire | Verb::Release => Some("L"),
        Verb::Fork | Verb::Join => Some("T"),
        Verb::Begin | Verb::End => None,
    };
    for (name, (letter, number)) in names.iter_mut().zip([(Some("T"), thread), (letter, operand), (Some(""), location)])
    {
        name.clear();
        letter.iter().for_each(|letter| write!(name, "{letter}{number}").expect("a vector takes any bytes"));
    }
    out.add(&names[0], verb, &names[1], &names[2])
}
