//! `aerodrome convert`: writes a trace as STD, CSV or RapidBin, with a specification applied.

use std::fs::{File, Permissions};
use std::io::{self, Read, Seek, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::Outcome;
use super::output::has_reader;
use super::spec_flags::SpecFlags;
use super::stats::warn;
use crate::config::spec::Spec;
use crate::trace::selection::{self, unmatched_patterns};
use crate::trace::write::{Layout, Spelling};

#[derive(clap::Args)]
pub struct Args {
    /// A trace in any format that `check` reads; - is standard input
    #[arg(default_value = "-")]
    trace: PathBuf,
    /// Write this file, once the whole trace has been read, in place of standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format to write. Default: csv for an output file in .csv, rapidbin for one in .data, otherwise std
    #[arg(long, value_name = "FORMAT")]
    to: Option<Layout>,
    /// Number all threads, variables, locks and locations, as RAPID does, and drop the names of regions
    #[arg(long)]
    numeric: bool,
    #[command(flatten)]
    spec: SpecFlags,
}

pub fn run(args: Args) -> Outcome {
    let spec = Spec::load(&args.spec.options()?)?;
    let Some(path) = args.output.as_ref().filter(|path| *path != Path::new("-")) else {
        return convert(&args, &spec, &mut io::stdout().lock());
    };
    let cannot_write = |error: io::Error| format!("cannot write {}: {error}", path.display());
    if path.extension().is_some_and(|extension| extension == "gz" || extension == "zst") {
        return Err(cannot_write(io::Error::other("the output is not compressed; pipe it to gzip or zstd")).into());
    }
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|file| !file.is_file()) {
        return convert(&args, &spec, &mut File::create(path).map_err(cannot_write)?);
    }
    // The file may be the input, and must outlive a failure.
    let target = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(cannot_write)?;
    let permissions = existing.map_or(Permissions::from_mode(0o666), |file| file.permissions());
    let draft = tempfile::Builder::new().permissions(permissions).tempfile_in(target.parent().unwrap_or(&target));
    let mut draft = draft.map_err(cannot_write)?;
    let status = convert(&args, &spec, draft.as_file_mut())?;
    draft.persist(target).map_err(|failure| cannot_write(failure.error))?;
    Ok(status)
}

fn layout(args: &Args) -> Layout {
    let extension = args.output.as_ref().and_then(|path| path.extension()).unwrap_or_default().to_ascii_lowercase();
    args.to.unwrap_or(match extension.to_str() {
        Some("csv") => Layout::Csv,
        Some("data") => Layout::Rapidbin,
        _ => Layout::Std,
    })
}

fn convert(args: &Args, spec: &Spec, out: &mut dyn Write) -> Outcome {
    let layout = layout(args);
    // RapidBin starts with counts, so its events wait in a file until those are known.
    let spool = (layout == Layout::Rapidbin).then(tempfile::tempfile).transpose();
    let mut spool = spool.map_err(|error| format!("cannot make a temporary file: {error}"))?;
    let (mut text, mut written, mut is_wanted) = (Vec::new(), 0, true);
    let read = selection::read_all(&args.trace, spec, |events, trace| {
        text.clear();
        let vocabulary = trace.vocabulary();
        let spelling = Spelling { layout, numeric: args.numeric, vocabulary: &vocabulary };
        for &event in events {
            written += 1;
            spelling.write(event, &mut text).map_err(|error| format!("cannot write event {written}: {error}"))?;
        }
        drop(vocabulary);
        is_wanted = has_reader(match &mut spool {
            Some(spool) => spool.write_all(&text),
            None => trace.aside(|| out.write_all(&text)),
        })?;
        Ok(is_wanted)
    })?;
    if let Some(mut spool) = spool {
        let header = Spelling { layout, numeric: true, vocabulary: &read.trace.vocabulary() }.header(written);
        has_reader(spool.rewind().and_then(|()| io::copy(&mut header.as_slice().chain(spool), out)).map(drop))?;
    }
    if is_wanted {
        read.warnings.into_iter().chain(unmatched_patterns(spec)).for_each(warn);
    }
    Ok(ExitCode::SUCCESS)
}
