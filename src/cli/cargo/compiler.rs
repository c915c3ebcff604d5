//! Stands between Cargo and rustc or rustdoc. It adds our flags to those that Cargo has worked out, so the user's stay,
//! wherever they were set.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use super::support::{self, Support};
use crate::cli::Outcome;

/// Hands on the user's own `RUSTC_WRAPPER`.
const USERS_WRAPPER: &str = "AERODROME_RUSTC_WRAPPER";

const INSTRUMENTING_FLAGS: [&str; 12] = [
    "-Zsanitizer=thread",
    "-Zexternal-clangrt",
    // The standard library was built without it.
    "-Cunsafe-allow-abi-mismatch=sanitizer",
    // Without this, `x += 1` is only a write.
    "-Cllvm-args=-tsan-instrument-read-before-write",
    // A function must keep its boundary and its name, to be a region or to be known as a lock.
    "-Zinline-mir=no",
    "-Zinline-llvm=no",
    "-Zmerge-functions=disabled",
    // Calls that the linker has made direct show their targets to the hunt's judge.
    "-Zrelax-elf-relocations=yes",
    // Reports need lines and names.
    "-Cdebuginfo=2",
    "-Cstrip=none",
    "-Csplit-debuginfo=off",
    "-Cforce-unwind-tables=yes",
];

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Args {
    /// The directory of the support files, rustc or rustdoc, and its arguments
    #[arg(allow_hyphen_values = true, trailing_var_arg = true, num_args = 2..)]
    words: Vec<OsString>,
}

/// Makes `cargo` compile through us.
pub fn wrap(cargo: &mut Command, support: &Support) {
    let theirs = std::env::var_os("RUSTC_WRAPPER").filter(|it| !it.is_empty() && !support::is_ours(Path::new(it)));
    cargo.envs(theirs.map(|wrapper| (USERS_WRAPPER, wrapper)));
    cargo.env("RUSTC_WRAPPER", support.rustc_wrapper()).env("RUSTDOC", support.rustdoc());
}

pub fn run(args: Args) -> Outcome {
    let [directory, compiler, arguments @ ..] = &args.words[..] else { return Err("expected a compiler".into()) };
    let is_rustdoc = Path::new(compiler).ends_with("rustdoc");
    let wrapper = std::env::var_os(USERS_WRAPPER).filter(|_| !is_rustdoc);
    let mut command = Command::new(wrapper.as_ref().unwrap_or(compiler));
    command.args(wrapper.is_some().then_some(compiler)).args(arguments);
    let has = |flag: &str| arguments.iter().any(|argument| argument == flag);
    // Build scripts and macros have no target. What a build script compiles to probe the compiler has no crate name.
    if has("--target") && std::env::var_os("CARGO_CRATE_NAME").is_some() {
        let linker_flags = Support::at(directory).linker_flags(has("--test") && !is_rustdoc)?;
        command.args(INSTRUMENTING_FLAGS).args(linker_flags.iter().map(|flag| format!("-Zpre-link-arg={flag}")));
        if std::env::var_os("RUSTC_BOOTSTRAP").is_none_or(|value| value != "1") {
            command.env("RUSTC_BOOTSTRAP", "1");
        }
    }
    let error = command.exec();
    Err(format!("cannot run {}: {error}", command.get_program().display()).into())
}
