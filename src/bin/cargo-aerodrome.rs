//! What Cargo runs for `cargo aerodrome`. It hands over to `aerodrome cargo`.

use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    let beside = std::env::current_exe().map(|this| this.with_file_name("aerodrome"));
    let program = beside.ok().filter(|path| path.is_file()).unwrap_or("aerodrome".into());
    let mut arguments = std::env::args_os().skip(1).peekable();
    arguments.next_if(|first| first == "aerodrome");
    let error = Command::new(&program).arg("cargo").args(arguments).exec();
    eprintln!("cargo-aerodrome: cannot run {}: {error}", program.display());
    ExitCode::from(2)
}
