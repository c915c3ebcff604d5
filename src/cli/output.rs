//! Writes to a reader who may stop early, as `head` does.

use std::io::{self, ErrorKind, Write};

pub fn print(text: &str) -> Result<(), String> {
    has_reader(io::stdout().write_all(text.as_bytes())).map(drop)
}

/// False if the reader has had enough.
pub fn has_reader(written: io::Result<()>) -> Result<bool, String> {
    match written {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
        _ => written.map(|()| true).map_err(|error| format!("cannot write the output: {error}")),
    }
}
