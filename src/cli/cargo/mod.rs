//! `cargo aerodrome`: builds a Rust project with checking built in, in a directory of its own, and runs or hunts it.

mod arguments;
pub mod compiler;
mod support;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use clap::ValueEnum;

use self::arguments::Arguments;
use super::flags::Settings;
use super::run::{self, child};
use super::{Outcome, hunt};
use crate::config::spec::Spec;
use crate::config::{channel, options};
use crate::hunt::plan;
use crate::report::Reporter;

const TARGET: &str = "x86_64-unknown-linux-gnu";
/// Those of `aerodrome hunt` that Cargo has no use for.
const HUNT_FLAGS: [&str; 4] = ["--json", "--time", "--baseline", "--suppressions"];
const TARGET_SELECTORS: [&str; 11] = [
    "--lib",
    "--bin",
    "--bins",
    "--example",
    "--examples",
    "--test",
    "--tests",
    "--bench",
    "--benches",
    "--all-targets",
    "--doc",
];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Action {
    /// Run the tests; one that has a violation fails
    Test,
    /// Run a program
    Run,
    /// Hunt in the tests, with nothing named. Takes --json, --time, --baseline and --suppressions too
    Hunt,
    /// Only build
    Build,
}

#[derive(clap::Args)]
pub struct Args {
    action: Action,
    /// What you would pass to Cargo
    #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
    arguments: Vec<OsString>,
}

pub fn run(args: Args) -> Outcome {
    // The parser drops a `--` that comes first, and Cargo needs it.
    let given = std::env::args_os().skip_while(|word| word != "cargo").skip(2);
    let mut arguments = Arguments::new(given.collect());
    match args.action {
        Action::Test => check("test", arguments),
        Action::Run => check("run", arguments),
        Action::Build => Ok(child::end_like(finish(cargo("build", arguments)?)?)),
        Action::Hunt => {
            let flags: Vec<_> = HUNT_FLAGS
                .into_iter()
                .filter_map(|flag| Some([flag.into(), arguments.take(flag)?]))
                .flatten()
                .collect();
            // Documentation tests would be compiled anew for each run.
            if !TARGET_SELECTORS.iter().any(|flag| arguments.has(flag)) {
                arguments.add("--tests");
            }
            let mut build = arguments.clone();
            build.add("--no-run");
            if !finish(cargo("test", build)?)?.success() {
                return Err("the tests did not build".into());
            }
            let command = [std::env::current_exe()?.into(), "cargo".into(), "test".into()];
            hunt::run(hunt::Args::parse(flags, command.into_iter().chain(arguments.into_words()))?)
        }
    }
}

/// A pattern need only match in one of the programs that Cargo runs.
fn check(subcommand: &str, arguments: Arguments) -> Outcome {
    let settings = Settings::inherited()?;
    let options = settings.options()?;
    let spec = Spec::load(&options)?;
    Reporter::new(&options)?;
    let runs_nothing = ["--no-run", "--help", "-h"].iter().any(|flag| arguments.has(flag));
    let mut command = cargo(subcommand, arguments)?;
    // Cargo runs each package's tests in that package's directory, so paths must be absolute.
    command.env(options::VARIABLE, settings.text()?);
    if runs_nothing || std::env::var_os(plan::VARIABLE).is_some() || spec.unmatched().next().is_none() {
        return Ok(child::end_like(finish(command)?));
    }
    let matches = tempfile::NamedTempFile::new().map_err(|error| format!("cannot make a temporary file: {error}"))?;
    command.env(channel::MATCH_FILE, matches.path());
    let status = finish(command)?;
    if status.success() && !run::warn_of_unmatched(&spec, matches.path())? {
        return Ok(super::BAD_INPUT.into());
    }
    Ok(child::end_like(status))
}

fn finish(cargo: Command) -> Result<std::process::ExitStatus, String> {
    child::run(cargo).map(|ended| ended.status).map_err(|error| format!("cannot run cargo: {error}"))
}

/// The program that the variable `name` chooses, as Cargo would find it.
fn tool(name: &str) -> Command {
    let chosen = std::env::var_os(name).or_else(|| std::env::var_os(format!("CARGO_BUILD_{name}")));
    Command::new(chosen.unwrap_or_else(|| name.to_lowercase().into()))
}

/// The standard output of `command`. Its messages go to the user.
fn output_of(command: &mut Command) -> Result<String, String> {
    let program = command.get_program().display().to_string();
    let output = command.stderr(Stdio::inherit()).output().map_err(|error| format!("cannot run {program}: {error}"))?;
    let text = String::from_utf8_lossy(&output.stdout).trim_end().to_owned();
    output.status.success().then_some(text).ok_or(format!("{program} failed with {}", output.status))
}

fn cargo(subcommand: &str, mut arguments: Arguments) -> Result<Command, String> {
    if let Some(other) = arguments.take("--target").filter(|target| target != TARGET) {
        return Err(format!("--target {} cannot work: the runtime is for {TARGET} only", other.display()));
    }
    let directory = match arguments.take("--target-dir") {
        Some(given) => std::path::absolute(given).map_err(|error| format!("--target-dir: {error}"))?,
        None => usual_target_directory(&arguments)?,
    };
    let directory = directory.join("aerodrome");
    let mut command = tool("CARGO");
    // With a target, Cargo tells the crates that run at build time from those that are checked.
    command.args([subcommand, "--target", TARGET, "--target-dir"]).arg(&directory);
    command.env("CARGO_BUILD_BUILD_DIR", &directory);
    // Link-time optimisation would hide the standard library's functions from what we link in.
    let profile = arguments.value("--profile").map(|name| name.to_string_lossy().to_uppercase().replace('-', "_"));
    for profile in ["DEV", "RELEASE", "TEST"].map(String::from).into_iter().chain(profile) {
        command.env(format!("CARGO_PROFILE_{profile}_LTO"), "off");
    }
    compiler::wrap(&mut command, &support::prepare(&directory)?);
    command.args(arguments.into_words());
    Ok(command)
}

fn usual_target_directory(arguments: &Arguments) -> Result<PathBuf, String> {
    let mut metadata = tool("CARGO");
    metadata.args(["metadata", "--no-deps", "--format-version=1"]);
    if let Some(manifest) = arguments.value("--manifest-path") {
        metadata.arg("--manifest-path").arg(manifest);
    }
    let metadata: serde_json::Value = serde_json::from_str(&output_of(&mut metadata)?).unwrap_or_default();
    let directory = metadata["target_directory"].as_str().ok_or("`cargo metadata` names no target directory")?;
    Ok(Path::new(directory).into())
}
