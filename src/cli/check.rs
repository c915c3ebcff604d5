//! `aerodrome check`: looks for atomicity violations in traces.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::output::print;
use super::spec_flags::{SpecFlags, help};
use super::{BAD_INPUT, Outcome};
use crate::config::options::Options;
use crate::config::spec::Spec;
use crate::report::{Reporter, counted};
use crate::trace::check::Check;
use crate::trace::selection::unmatched_patterns;

#[derive(clap::Args)]
pub struct Args {
    /// STD or RapidBin traces, RoadRunner logs or CSV tables, each checked alone; plain, gzip or zstd; - is standard
    /// input
    #[arg(value_name = "TRACE", default_value = "-")]
    traces: Vec<PathBuf>,
    /// Go on after the first violation
    #[arg(long)]
    all: bool,
    #[arg(long, value_name = "NAME", help = help("engine"))]
    engine: Option<String>,
    #[arg(long, value_name = "FILE", help = help("suppressions"))]
    suppressions: Option<String>,
    #[arg(long, value_name = "FILE", help = help("json"))]
    json: Option<String>,
    #[command(flatten)]
    spec: SpecFlags,
}

pub fn run(args: Args) -> Outcome {
    let mut options = args.spec.options()?;
    for (name, value) in [("engine", &args.engine), ("suppressions", &args.suppressions), ("json", &args.json)] {
        value.iter().try_for_each(|value| options.set(name, value))?;
    }
    let spec = Spec::load(&options)?;
    let (mut any_bad, mut any_violation, mut all_complete) = (false, false, true);
    for (number, path) in (1..).zip(&args.traces) {
        let mut reporter = Reporter::for_trace(&options)?;
        match check(path, &args, &options, &spec, &mut reporter) {
            Ok(is_complete) => all_complete &= is_complete,
            Err(error) => {
                eprintln!("aerodrome: {error}");
                (any_bad, all_complete) = (true, false);
            }
        }
        any_violation |= reporter.violations() > 0;
        if all_complete && number == args.traces.len() {
            unmatched_patterns(&spec).for_each(|warning| reporter.warn(&warning));
        }
    }
    Ok(match (any_bad, any_violation) {
        (true, _) => BAD_INPUT.into(),
        (_, true) => options.exitcode.into(),
        _ => ExitCode::SUCCESS,
    })
}

/// Prints the reports and the verdict of one trace. Tells whether all of it was read.
fn check(path: &Path, args: &Args, options: &Options, spec: &Spec, reporter: &mut Reporter) -> Result<bool, String> {
    let mut check = Check::open(path, options.engine, spec, reporter)?;
    let outcome = check.run(args.all);
    let summary = check.finish();
    reporter.finish();
    outcome?;
    let verdict = match (reporter.violations(), summary.has_suppressed) {
        (0, false) => "conflict serializable",
        (0, true) => "only suppressed reports",
        _ => "not atomic",
    };
    let extent = if summary.is_complete {
        format!("{}, {}", counted(summary.events, "event"), counted(summary.transactions, "transaction"))
    } else {
        format!("stopped at event {}; --all goes on", summary.events)
    };
    print(&format!("{}: {verdict} ({extent})\n", summary.name))?;
    Ok(summary.is_complete)
}
