//! `aerodrome replay`: forces the window of one finding again.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use super::Outcome;
use super::flags::Settings;
use super::hunt::failure::{UsualOutput, describe_hang};
use super::hunt::launch::{Ending, Launcher, Patience, RunFiles};
use super::hunt::{interrupt, processes};
use super::output::print;
use super::run::child;
use crate::config::options::Options;
use crate::hunt::log::{ProcessTrait, Record};
use crate::hunt::plan::Plan;
use crate::hunt::replay::{Replay, Replayed};
use crate::report::{Failure, Merged, Style, counted, findings_as_text, printable};

/// A command is run this often at most, until the violation happens.
const ATTEMPTS: u32 = 4;
/// These get the terminal, are run once, and may take as long as they like.
const DEBUGGERS: [&str; 7] = ["gdb", "lldb", "rust-gdb", "rust-lldb", "cgdb", "gdbserver", "jdb"];

#[derive(clap::Args)]
pub struct Args {
    /// The id of the finding, or the start of it [default: the first in the file]
    #[arg(long)]
    id: Option<String>,
    /// A file from `aerodrome hunt --json`
    file: PathBuf,
    /// The command that was hunted, or a debugger with it: gdb --args ./test
    #[arg(required = true, last = true)]
    command: Vec<OsString>,
}

pub fn run(args: Args) -> Outcome {
    let stored = Merged::read(&[&args.file])?;
    let (file, id) = (args.file.display(), args.id.as_deref().unwrap_or_default());
    let story = match stored.stories().filter(|story| story.id.starts_with(id)).collect::<Vec<_>>()[..] {
        [] if id.is_empty() => return Err(format!("{file} has no finding to replay").into()),
        [] => return Err(format!("{file} has no finding with the id {}", printable(id)).into()),
        [_, _, ..] if !id.is_empty() => {
            return Err(format!("{file} has several ids that start with {}", printable(id)).into());
        }
        [first, ..] => first,
    };
    let mut replay =
        Replay::of(story).ok_or_else(|| format!("{file}: only a finding of `aerodrome hunt` can be replayed"))?;
    let name = Path::new(&args.command[0]).file_name().unwrap_or_default().to_string_lossy().into_owned();
    let is_debugger = DEBUGGERS.iter().any(|debugger| name.split('-').next() == Some(debugger) || name == *debugger);
    let launcher = Launcher::new(args.command, Settings::inherited()?)?;
    let (mut runs, mut has_threads) = (0, false);
    let replayed = loop {
        let plan = replay.plan(runs);
        let (records, failure) = match is_debugger {
            true => (run_debugger(&launcher, plan)?, None),
            false => run_command(&launcher, plan, replay.plain_time())?,
        };
        runs += 1;
        has_threads |=
            records.iter().any(|it| matches!(it, Record::Process(it) if it.trait_shown == ProcessTrait::Threaded));
        let replayed = replay.judge(records, failure);
        if is_debugger || runs == ATTEMPTS || replay.is_complete(&replayed) {
            break replayed;
        }
    };

    let (function, runs) = (printable(&story.region.subject()), counted(runs.into(), "run"));
    let outcome = match replayed {
        Replayed::Again(story) => {
            print(&findings_as_text(&[*story], true, Style::of(&std::io::stdout())))?;
            print(&format!("AeroDrome: the violation in {function} happened again, within {runs}\n"))?;
            return Ok(Options::default().exitcode.into());
        }
        _ if !has_threads => return Err("nothing was checked: no process of the command ran a second thread".into()),
        Replayed::Harmless(reason) => {
            format!("the window in {function} was entered, and is harmless now. {}", printable(&reason))
        }
        Replayed::NotEntered => {
            format!("the window in {function} is still there, but no thread could get into it in {runs}")
        }
        Replayed::Gone => format!("the window in {function} is gone: no thread came to it in {runs}"),
    };
    print(&format!("AeroDrome: {outcome}\n"))?;
    Ok(ExitCode::SUCCESS)
}

fn run_debugger(launcher: &Launcher, plan: Plan) -> Result<Vec<Record>, String> {
    let files = RunFiles::new(plan).map_err(|error| format!("cannot make temporary files: {error}"))?;
    child::run(launcher.command(&files)?).map_err(|error| launcher.cannot_run(&error))?;
    Ok(files.records())
}

fn run_command(
    launcher: &Launcher,
    plan: Plan,
    plain_time: Duration,
) -> Result<(Vec<Record>, Option<Failure>), String> {
    interrupt::listen();
    let launched = launcher.launch(plan, Patience::for_command(Some(plain_time)), None)?;
    processes::end_orphans();
    eprint!("{}", launched.output);
    let failure = match launched.ending {
        Ending::Exited(status) => {
            (!status.success()).then(|| UsualOutput::default().describe(status, &launched.output))
        }
        Ending::Hung => Some(describe_hang(&launched.records, &launched.output)),
        Ending::Stopped => return Err("interrupted".into()),
    };
    Ok((launched.records, failure))
}
