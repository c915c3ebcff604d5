//! `aerodrome hunt`: finds atomicity bugs in whatever a command runs, with nothing named.

pub mod failure;
pub mod interrupt;
pub mod launch;
pub mod processes;
mod runs;
mod summary;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use self::launch::Launcher;
use self::runs::Runs;
use self::summary::Hidden;
use super::Outcome;
use super::flags::Settings;
use super::output::print;
use super::report::save;
use super::spec_flags::help;
use crate::config::options::Options;
use crate::hunt::findings::{self, has_same_cause};
use crate::hunt::search::Search;
use crate::report::{HuntVerdict, Merged, Story, Style, Suppressions, findings_as_json, findings_as_text};

#[derive(clap::Args)]
pub struct Args {
    /// Write the findings to this file, best first, for `replay`, `report` and --baseline
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Stop after this long and keep the findings; until then, try every window [default: about 20 runs]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time: Option<Duration>,
    /// How many runs of the command may overlap
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    jobs: u16,
    /// List the benign findings too
    #[arg(long)]
    all: bool,
    /// Fail only on findings that are not in this file from an earlier --json
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    #[arg(long, value_name = "FILE", help = help("suppressions"))]
    suppressions: Option<String>,
    /// Whatever runs your tests: a binary, ctest, a script, java, mvn test
    #[arg(required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

impl Args {
    /// As if `flags` and `command` had come on the command line.
    pub fn parse(flags: Vec<OsString>, command: impl Iterator<Item = OsString>) -> Result<Args, clap::Error> {
        let parser = <Args as clap::Args>::augment_args(clap::Command::new("hunt").no_binary_name(true));
        let words = flags.into_iter().chain(["--".into()]).chain(command);
        clap::FromArgMatches::from_arg_matches(&parser.try_get_matches_from(words)?)
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a number of seconds above 0")
}

pub fn run(args: Args) -> Outcome {
    let mut settings = Settings::inherited()?;
    args.suppressions.iter().for_each(|path| settings.set("suppressions", path));
    let options = settings.options()?;
    let suppressions = options.suppressions.as_deref().map(Suppressions::load).transpose()?.unwrap_or_default();
    let baseline = args.baseline.as_ref().map(|path| Merged::read(&[path])).transpose()?.unwrap_or_default();
    if let Some(path) = &args.json {
        // A bad path is found before there are findings to lose, and an earlier file stays whole until then.
        let opened = std::fs::File::options().create(true).append(true).open(path);
        opened.map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    if options.names_regions() {
        eprintln!("aerodrome: warning: a hunt names no functions, so the regions in AERODROME_OPTIONS are passed over");
    }

    let launcher = Launcher::new(args.command.clone(), settings)?;
    interrupt::listen();
    let (began, mut search) = (Instant::now(), Search::new(Runs::new(&launcher, args.jobs.into(), args.time)));
    let was_stopped = search.hunt().is_err();
    let runs = &search.runner;
    runs.finish();
    if let Some(error) = runs.error.clone().filter(|_| search.runs == 0) {
        return Err(error.into());
    }

    let mut hidden = Hidden::default();
    let (suppressed, stories): (Vec<_>, Vec<_>) =
        findings::stories(&search.catalogue).into_iter().partition(|story| suppressions.hides(story).is_some());
    hidden.suppressed = findings::fold(suppressed).len();
    let mut found = findings::fold(stories);
    store(&mut found, &args, search.plain_time.unwrap_or_default())?;
    // What was harmless then and is not now has changed, and is new.
    let known = || baseline.stories().filter(|story| story.verdict != Some(HuntVerdict::Benign));
    hidden.in_baseline = found.extract_if(.., |story| known().any(|old| has_same_cause(old, story))).count();

    print(&findings_as_text(&found, args.all, Style::of(&std::io::stdout())))?;
    runs.warnings.iter().chain(&runs.error).for_each(|warning| eprintln!("{warning}"));
    let has_agent = launcher.agent.is_some();
    let unchecked = summary::nothing_checked(&search, has_agent);
    for limit in summary::limits(&search, has_agent).iter().filter(|_| unchecked.is_none()) {
        print(&format!("Note: {limit}\n"))?;
    }
    let ending = was_stopped.then(|| if interrupt::has_come() { "interrupted" } else { "stopped early" });
    print(&summary::totals(&search, &found, &hidden, began.elapsed(), ending))?;
    match unchecked {
        Some(reason) if !found.iter().any(Story::shows_harm) => Err(reason.into()),
        _ => {
            unchecked.iter().for_each(|reason| eprintln!("aerodrome: {reason}"));
            Ok(if found.iter().any(Story::shows_harm) { Options::default().exitcode.into() } else { ExitCode::SUCCESS })
        }
    }
}

/// Gives each finding its replay command, and writes the file that it names. Without --json that is a temporary one.
fn store(found: &mut [Story], args: &Args, plain_time: Duration) -> Result<(), String> {
    let temporary = || {
        let file = tempfile::Builder::new().prefix("aerodrome-findings-").suffix(".json").tempfile();
        let kept = file.and_then(|file| Ok(file.keep()?.1));
        kept.inspect_err(|error| eprintln!("aerodrome: warning: cannot keep the findings for a replay: {error}")).ok()
    };
    let Some(path) = args.json.clone().or_else(|| found.iter().any(Story::shows_harm).then(temporary)?) else {
        return Ok(());
    };
    for story in found.iter_mut() {
        let replay = replay_command(&story.id, &path, &args.command);
        story
            .hunt
            .iter_mut()
            .for_each(|hunt| (hunt.replay, hunt.run_seconds) = (replay.clone(), plain_time.as_secs_f64()));
    }
    save(&path, &findings_as_json(found))
}

/// `None` if a word is not text that a shell could be given.
fn replay_command(id: &str, file: &Path, command: &[OsString]) -> Option<String> {
    let program = std::env::args_os().next()?;
    let ours = [program.as_os_str(), "replay".as_ref(), "--id".as_ref(), id.as_ref(), file.as_os_str(), "--".as_ref()];
    let words: Option<Vec<&str>> =
        ours.into_iter().chain(command.iter().map(AsRef::as_ref)).map(|it| it.to_str()).collect();
    shlex::try_join(words?).ok()
}
