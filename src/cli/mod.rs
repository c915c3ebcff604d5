//! The `aerodrome` command: one file a subcommand.

mod allocator;
mod cargo;
mod cc;
mod check;
mod convert;
mod flags;
mod hunt;
mod mailbox;
mod manuals;
mod output;
mod refine;
mod replay;
mod report;
mod run;
mod runtime;
mod spec_flags;
mod stats;

use std::process::ExitCode;

pub use allocator::HugePages;
use clap::{Parser, Subcommand};

/// The exit status for bad input and bad usage.
const BAD_INPUT: u8 = 2;

/// A subcommand's exit status, or the message that explains why it could not run.
type Outcome = Result<ExitCode, Box<dyn std::error::Error>>;

/// A sanitizer for atomicity bugs: reports when a block meant to be atomic was not.
#[derive(Parser)]
#[command(name = "aerodrome", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Find atomicity bugs in whatever a command runs, with nothing named
    Hunt(hunt::Args),
    /// Make a finding of a hunt happen again, under a debugger too
    Replay(replay::Args),
    /// Compile and link C with checking built in; a drop-in CC. AERODROME_CC picks the compiler
    Cc(cc::Args),
    /// The same for C++; a drop-in CXX. AERODROME_CXX picks the compiler
    #[command(name = "c++")]
    Cxx(cc::Args),
    /// Test, run or hunt a Rust project with checking built in; also `cargo aerodrome`
    Cargo(cargo::Args),
    #[command(hide = true)]
    Rustc(cargo::compiler::Args),
    /// Check any program that uses pthreads, and its children, without rebuilding it
    Run(run::Args),
    /// Look for atomicity violations in traces
    Check(check::Args),
    /// Count the events, threads, locks, variables and transactions of traces
    Stats(stats::Args),
    /// Write a trace as STD, CSV or RapidBin, with a specification applied
    Convert(convert::Args),
    /// Infer which functions are atomic, and list the suspects that are not
    Refine(refine::Args),
    /// Merge the JSON files of many runs into text, SARIF or one web page
    Report(report::Args),
    /// Print the path of the runtime library, for LD_PRELOAD
    Runtime(runtime::Args),
    /// Write the man pages and the completions for bash, zsh and fish into a directory
    Manuals(manuals::Args),
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    run(Cli::parse().command).unwrap_or_else(|error| {
        eprintln!("aerodrome: {error}");
        ExitCode::from(BAD_INPUT)
    })
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Hunt(args) => hunt::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Cc(args) => cc::run(args, cc::Language::C),
        Command::Cxx(args) => cc::run(args, cc::Language::Cxx),
        Command::Cargo(args) => cargo::run(args),
        Command::Rustc(args) => cargo::compiler::run(args),
        Command::Run(args) => run::run(args),
        Command::Runtime(args) => runtime::run(args),
        Command::Manuals(args) => manuals::run(args),
        Command::Check(args) => check::run(args),
        Command::Stats(args) => stats::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Refine(args) => refine::run(args),
        Command::Report(args) => report::run(args),
    }
}
