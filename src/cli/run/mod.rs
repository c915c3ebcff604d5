//! `aerodrome run`: preloads the runtime into a program and its children, and sums up what they found.

pub mod child;
mod program;

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus};

use super::flags::LiveFlags;
use super::mailbox::Mailbox;
use super::{BAD_INPUT, Outcome, runtime};
use crate::config::options::{self, Options};
use crate::config::{channel, spec::Spec};
use crate::report::{Merged, Reporter, Style, VIOLATION_FILE_VARIABLE, logged_warnings};

#[derive(clap::Args)]
pub struct Args {
    /// Run N times, provoked with a new seed each time, and merge the reports
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    runs: Option<u32>,
    #[command(flatten)]
    flags: LiveFlags,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true)]
    program: Vec<OsString>,
}

/// Where the processes of a run report back.
struct Replies {
    mailbox: Mailbox,
    violations: PathBuf,
    matches: PathBuf,
}

impl Replies {
    fn new() -> std::io::Result<Replies> {
        let mailbox = Mailbox::new("aerodrome-run-")?;
        Ok(Replies { violations: mailbox.file_to_append_to()?, matches: mailbox.file_to_append_to()?, mailbox })
    }
}

pub fn run(args: Args) -> Outcome {
    let mut settings = args.flags.settings()?;
    let options = settings.options()?;
    // Bad files are found here, once, and not by each process.
    let spec = Spec::load(&options)?;
    Reporter::new(&options)?;
    let has_agent = args.program.iter().map(|word| word.to_string_lossy()).any(|word| is_agent_flag(&word));
    if !has_agent {
        program::check(&args.program[0], &Spec::load(&options)?)?;
    }

    let replies = Replies::new().map_err(|error| format!("cannot make a temporary directory: {error}"))?;
    let preload = (!has_agent).then(preload).transpose()?;
    // Children show each other their own statuses; ours tells of violations.
    settings.set("exitcode", "0");
    if args.runs.is_some() {
        settings.set_default("provoke", "1");
        settings.set_default("log_path", &replies.mailbox.path().join("log").to_string_lossy());
    }
    let mut status = ExitStatus::default();
    for run in 0..args.runs.unwrap_or(1) {
        if let Some(seed) = options.seed {
            settings.set("seed", &seed.wrapping_add(run.into()).to_string());
        }
        let mut command = Command::new(&args.program[0]);
        command.args(&args.program[1..]).env(options::VARIABLE, settings.text()?);
        command.env(VIOLATION_FILE_VARIABLE, &replies.violations).env(channel::MATCH_FILE, &replies.matches);
        command.envs(preload.iter().map(|preload| ("LD_PRELOAD", preload)));
        let ended =
            child::run(command).map_err(|error| format!("cannot run {}: {error}", args.program[0].display()))?;
        status = if status.success() { ended.status } else { status };
        if ended.was_signalled {
            break;
        }
    }

    let found = Merged::read(&[&replies.violations])?;
    if args.runs.is_some() {
        logged_warnings(replies.mailbox.path())?.iter().for_each(|warning| say(warning));
        say(found.text(Style::of(&std::io::stderr())).trim_end());
    }
    let all_named = has_agent || sum_up(&spec, &replies.matches, &found)?;
    drop(replies);
    Ok(verdict(&options, &found, all_named).map_or_else(|| child::end_like(status), ExitCode::from))
}

/// The JVM agent has a runtime of its own, and the JVM's native locks are not what its user asks about.
fn is_agent_flag(word: &str) -> bool {
    word.starts_with("-javaagent:") && word.contains("aerodrome")
}

pub fn preload() -> Result<OsString, String> {
    let mut list = runtime::directory()?.join(runtime::LIBRARY).into_os_string();
    if let Some(theirs) = std::env::var_os("LD_PRELOAD").filter(|theirs| !theirs.is_empty()) {
        list.extend([":".as_ref(), theirs.as_os_str()]);
    }
    Ok(list)
}

/// A closed standard error must not change the status.
fn say(line: &str) {
    _ = std::io::Write::write_all(&mut std::io::stderr(), format!("{line}\n").as_bytes());
}

/// Writes the closing summary. False if some pattern matched nothing in any process.
fn sum_up(spec: &Spec, matches: &Path, found: &Merged) -> std::io::Result<bool> {
    let all_named = warn_of_unmatched(spec, matches)?;
    if fs::metadata(matches)?.len() == 0 {
        let outcome = if found.count() == 0 { "no violation; " } else { "" };
        say(&format!("AeroDrome: {outcome}{}", channel::LOCKS_ONLY));
    }
    Ok(all_named)
}

/// False if some pattern matches none of the functions in the file `matches`.
pub fn warn_of_unmatched(spec: &Spec, matches: &Path) -> std::io::Result<bool> {
    let matches = String::from_utf8_lossy(&fs::read(matches)?).into_owned();
    matches.lines().filter(|name| !name.is_empty()).for_each(|name| _ = spec.is_atomic(name));
    for pattern in spec.unmatched() {
        say(&format!("aerodrome: {}", channel::unmatched_message(pattern, !matches.is_empty())));
    }
    Ok(spec.unmatched().next().is_none())
}

/// Our exit status, if it is not to be the program's.
fn verdict(options: &Options, found: &Merged, all_named: bool) -> Option<u8> {
    let violated = found.count() > 0 && options.exitcode != 0;
    violated.then_some(options.exitcode).or((!all_named).then_some(BAD_INPUT))
}
