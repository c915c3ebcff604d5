//! The stored form of reports: one JSON object a line.

use serde::{Deserialize, Serialize};

use super::folding::Folded;
use super::pattern::Pattern;
use super::story::Story;

/// Raised only by a change that an older reader would misread.
pub const VERSION: u32 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub struct Line {
    pub version: u32,
    /// Tells processes apart, across machines too.
    pub process: String,
    #[serde(flatten)]
    pub record: Record,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Record {
    Violation(Box<Story>),
    /// What the process has learnt since it reported `id`. `count` is the total so far.
    Update {
        id: String,
        count: u64,
        pattern: Option<Pattern>,
        note: Option<String>,
        /// The cycles that have been folded under it since the last update.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        folded: Vec<Folded>,
    },
}

impl Record {
    pub fn into_line(self, process: &str) -> String {
        let line = Line { version: VERSION, process: process.into(), record: self };
        serde_json::to_string(&line).expect("a record has only string keys") + "\n"
    }
}
