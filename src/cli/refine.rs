//! `aerodrome refine`: runs a program or checks a trace again and again, until a specification fits it.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use super::Outcome;
use super::flags::Settings;
use super::output::print;
use super::report::save;
use super::spec_flags::help;
use crate::config::options::{self, Options};
use crate::report::{Merged, Refinement, Style, logged_warnings};

#[derive(clap::Args)]
pub struct Args {
    /// A trace whose regions have names
    #[arg(required_unless_present = "program", conflicts_with = "program")]
    trace: Option<PathBuf>,
    /// Where to write the specification; a file that is there is kept as FILE.old
    #[arg(long, short, value_name = "FILE", default_value = "aerodrome.spec")]
    output: PathBuf,
    /// Stop after this many runs of the program in a row that drop nothing
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    quiet_runs: u32,
    #[arg(long, value_name = "FILE", help = help("suppressions"))]
    suppressions: Option<String>,
    /// A program built with `aerodrome cc`, or a java command with the agent, and its arguments
    #[arg(last = true)]
    program: Vec<OsString>,
}

pub fn run(args: Args) -> Outcome {
    let mut subject = Subject { args: &args, said: HashSet::new() };
    let mut refinement = Refinement::default();
    // A trace has one schedule, so one quiet pass settles it.
    let enough = if args.trace.is_some() { 1 } else { args.quiet_runs };
    let (mut runs, mut quiet) = (0, 0);
    while quiet < enough && !(quiet > 0 && refinement.is_stuck()) {
        let (spec, mut dropped) = (refinement.next_spec(), 0);
        for _ in 0..enough {
            let by_this_run = refinement.learn(subject.check(&spec)?);
            (runs, dropped) = (runs + 1, dropped + by_this_run);
            eprintln!("aerodrome: run {runs} dropped {by_this_run}");
            if !refinement.drops_mere_callers() {
                break;
            }
        }
        quiet = if dropped == 0 { quiet + 1 } else { 0 };
    }
    print(&refinement.text(Style::of(&std::io::stdout())))?;
    replace(&args.output, &refinement.spec())?;
    eprintln!("aerodrome: wrote {}", args.output.display());
    Ok(if refinement.is_stuck() { Options::default().exitcode.into() } else { ExitCode::SUCCESS })
}

/// The program or trace.
struct Subject<'a> {
    args: &'a Args,
    /// Warnings that have been passed on: every run would repeat them.
    said: HashSet<String>,
}

impl Subject<'_> {
    /// The violations of one run under `spec`.
    fn check(&mut self, spec: &str) -> Result<Merged, Box<dyn std::error::Error>> {
        let scratch = tempfile::tempdir().map_err(|error| format!("cannot make a temporary directory: {error}"))?;
        let (spec_path, json) = (scratch.path().join("spec"), scratch.path().join("json"));
        save(&spec_path, spec)?;
        match &self.args.trace {
            Some(trace) => self.check_trace(trace, &spec_path, &json)?,
            None => self.run_program(&spec_path, &json, scratch.path())?,
        }
        Ok(Merged::read(&[json])?)
    }

    fn check_trace(&mut self, trace: &Path, spec: &Path, json: &Path) -> Result<(), Box<dyn std::error::Error>> {
        if trace == Path::new("-") || (trace.exists() && !trace.is_file()) {
            return Err(format!("{}: the trace is read several times, so it must be a file", trace.display()).into());
        }
        let mut check = Command::new(std::env::current_exe()?);
        check.args(["check", "--all", "--spec"]).arg(spec).arg("--json").arg(json);
        if let Some(path) = &self.args.suppressions {
            check.arg("--suppressions").arg(path);
        }
        check.arg("--").arg(trace);
        let output = check.stdout(Stdio::null()).output()?;
        let messages = String::from_utf8_lossy(&output.stderr);
        if !output.status.success() && output.status.code() != Some(Options::default().exitcode.into()) {
            return Err(messages.trim().trim_start_matches("aerodrome: ").into());
        }
        messages.lines().for_each(|line| self.say(line));
        Ok(())
    }

    fn run_program(&mut self, spec: &Path, json: &Path, scratch: &Path) -> Result<(), Box<dyn std::error::Error>> {
        let mut settings = Settings::inherited()?;
        settings.set_default("provoke", "1");
        settings.set("exitcode", "0");
        settings.set("halt_on_error", "0");
        for (name, path) in [("spec", spec), ("json", json), ("log_path", &scratch.join("log"))] {
            settings.set(name, &path.to_string_lossy());
        }
        self.args.suppressions.iter().for_each(|path| settings.set("suppressions", path));
        let program = Path::new(&self.args.program[0]);
        let mut command = Command::new(program);
        command.args(&self.args.program[1..]).env(options::VARIABLE, settings.text()?);
        let status = command.stdin(Stdio::null()).stdout(std::io::stderr()).status();
        let status = status.map_err(|error| format!("cannot run {}: {error}", program.display()))?;
        // The runtime makes this file as it starts.
        if !json.exists() {
            let remedy = "build it with `aerodrome cc`, or give java the agent with -javaagent";
            return Err(format!("nothing was checked in {} ({status}); {remedy}", program.display()).into());
        }
        logged_warnings(scratch)?.iter().for_each(|warning| self.say(warning));
        if !status.success() {
            self.say(&format!("aerodrome: warning: the program failed ({status}); what it did not reach stays atomic"));
        }
        Ok(())
    }

    fn say(&mut self, warning: &str) {
        if self.said.insert(warning.into()) {
            eprintln!("{warning}");
        }
    }
}

/// Saves `spec`, and keeps what was there: the user may have edited it.
fn replace(path: &Path, spec: &str) -> Result<(), String> {
    if path.is_file() && std::fs::read(path).is_ok_and(|old| !old.is_empty() && old != spec.as_bytes()) {
        let old = path.with_added_extension("old");
        std::fs::copy(path, &old).map_err(|error| format!("cannot write {}: {error}", old.display()))?;
        eprintln!("aerodrome: kept the earlier file as {}", old.display());
    }
    save(path, spec)
}
