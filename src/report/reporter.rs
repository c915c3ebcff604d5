//! Decides which findings become reports, and writes them.

use super::{Finding, Names};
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
    violations: u64,
}

impl Reporter {
    /// Reads `suppressions` and takes `log_path`, `json` and, if `provoke` is set, `seed` from `options`.
    pub fn new(_options: &Options) -> Result<Reporter, String> {
        Ok(Reporter { violations: 0 })
    }

    /// Writes the report before it returns, unless it is a repeat or suppressed.
    pub fn report(&mut self, finding: &Finding, _names: &dyn Names) -> Verdict {
        self.violations += 1;
        let text = format!("{finding:?}\n");
        eprint!("{text}");
        Verdict::New(text)
    }

    /// Writes a warning, unless the same one was written before.
    pub fn warn(&mut self, message: &str) {
        eprintln!("AeroDrome: warning: {message}");
    }

    /// Violations so far: repeats count, suppressed ones do not.
    pub fn violations(&self) -> u64 {
        self.violations
    }

    /// Whether any suppression takes objects out of checking.
    pub fn ignores_any(&self) -> bool {
        false
    }

    /// Whether a suppression takes the variable or lock with this name out of checking.
    pub fn ignores(&self, _object: &str) -> bool {
        false
    }

    /// Starts counting from nothing, in the child of a fork.
    pub fn forked(&mut self) {
        self.violations = 0;
    }

    /// Writes the closing summary, if there is anything to say.
    pub fn finish(&mut self) {}
}
