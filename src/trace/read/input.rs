//! From a file or a pipe to text or RapidBin, whatever its compression and encoding.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::os::fd::AsFd;
use std::path::Path;

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;
use indicatif::{ProgressBar, ProgressStyle};

use crate::config::text_file::encoding_of;
use crate::trace::rapid_bin;

pub type Source = Box<dyn Read + Send>;

pub enum Decoded {
    Text(Source),
    RapidBin(Source),
}

/// The largest window of `zstd --long`.
const MAX_ZSTD_WINDOW_LOG: u32 = 31;
const MAGIC_BYTES: usize = 4;

/// The bytes of `path`, and a bar that follows them if standard error is a terminal.
pub fn open(path: &Path, name: &str) -> io::Result<(impl Read + Send + use<>, ProgressBar)> {
    let file =
        if path == Path::new("-") { io::stdin().as_fd().try_clone_to_owned()?.into() } else { File::open(path)? };
    let metadata = file.metadata()?;
    let (bar, template) = if metadata.is_file() {
        (ProgressBar::new(metadata.len()), "{msg} {wide_bar} {bytes}/{total_bytes}, {eta} left")
    } else {
        (ProgressBar::no_length(), "{msg} {bytes}, {bytes_per_sec}")
    };
    let style = ProgressStyle::with_template(template).expect("both templates are valid");
    let bar = bar.with_style(style).with_message(name.to_owned());
    Ok((bar.wrap_read(file), bar))
}

/// Undoes compression and UTF-16. Other bytes stay as they are, so that names in any code page stay distinct.
pub fn decode(source: impl Read + Send + 'static) -> io::Result<Decoded> {
    let unsupported = |kind| Err(io::Error::other(format!("it is {kind}; only gzip and zstd are read, so unpack it")));
    let (head, source) = peek(Box::new(source), MAGIC_BYTES)?;
    let unpacked: Source = match head[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(source)),
        // A frame, or the skippable one that pzstd starts with.
        [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
            let mut decoder = zstd::Decoder::new(source)?;
            decoder.window_log_max(MAX_ZSTD_WINDOW_LOG)?;
            Box::new(decoder)
        }
        [0xfd, b'7', b'z', b'X'] => return unsupported("compressed with xz"),
        [b'B', b'Z', b'h', b'1'..=b'9'] => return unsupported("compressed with bzip2"),
        [b'P', b'K', 3, 4] => return unsupported("a zip archive"),
        _ => source,
    };
    let (mut head, mut source) = peek(unpacked, MAGIC_BYTES)?;
    // Only then is more waited for: a pipe may have no more yet than one short line of text.
    if head.iter().any(|byte| !byte.is_ascii_graphic() && !byte.is_ascii_whitespace()) {
        (head, source) = peek(source, rapid_bin::HEADER_BYTES)?;
    }
    if rapid_bin::may_start_with(&head) {
        return Ok(Decoded::RapidBin(source));
    }
    Ok(Decoded::Text(match encoding_of(&head) {
        encoding if encoding == UTF_8 => source,
        encoding => Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(source)),
    }))
}

/// The first bytes, and a source that still has them.
fn peek(mut source: Source, length: usize) -> io::Result<(Vec<u8>, Source)> {
    let mut head = Vec::new();
    source.by_ref().take(length as u64).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}
