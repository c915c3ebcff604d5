//! Reads the small line-based files that people write: specifications, exclusion lists and suppressions.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

const MAX_BYTES: u64 = 64 << 20;

/// The trimmed lines of `path` with their numbers, without blank lines and `#` comments.
pub fn read_lines(path: &Path) -> Result<Vec<(usize, String)>, String> {
    let text = read_text(path)?.replace("\r\n", "\n");
    let lines = (1..).zip(text.split(['\n', '\r']).map(|line| line.trim_matches(is_padding)));
    Ok(lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')).map(|(n, line)| (n, line.into())).collect())
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

/// The whole of `path`, decoded.
pub fn read_text(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(format!("{} is larger than the limit of {} MiB", path.display(), MAX_BYTES >> 20));
    }
    let (text, _, malformed) = encoding_of(&bytes).decode(&bytes);
    match text.find(|c| c == '\0' || (malformed && c == char::REPLACEMENT_CHARACTER)) {
        None => Ok(text.into_owned()),
        Some(at) => {
            let line = text[..at].matches('\n').count() + 1;
            Err(format!("{}:{line}: not UTF-8 or UTF-16 text; save the file as UTF-8", path.display()))
        }
    }
}

/// The encoding of a file that starts with `head`: by its byte-order mark, or by the zero half of an ASCII letter.
pub fn encoding_of(head: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(head), head) {
        (Some((encoding, _)), _) => encoding,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ => UTF_8,
    }
}
