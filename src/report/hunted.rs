//! What a hunt adds to a story: a verdict, the window, and the failure that it causes.

use serde::{Deserialize, Serialize};

use super::{Excerpt, Frame};

/// Worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HuntVerdict {
    /// The command fails when the window is entered, and passes when it is held shut.
    Confirmed,
    /// There is evidence of harm.
    Likely,
    Possible,
    /// The cycle is of a kind that is known to be harmless.
    Benign,
}

impl HuntVerdict {
    pub fn name(self) -> &'static str {
        match self {
            HuntVerdict::Confirmed => "confirmed",
            HuntVerdict::Likely => "likely",
            HuntVerdict::Possible => "possible",
            HuntVerdict::Benign => "benign",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hunted {
    /// What the judge took the cycle for.
    pub kind: String,
    pub ends: [WindowEnd; 2],
    /// The innermost frames of the steps that intruded.
    pub intruders: Vec<Vec<Frame>>,
    /// The program ended inside the window, so the last step is the one that was to come.
    pub is_to_come: bool,
    /// The program was not rebuilt.
    pub is_locks_only: bool,
    pub is_condition_wait: bool,
    pub failure: Option<Failure>,
    /// How long the command takes when nothing is forced.
    pub run_seconds: f64,
    /// A shell command that makes it happen again.
    pub replay: Option<String>,
}

/// The place of one of a window's two steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WindowEnd {
    /// The line of the blamed function that leads to the step.
    pub holder: Frame,
    pub source: Option<Excerpt>,
    /// What a replay knows the step by, innermost first.
    pub frames: Vec<Frame>,
}

impl WindowEnd {
    pub fn source_line(&self) -> Option<&str> {
        Some(self.source.as_ref()?.line(self.holder.line?)?.trim())
    }
}

/// How a run of the command went wrong.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    /// Such as `exit status 1`.
    pub summary: String,
    pub is_hang: bool,
    /// What it printed that a passing run does not or, after a hang, where its threads were.
    pub lines: Vec<String>,
}

impl Failure {
    /// Whether they differ in no more than numbers, as far as their first lines go.
    #[cfg(feature = "cli")]
    pub fn is_like(&self, other: &Failure) -> bool {
        let words = |failure: &Failure| failure.lines.first().map(|line| line.replace(char::is_numeric, ""));
        self.summary == other.summary && (self.is_hang || words(self) == words(other))
    }
}
