//! `aerodrome report`: merges the JSON files of many runs into text, SARIF or a web page.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::ValueEnum;

use super::Outcome;
use super::output::print;
use crate::config::options::Options;
use crate::report::{Merged, SourceRoot, Style, html, sarif};

#[derive(clap::Args)]
pub struct Args {
    /// Files that the json= option wrote
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// What to write [default: by the output's extension, or text]
    #[arg(long, short)]
    format: Option<Format>,
    /// Write to this file instead of standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// SARIF gives source files relative to this directory [default: the top of the repository, or else .]
    #[arg(long, value_name = "DIR")]
    source_root: Option<PathBuf>,
    /// Exit with status 66 if there is a violation; of a hunt's, only a confirmed or likely one
    #[arg(long)]
    fail: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Sarif,
    Html,
}

pub fn run(args: Args) -> Outcome {
    let merged = Merged::read(&args.files)?;
    let by_extension = || Format::from_str(args.output.as_ref()?.extension()?.to_str()?, true).ok();
    let document = match args.format.or_else(by_extension).unwrap_or(Format::Text) {
        Format::Text if args.output.is_some() => merged.text(Style::Plain),
        Format::Text => merged.text(Style::of(&std::io::stdout())),
        Format::Sarif => sarif::log(&merged, &SourceRoot::new(args.source_root.as_deref())?),
        Format::Html => html::page(&merged),
    };
    match &args.output {
        Some(path) if args.files.iter().any(|input| is_same_file(input, path)) => {
            return Err(format!("{} is an input; choose another output", path.display()).into());
        }
        Some(path) => save(path, &document)?,
        None => print(&document)?,
    }
    Ok(if args.fail && merged.stories().any(|story| story.verdict.is_none() || story.shows_harm()) {
        Options::default().exitcode.into()
    } else {
        ExitCode::SUCCESS
    })
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

pub(super) fn save(path: &Path, text: &str) -> Result<(), String> {
    std::fs::write(path, text).map_err(|error| format!("cannot write {}: {error}", path.display()))
}
