//! The source lines around a step.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Frame;

const LINES_EACH_SIDE: u32 = 2;
const MAX_LINE_CHARS: usize = 200;
const MAX_FILE_BYTES: u64 = 16 << 20;
const BUFFER_BYTES: usize = 64 << 10;
/// A class knows its file only from its package down. These are where Maven and Gradle keep packages.
const SOURCE_DIRECTORIES: [&str; 5] = ["", "src/main/java", "src/test/java", "src/main/kotlin", "src/test/kotlin"];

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
        let is_readable = |path: &PathBuf| path.metadata().is_ok_and(|it| it.is_file() && it.len() <= MAX_FILE_BYTES);
        let path = SOURCE_DIRECTORIES.iter().map(|directory| Path::new(directory).join(path)).find(is_readable)?;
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
