//! Reads a trace in one pass: bytes, then lines, then batches of events, all on a thread of its own.

mod binary;
mod csv;
mod input;
mod interner;
mod legend;
mod lines;
mod operation;
mod parser;
mod plain;
mod roadrunner;
mod standard;
#[cfg(test)]
mod tests;
mod vocabulary;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use binary::Binary;
use crossbeam_channel::{Receiver, bounded};
use indicatif::ProgressBar;
use input::Decoded;
pub use legend::{Legend, TraceNames};
use lines::Lines;
pub(super) use operation::Verb;
use parking_lot::{Mutex, MutexGuard};
pub use parser::Format;
use parser::Parser;
pub use vocabulary::{Vocabulary, text};

use crate::engine::event::Event;
use crate::report::printable;

/// How many batches the reading thread may be ahead.
const BATCHES_AHEAD: usize = 8;

/// Some events, and what there is to say about their lines.
#[derive(Default)]
struct Batch {
    events: Vec<Event>,
    format: Option<Format>,
    warnings: Vec<String>,
    /// What is wrong with the line after the last event.
    error: Option<String>,
    is_last: bool,
}

/// A trace that is being read.
pub struct Trace {
    name: String,
    batches: Receiver<Batch>,
    vocabulary: Arc<Mutex<Vocabulary>>,
    progress: ProgressBar,
    /// The latest batch, without its events, and with the warnings of all.
    state: Batch,
}

impl Trace {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Trace, String> {
        let name = if path == Path::new("-") { "<stdin>".into() } else { printable(&path.to_string_lossy()) };
        let (source, progress) = input::open(path, &name).map_err(|error| format!("cannot read {name}: {error}"))?;
        Trace::start(name, source, progress)
    }

    fn start(name: String, source: impl Read + Send + 'static, progress: ProgressBar) -> Result<Trace, String> {
        let decoded = input::decode(source).map_err(|error| format!("cannot read {name}: {error}"))?;
        let (sender, batches) = bounded(BATCHES_AHEAD);
        let vocabulary = Arc::<Mutex<Vocabulary>>::default();
        let mut next_batch = reader(name.clone(), decoded, vocabulary.clone());
        // Nobody joins the thread: it may be waiting on a pipe long after the first violation.
        let read = move || {
            loop {
                let batch = next_batch();
                let is_last = batch.is_last;
                if sender.send(batch).is_err() || is_last {
                    break;
                }
            }
        };
        std::thread::Builder::new().spawn(read).map_err(|error| format!("cannot start reading {name}: {error}"))?;
        Ok(Trace { name, batches, vocabulary, progress, state: Batch::default() })
    }

    /// The next events; `None` at the end. An error comes only after every event before it.
    pub fn next_batch(&mut self) -> Result<Option<Vec<Event>>, String> {
        if self.state.is_last {
            self.progress.finish_and_clear();
            return self.state.error.take().map_or(Ok(None), Err);
        }
        let mut batch = self.batches.recv().map_err(|_| format!("the reader of {} failed", self.name))?;
        batch.warnings.splice(..0, self.state.warnings.drain(..));
        self.state = batch;
        Ok(Some(std::mem::take(&mut self.state.events)))
    }

    /// The file's name, fit to print.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Known once there has been an event.
    pub fn format(&self) -> Option<Format> {
        self.state.format
    }

    /// The names behind the numbers of every event so far. Reading waits while this is held.
    pub fn vocabulary(&self) -> MutexGuard<'_, Vocabulary> {
        self.vocabulary.lock()
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.state.warnings)
    }

    /// Runs `print` with the progress bar out of its way.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.progress.suspend(print)
    }
}

/// Gives one batch after another. It does not hold the vocabulary while it waits for input.
fn reader(name: String, decoded: Decoded, vocabulary: Arc<Mutex<Vocabulary>>) -> Box<dyn FnMut() -> Batch + Send> {
    match decoded {
        Decoded::Text(source) => {
            let (mut lines, mut parser) = (Lines::new(source), Parser::new(name));
            Box::new(move || parser.parse(lines.next(), &mut vocabulary.lock()))
        }
        Decoded::RapidBin(source) => {
            let mut binary = Binary::new(name, source);
            Box::new(move || {
                binary.fill();
                binary.parse(&mut vocabulary.lock())
            })
        }
    }
}

impl Drop for Trace {
    fn drop(&mut self) {
        self.progress.finish_and_clear();
    }
}
