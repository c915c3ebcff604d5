//! Says how a run failed, in the few lines of its output that matter.

use std::collections::BTreeSet;
use std::ffi::CStr;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;

use crate::hunt::log::Record;
use crate::report::{Failure, Frame};

const MAX_OUTPUT_BYTES: u64 = 1 << 20;
const MAX_LINES: usize = 12;
const MAX_LINE_CHARS: usize = 200;
const MAX_STUCK_LINES: usize = 40;
const FRAMES_PER_THREAD: usize = 5;
/// In lower case. The excerpt starts at the first new line that has one.
const SIGNS_OF_FAILURE: [&str; 6] = ["assert", "exception", "panicked", "error", "fail", "fatal"];

/// The end of what a run printed.
pub fn read_output(path: &Path) -> String {
    let mut bytes = Vec::new();
    _ = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(MAX_OUTPUT_BYTES)))?;
        file.read_to_end(&mut bytes)
    });
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The lines that passing runs print, without their numbers.
#[derive(Default)]
pub struct UsualOutput(BTreeSet<String>);

fn without_digits(line: &str) -> String {
    line.replace(|c: char| c.is_ascii_digit(), "")
}

fn cut(line: &str) -> String {
    line.trim_end().replace('\t', "    ").chars().take(MAX_LINE_CHARS).collect()
}

impl UsualOutput {
    /// One passing run is enough to know it by.
    pub fn learn(&mut self, output: &str) {
        if self.0.is_empty() {
            self.0.extend(output.lines().map(without_digits));
        }
    }

    pub fn describe(&self, status: ExitStatus, output: &str) -> Failure {
        let lines: Vec<&str> =
            output.lines().filter(|it| !it.trim().is_empty() && !it.starts_with("Picked up ")).collect();
        let new: Vec<&str> = lines.iter().copied().filter(|line| !self.0.contains(&without_digits(line))).collect();
        let lines = if new.is_empty() { lines } else { new };
        let has_sign = |line: &&str| SIGNS_OF_FAILURE.iter().any(|sign| line.to_lowercase().contains(sign));
        let start = lines.iter().position(has_sign).unwrap_or(lines.len()).min(lines.len().saturating_sub(MAX_LINES));
        let lines = lines[start..].iter().take(MAX_LINES).map(|line| cut(line)).collect();
        Failure { summary: summary(status), is_hang: false, lines }
    }
}

fn summary(status: ExitStatus) -> String {
    let Some(signal) = status.signal() else { return format!("exit status {}", status.code().unwrap_or_default()) };
    // SAFETY: glibc gives a C string for any number, which lasts until this thread's next call.
    let name = unsafe { CStr::from_ptr(libc::strsignal(signal)) }.to_string_lossy().to_lowercase();
    format!("signal {signal}, {name}")
}

/// A hang, with the stacks that native threads have logged and that a JVM has printed.
pub fn describe_hang(records: &[Record], output: &str) -> Failure {
    let mut lines = Vec::new();
    for record in records {
        let Record::Stuck { thread, stack } = record else { continue };
        // The frame below the user's says what the thread waits in.
        let first = stack.iter().position(|frame| !frame.library).unwrap_or(0).saturating_sub(1);
        let spell = |frame: &Frame| {
            format!("    at {} {}", frame.name().unwrap_or_default(), frame.place().unwrap_or_default())
        };
        lines.push(format!("thread {thread}"));
        lines.extend(stack[first..].iter().take(FRAMES_PER_THREAD).map(spell));
    }
    let dump = output.rsplit_once("Full thread dump").map_or("", |(_, dump)| dump);
    for thread in dump.split("\n\n").filter(|paragraph| paragraph.starts_with('"')) {
        let is_users =
            |line: &&str| line.starts_with("\tat ") && !line.contains("(java.") && !line.contains("at aerodrome.");
        let frames: Vec<_> = thread.lines().filter(is_users).take(FRAMES_PER_THREAD).map(cut).collect();
        if !frames.is_empty() {
            lines.push(format!("thread {}", cut(thread.split('"').nth(1).unwrap_or_default())));
            lines.extend(frames);
        }
    }
    lines.truncate(MAX_STUCK_LINES);
    Failure { summary: "a hang".into(), is_hang: true, lines }
}
