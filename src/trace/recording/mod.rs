//! A recording: an STD trace, and beside it a file of JSON lines that says what its numbers stand for.

mod claim;
mod recorder;

use std::path::{Path, PathBuf};

pub use recorder::Recorder;
use serde::{Deserialize, Serialize};

use crate::engine::access::Op;
use crate::report::{Frame, StoredOp};

/// The version of the names file.
pub const VERSION: u32 = 1;

/// What follows `begin` for a critical section that is atomic because nothing else was named.
pub const CRITICAL_SECTION: &str = "critical section";

/// A line of the names file. It is written before any event that needs it.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Note {
    /// The first line.
    Recording { version: u32, by: claim::Process },
    /// A thread, variable or lock as the trace spells it, and as the program does.
    Name(String, String),
    Location {
        number: u64,
        #[serde(with = "StoredOp")]
        op: Op,
        frames: Vec<Frame>,
    },
    /// The trace is whole if this is the last line.
    Finished { events: u64, bytes: u64, at: claim::Moment },
    /// Events came after all.
    Resumed,
}

impl Note {
    fn line(&self) -> String {
        serde_json::to_string(self).expect("a note has only strings and numbers") + "\n"
    }
}

/// Where the names of the trace at `path` are.
pub fn names_path(path: &Path) -> PathBuf {
    path.with_added_extension("names")
}
