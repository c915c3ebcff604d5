//! Where one reporter's text and records go.

use std::time::{SystemTime, UNIX_EPOCH};

use rustc_hash::FxHashSet;

use super::json::Record;
use super::sink::Sink;
use super::text::{Style, printable};
use crate::config::options::Options;

/// Names a file that gets every record too. `aerodrome run` sets it to hear from all of a program's processes.
pub const VIOLATION_FILE_VARIABLE: &str = "AERODROME_VIOLATION_FILE";

/// How every warning starts.
pub const WARNING: &str = "AeroDrome: warning:";

pub struct Output {
    log: Sink,
    stderr: Sink,
    json: Option<Sink>,
    violation_file: Option<Sink>,
    terminal_style: Style,
    started: u128,
    warnings: FxHashSet<String>,
}

impl Output {
    pub fn new(options: &Options, log: Sink) -> Result<Output, String> {
        let json = options.json.as_ref().map(|path| Sink::named(path, Sink::File));
        // A clean run leaves an empty file, and a bad path is found before there is a report to lose.
        json.iter().try_for_each(|json| json.write(|_| String::new()))?;
        Ok(Output {
            log,
            stderr: Sink::stderr(),
            json,
            violation_file: std::env::var_os(VIOLATION_FILE_VARIABLE).map(|path| Sink::ExistingFile(path.into())),
            terminal_style: Style::for_terminal(),
            started: SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos(),
            warnings: FxHashSet::default(),
        })
    }

    /// Writes to the log or, if that fails, to standard error.
    pub fn text(&mut self, text: impl Fn(Style) -> String) {
        let style = self.terminal_style;
        let text = |is_terminal| text(if is_terminal { style } else { Style::Plain });
        if let Err(error) = self.log.write(text) {
            self.warn_on_stderr(&error);
            let _ = self.stderr.write(text);
        }
    }

    pub fn record(&mut self, record: Record) {
        let line = record.into_line(&format!("{}-{:x}", std::process::id(), self.started));
        if let Some(file) = &self.violation_file {
            // A daemon may outlive the `aerodrome run` that was listening.
            let _ = file.write(|_| line.clone());
        }
        if let Some(Err(error)) = self.json.as_ref().map(|json| json.write(|_| line.clone())) {
            self.warn(&error);
        }
    }

    /// Warnings go with the reports, except that standard output is kept for reports.
    pub fn warn(&mut self, message: &str) {
        if matches!(self.log, Sink::Stream(_)) {
            self.warn_on_stderr(message);
        } else if let Some(line) = self.new_warning(message) {
            self.text(|_| line.clone());
        }
    }

    fn warn_on_stderr(&mut self, message: &str) {
        if let Some(line) = self.new_warning(message) {
            let _ = self.stderr.write(|_| line.clone());
        }
    }

    fn new_warning(&mut self, message: &str) -> Option<String> {
        self.warnings.insert(message.into()).then(|| format!("{WARNING} {}\n", printable(message)))
    }
}
