//! The source lines around a step.

use std::fs::File;
use std::io::{BufRead, BufReader};

use serde::{Deserialize, Serialize};

use super::Frame;

const LINES_EACH_SIDE: u32 = 2;
const MAX_LINE_CHARS: usize = 200;
const MAX_FILE_BYTES: u64 = 16 << 20;
const BUFFER_BYTES: usize = 64 << 10;

/// Consecutive lines of a file. Reports carry them, so that they can be read where the source is not.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Excerpt {
    pub first_line: u32,
    pub lines: Vec<String>,
}

impl Excerpt {
    /// The lines around `frame`, if its file is on this machine.
    pub fn read(frame: &Frame) -> Option<Excerpt> {
        let (path, line) = (frame.file.as_ref()?, frame.line?);
        // Opening a pipe or a device could block the program.
        std::fs::metadata(path).ok().filter(|file| file.is_file() && file.len() <= MAX_FILE_BYTES)?;
        let first_line = line.saturating_sub(LINES_EACH_SIDE).max(1);
        let mut file = BufReader::with_capacity(BUFFER_BYTES, File::open(path).ok()?);
        for _ in 1..first_line {
            file.skip_until(b'\n').ok().filter(|&length| length > 0)?;
        }
        let lines = file
            .split(b'\n')
            .map_while(Result::ok)
            .take((line.saturating_add(LINES_EACH_SIDE) - first_line) as usize + 1)
            .map(|text| String::from_utf8_lossy(&text).trim_end().chars().take(MAX_LINE_CHARS).collect::<String>())
            .map(|text| text.replace('\t', "    "))
            .collect();
        Some(Excerpt { first_line, lines }).filter(|excerpt| excerpt.line(line).is_some())
    }

    pub fn line(&self, number: u32) -> Option<&str> {
        self.lines.get(number.checked_sub(self.first_line)? as usize).map(String::as_str)
    }
}
