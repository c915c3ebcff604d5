//! `aerodrome stats`: the size of traces, as in the paper's tables.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::Outcome;
use super::output::print;
use super::spec_flags::SpecFlags;
use crate::config::spec::Spec;
use crate::engine::event::Action;
use crate::trace::Kind;
use crate::trace::selection::{self, unmatched_patterns};

const KINDS: [&str; 8] = ["reads", "writes", "acquires", "releases", "forks", "joins", "begins", "ends"];

#[derive(clap::Args)]
pub struct Args {
    /// Traces in any format that `check` reads; - is standard input
    #[arg(value_name = "TRACE", default_value = "-")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    spec: SpecFlags,
}

pub fn run(args: Args) -> Outcome {
    let spec = Spec::load(&args.spec.options()?)?;
    for (index, path) in args.traces.iter().enumerate() {
        print(&format!("{}{}", if index > 0 { "\n" } else { "" }, describe(path, &spec)?))?;
    }
    unmatched_patterns(&spec).for_each(warn);
    Ok(ExitCode::SUCCESS)
}

fn describe(path: &Path, spec: &Spec) -> Result<String, String> {
    let mut counts = [0; KINDS.len()];
    let read = selection::read_all(path, spec, |events, _| {
        events.iter().for_each(|event| counts[kind(event.action)] += 1);
        Ok(true)
    })?;
    read.warnings.into_iter().for_each(warn);
    let count = |kind| read.trace.vocabulary().count(kind) as u64;
    let columns = [
        ("events", counts.iter().sum()),
        ("threads", count(Kind::Thread)),
        ("locks", count(Kind::Lock)),
        ("variables", count(Kind::Variable)),
        ("transactions", read.transactions),
    ];
    let rows = columns.into_iter().chain(KINDS.into_iter().zip(counts));
    let rows: String = rows.map(|(name, count)| format!("  {:14}{count}\n", format!("{name}:"))).collect();
    Ok(format!("{}\n{rows}", read.trace.name()))
}

fn kind(action: Action) -> usize {
    match action {
        Action::Read(_) => 0,
        Action::Write(_) => 1,
        Action::Acquire(_) => 2,
        Action::Release(_) => 3,
        Action::Fork(_) => 4,
        Action::Join(_) => 5,
        Action::Begin(_) => 6,
        Action::End => 7,
    }
}

pub(super) fn warn(message: String) {
    eprintln!("AeroDrome: warning: {message}");
}
