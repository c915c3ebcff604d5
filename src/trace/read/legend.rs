//! The names that a report gives: a trace's own or, for a recording, those of the program that made it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use rustc_hash::FxHashMap;

use super::lines::{MAX_LINE, trim};
use super::vocabulary::{Vocabulary, text};
use crate::engine::access::{Access, Label, Op, OpSite, Site};
use crate::report::{Finding, Frame, Names, printable};
use crate::trace::judge::{Kind, translate};
use crate::trace::recording::{Note, VERSION, names_path};

/// The names file of a recording. It is empty for other traces.
#[derive(Default)]
pub struct Legend {
    names: FxHashMap<String, String>,
    locations: FxHashMap<u64, (Op, Vec<Frame>)>,
    is_recording: bool,
    /// How many events and bytes there were, if the program finished its recording.
    recorded: Option<(u64, u64)>,
    /// The size of the trace now, if it is a file of plain STD.
    bytes: Option<u64>,
    problem: Option<String>,
}

impl Legend {
    /// Reads the names beside the trace at `path`, which may have been compressed since. The verdict does not depend
    /// on them, so whatever is wrong with them is a warning.
    pub fn beside(path: &Path) -> Legend {
        let is_packed = path.extension().is_some_and(|extension| extension == "gz" || extension == "zst");
        let mut candidates = [Some(path.to_owned()), is_packed.then(|| path.with_extension(""))].into_iter().flatten();
        let mut legend = Legend { bytes: plain_size(path), ..Legend::default() };
        if let Some(path) = candidates.find_map(|trace| Some(names_path(&trace)).filter(|names| names.is_file())) {
            let name = printable(&path.to_string_lossy());
            legend.problem = legend.read(&path).err().map(|cause| format!("{name}{cause}; reports may lack names"));
        }
        legend
    }

    fn read(&mut self, path: &Path) -> Result<(), String> {
        let mut file = BufReader::new(File::open(path).map_err(|error| format!(": {error}"))?);
        let mut line = Vec::new();
        for number in 1u64.. {
            line.clear();
            let length = file.by_ref().take(MAX_LINE as u64).read_until(b'\n', &mut line);
            if length.map_err(|error| format!(":{number}: {error}"))? == 0 {
                break;
            }
            if !trim(&line).is_empty() {
                let note = serde_json::from_slice(trim(&line)).map_err(|error| printable(&error.to_string()));
                note.and_then(|note| self.take(note)).map_err(|cause| format!(":{number}: {cause}"))?;
            }
        }
        Ok(())
    }

    fn take(&mut self, note: Note) -> Result<(), String> {
        self.recorded = None;
        match note {
            Note::Recording { version: VERSION, .. } => self.is_recording = true,
            Note::Recording { version, .. } => return Err(format!("version {version} needs a later AeroDrome")),
            _ if !self.is_recording => return Err("not the names file of a recording".into()),
            Note::Name(number, name) => _ = self.names.insert(number, name),
            Note::Location { number, op, frames } => _ = self.locations.insert(number, (op, frames)),
            Note::Finished { events, bytes, .. } => self.recorded = Some((events, bytes)),
            Note::Resumed => {}
        }
        Ok(())
    }

    /// What the user must know about the trace called `name`, given its length if it was read to the end.
    pub fn warnings(&self, name: &str, length: Option<u64>) -> impl Iterator<Item = String> + use<> {
        let shortfall = match (self.recorded, length) {
            _ if !self.is_recording => None,
            (None, _) => {
                Some("the recording was cut short, as by a crash; the program's last events may be missing".into())
            }
            (Some((recorded, _)), Some(length)) if recorded != length => {
                Some(format!("the recording was cut short or edited: it had {recorded} events, and has {length}"))
            }
            (Some((_, recorded)), _) if let Some(bytes) = self.bytes.filter(|bytes| bytes + 1 < recorded) => {
                Some(format!("the recording was cut short or edited: it had {recorded} bytes, and has {bytes}"))
            }
            _ => None,
        };
        self.problem.clone().into_iter().chain(shortfall.map(|warning| format!("{name}: {warning}")))
    }

    /// Gives each access the operation that the program did, and each object the number that [`TraceNames`] takes.
    pub fn restore(&self, finding: &mut Finding) {
        let access = |access: Access| match self.locations.get(&access.op_site.site().0) {
            Some(&(op, _)) => {
                Access { op_site: OpSite::new(op, access.op_site.site(), access.op_site.region()), ..access }
            }
            None => access,
        };
        translate(&mut finding.violation, access, Kind::object);
    }
}

fn plain_size(path: &Path) -> Option<u64> {
    let size = path.metadata().ok().filter(|file| file.is_file())?.len();
    let first = BufReader::new(File::open(path).ok()?).bytes().next();
    matches!(first, None | Some(Ok(b'T'))).then_some(size)
}

pub struct TraceNames<'a> {
    pub vocabulary: &'a Vocabulary,
    pub legend: &'a Legend,
}

impl TraceNames<'_> {
    pub fn of(&self, kind: Kind, number: u32) -> String {
        let name = text(self.vocabulary.name(kind, number));
        self.legend.names.get(&name).cloned().unwrap_or(name)
    }
}

impl Names for TraceNames<'_> {
    fn thread(&self, thread: u64) -> String {
        self.of(Kind::Thread, thread as u32)
    }

    fn frames(&self, site: Site) -> Vec<Frame> {
        match (self.vocabulary.location(site), self.legend.locations.get(&site.0)) {
            (Some([]), _) => Vec::new(),
            (Some(location), _) => vec![frame(&text(location))],
            (None, Some((_, frames))) => frames.clone(),
            (None, None) => vec![Frame { file: Some(format!("location {}", site.0)), ..Frame::default() }],
        }
    }

    fn object(&self, _: Op, object: u64) -> String {
        self.of([Kind::Variable, Kind::Lock, Kind::Thread][(object >> u32::BITS) as usize], object as u32)
    }

    fn region(&self, label: Label) -> String {
        text(self.vocabulary.region(label))
    }

    fn stack(&self) -> Vec<Site> {
        Vec::new()
    }
}

/// `FILE:LINE` or `FILE:LINE:COLUMN` taken apart; any other location as it is.
fn frame(location: &str) -> Frame {
    let numbered =
        |text: &'_ str| text.rsplit_once(':').and_then(|(file, line)| Some((file.len(), line.parse().ok()?)));
    let place = numbered(location).map(|(file, line)| numbered(&location[..file]).unwrap_or((file, line)));
    let file = &location[..place.map_or(location.len(), |(file, _)| file)];
    Frame { file: Some(file.into()), line: place.map(|(_, line)| line), ..Frame::default() }
}
