//! Writes a recording from inside a watched program.

use std::fmt::Write;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::claim::{Moment, claim};
use super::{CRITICAL_SECTION, Note, names_path};
use crate::engine::access::{Label, Op, Site};
use crate::engine::event::{Action, Event};
use crate::engine::grow_to;
use crate::report::{Frame, Names, Sink};
use crate::trace::judge::Kind;

/// A crash loses what is buffered: at most this many bytes, and at most this share of the recording.
const MAX_BUFFERED: usize = 64 << 10;
const BUFFERED_SHARE: usize = 32;
/// Keeps a line far below the length that readers take.
const MAX_LABEL_CHARS: usize = 4096;

/// Text on its way to a file.
struct Pending {
    text: String,
    sink: Sink,
}

impl Pending {
    fn write(&mut self) -> Result<(), String> {
        let text = std::mem::take(&mut self.text);
        if text.is_empty() { Ok(()) } else { self.sink.write(|_| text.clone()) }
    }
}

pub struct Recorder {
    trace: Pending,
    notes: Pending,
    events: u64,
    written: usize,
    is_finished: bool,
    named_threads: Vec<bool>,
    /// How many variables and locks have names.
    named_objects: [u32; 2],
    named_locations: u64,
    regions: FxHashMap<Label, String>,
}

impl Recorder {
    /// Starts a recording at `path` or, if a related process has that, beside it.
    pub fn create(path: &Path) -> Result<Recorder, String> {
        let claimed = if path.is_absolute() { claim(path) } else { Err(std::io::Error::other("not a regular file")) };
        let path = claimed.map_err(|error| format!("cannot record to {}: {error}", path.display()))?;
        let pending = |path| Pending { text: String::new(), sink: Sink::ExistingFile(path) };
        Ok(Recorder {
            notes: pending(names_path(&path)),
            trace: pending(path),
            events: 0,
            written: 0,
            is_finished: false,
            named_threads: Vec::new(),
            named_objects: [0; 2],
            named_locations: 0,
            regions: FxHashMap::default(),
        })
    }

    /// Names a thread, if it has no name yet.
    pub fn name_thread(&mut self, number: u32, name: impl FnOnce() -> String) {
        if !std::mem::replace(grow_to(&mut self.named_threads, number as usize), true) {
            self.note(&Note::Name(format!("T{number}"), name()));
        }
    }

    /// Names those of the first `count` variables or locks that have no name yet.
    pub fn name_objects(&mut self, kind: Kind, count: u32, name: impl Fn(u32) -> String) {
        for number in std::mem::replace(&mut self.named_objects[kind as usize], count)..count {
            self.note(&Note::Name(format!("{}{number}", kind.letter()), name(number)));
        }
    }

    /// Describes a location, if it is the next new one.
    pub fn name_location(&mut self, location: Site, op: Op, frames: impl FnOnce() -> Vec<Frame>) {
        if location.0 == self.named_locations {
            self.named_locations += 1;
            self.note(&Note::Location { number: location.0, op, frames: frames() });
        }
    }

    fn note(&mut self, note: &Note) {
        self.notes.text += &note.line();
    }

    pub fn add(&mut self, Event { thread, action, site: Site(location) }: Event, names: &dyn Names) {
        self.events += 1;
        let text = &mut self.trace.text;
        let mut line = |operation, number| writeln!(text, "T{thread}|{operation}{number})|{location}");
        let written = match action {
            Action::Read(variable) => line("r(V", variable),
            Action::Write(variable) => line("w(V", variable),
            Action::Acquire(lock) => line("acq(L", lock),
            Action::Release(lock) => line("rel(L", lock),
            Action::Fork(child) => line("fork(T", child),
            Action::Join(child) => line("join(T", child),
            Action::Begin(label) => {
                let region = self.regions.entry(label).or_insert_with(|| spell_region(label, names));
                writeln!(text, "T{thread}|begin{region}|{location}")
            }
            Action::End => writeln!(text, "T{thread}|end|{location}"),
        };
        written.expect("a string takes any text");
    }

    /// Writes what is buffered, if there is enough or it is `urgent`.
    pub fn write_out(&mut self, urgent: bool) -> Result<(), String> {
        if !self.trace.text.is_empty() && std::mem::take(&mut self.is_finished) {
            self.note(&Note::Resumed);
        } else if !urgent && self.trace.text.len() <= MAX_BUFFERED.min(self.written / BUFFERED_SHARE) {
            return Ok(());
        }
        self.written += self.trace.text.len();
        self.notes.write()?;
        self.trace.write()
    }

    /// Writes everything, and says that the recording is whole.
    pub fn finish(&mut self) -> Result<(), String> {
        self.write_out(true)?;
        self.is_finished = true;
        self.note(&Note::Finished { events: self.events, bytes: self.written as u64, at: Moment::now() });
        self.notes.write()
    }
}

/// What follows `begin`: the region's name, so that a specification can pick among regions without the names file.
fn spell_region(label: Label, names: &dyn Names) -> String {
    let name = match label {
        Label::NONE | Label::UNNAMED => return String::new(),
        Label::CRITICAL_SECTION => CRITICAL_SECTION.into(),
        _ => names.region(label),
    };
    let harmless = |c: char| match c {
        '|' => '¦',
        _ if c.is_control() => ' ',
        _ => c,
    };
    format!("({})", name.chars().take(MAX_LABEL_CHARS).map(harmless).collect::<String>())
}
