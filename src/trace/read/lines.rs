//! Cuts text into runs of whole lines, in constant memory.

use std::io::{self, ErrorKind};
use std::ops::Range;

use super::input::Source;

/// The length of the longest line that is read.
pub const MAX_LINE: usize = 1 << 20;
/// Small enough that the text and its events stay in a core's own cache.
const READ_BYTES: usize = 128 << 10;

pub struct Lines {
    source: Source,
    buffer: Vec<u8>,
    /// The start of a line whose end has not been read.
    unfinished: Range<usize>,
    /// The last run ended in a carriage return, which a line feed may belong to.
    after_return: bool,
}

impl Lines {
    pub fn new(source: Source) -> Lines {
        Lines { source, buffer: vec![0; MAX_LINE + READ_BYTES], unfinished: 0..0, after_return: false }
    }

    /// The lines that have arrived; none at the end. Only the last line, or one that is too long, lacks its ending.
    pub fn next(&mut self) -> io::Result<&[u8]> {
        self.buffer.copy_within(self.unfinished.clone(), 0);
        let mut filled = self.unfinished.len();
        let end = loop {
            if filled > MAX_LINE {
                break filled;
            }
            let fresh = &mut self.buffer[filled..filled + READ_BYTES];
            let mut count = match self.source.read(fresh) {
                Ok(0) => break filled,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                result => result?,
            };
            if std::mem::take(&mut self.after_return) && fresh[0] == b'\n' {
                fresh.copy_within(1..count, 0);
                count -= 1;
            }
            let last_ending = memchr::memrchr2(b'\n', b'\r', &fresh[..count]).map(|at| filled + at);
            filled += count;
            if let Some(at) = last_ending {
                self.after_return = at + 1 == filled && self.buffer[at] == b'\r';
                break at + 1;
            }
        };
        self.unfinished = end..filled;
        Ok(&self.buffer[..end])
    }
}

/// The first line of `text`, and what follows its ending if it has one.
pub fn split_line(text: &[u8]) -> (&[u8], Option<&[u8]>) {
    let Some(at) = memchr::memchr2(b'\n', b'\r', text) else { return (text, None) };
    let ending = if text[at..].starts_with(b"\r\n") { 2 } else { 1 };
    (&text[..at], Some(&text[at + ending..]))
}

/// `text` without the spaces and invisible characters that editors and spreadsheets leave around it.
pub fn trim(mut text: &[u8]) -> &[u8] {
    const INVISIBLE: [&str; 4] = ["\u{feff}", "\u{a0}", "\u{200b}", "\u{1a}"];
    loop {
        text = text.trim_ascii();
        if text.first().zip(text.last()).is_none_or(|(first, last)| first.is_ascii_graphic() && last.is_ascii_graphic())
        {
            return text;
        }
        let strip = |mark: &str| text.strip_prefix(mark.as_bytes()).or(text.strip_suffix(mark.as_bytes()));
        let Some(shorter) = INVISIBLE.into_iter().find_map(strip) else { return text };
        text = shorter;
    }
}
