//! `aerodrome convert`: writes a trace as STD or CSV, with a specification applied.

use std::fs::{File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::Outcome;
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
    /// The format to write. Default: csv if the output file ends in .csv, otherwise std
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
        return Err(cannot_write(io::Error::other("the output is plain text; pipe it to gzip or zstd")).into());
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

fn convert(args: &Args, spec: &Spec, out: &mut dyn Write) -> Outcome {
    let is_csv =
        args.output.as_ref().and_then(|path| path.extension()).is_some_and(|it| it.eq_ignore_ascii_case("csv"));
    let layout = args.to.unwrap_or(if is_csv { Layout::Csv } else { Layout::Std });
    let (mut text, mut is_wanted) = (Vec::new(), true);
    let read = selection::read_all(&args.trace, spec, |events, trace| {
        text.clear();
        let spelled = {
            let spelling = Spelling { layout, numeric: args.numeric, vocabulary: &trace.vocabulary() };
            events.iter().try_for_each(|&event| spelling.write(event, &mut text))
        };
        match spelled.and_then(|()| trace.aside(|| out.write_all(&text))) {
            // A reader that has had enough, such as `head`.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => is_wanted = false,
            written => written.map_err(|error| format!("cannot write the output: {error}"))?,
        }
        Ok(is_wanted)
    })?;
    if is_wanted {
        read.warnings.into_iter().chain(unmatched_patterns(spec)).for_each(warn);
    }
    Ok(ExitCode::SUCCESS)
}
