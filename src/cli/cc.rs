//! `aerodrome cc` and `aerodrome c++`: the compiler's ThreadSanitizer instrumentation, linked to our runtime.

use std::ffi::{OsStr, OsString};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use super::{Outcome, runtime};
use crate::config::channel::with_wrapped_functions;

macro_rules! list {
    ($($($name:ident)+ => $handler:ident;)+) => {
        const WRAPPED: &[&str] = &[$($(stringify!($name)),+),+];
    };
}
with_wrapped_functions!(list);

/// With any of these, the compiler links no program or library.
const NO_LINK: [&str; 9] = ["-c", "-S", "-E", "-M", "-MM", "-fsyntax-only", "-r", "--precompile", "--analyze"];
/// Options whose next argument is not an input file.
const TAKE_A_VALUE: [&str; 16] = [
    "-o",
    "-x",
    "-I",
    "-D",
    "-U",
    "-L",
    "-MF",
    "-MT",
    "-MQ",
    "-include",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-Xlinker",
    "-target",
    "-mllvm",
];
const CXX_EXTENSIONS: [&str; 7] = ["cc", "cpp", "cxx", "c++", "C", "ii", "hpp"];
/// A response file may name others, this deep.
const MAX_NESTING: u32 = 8;

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Args {
    /// What you would pass to the compiler
    #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
    arguments: Vec<OsString>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    C,
    Cxx,
}

/// What a command line asks of the compiler.
#[derive(Default)]
struct Job {
    has_input: bool,
    /// C++ is not inlined at all: methods that are defined in their class count as `inline`, and are what people name.
    inlines_nothing: bool,
    stops_early: bool,
    /// It asks for another sanitizer or for coverage, whose runtime the compiler must link.
    needs_other_runtime: bool,
}

impl Job {
    fn read(&mut self, arguments: impl IntoIterator<Item = String>, nesting: u32) -> Result<(), String> {
        let mut arguments = arguments.into_iter();
        while let Some(argument) = arguments.next() {
            match argument.as_str() {
                "-static" | "-static-pie" => {
                    return Err(format!(
                        "{argument} cannot work: the runtime must come between the program and a shared libc"
                    ));
                }
                "-m32" | "-mx32" => return Err(format!("{argument} cannot work: the runtime is for x86-64 only")),
                "-fno-inline" => self.inlines_nothing = true,
                flag if flag.starts_with("-fsanitize=") || flag.starts_with("-fsanitize-coverage=") => {
                    self.needs_other_runtime |= flag != "-fsanitize=thread";
                }
                flag if NO_LINK.contains(&flag) => self.stops_early = true,
                flag if TAKE_A_VALUE.contains(&flag) => {
                    let language = arguments.next().filter(|_| flag == "-x").unwrap_or_default();
                    self.inlines_nothing |= language.starts_with("c++");
                    self.stops_early |= language.ends_with("-header");
                }
                flag if flag.starts_with('-') && flag != "-" => {}
                file if file.starts_with('@') && nesting < MAX_NESTING => {
                    let text = std::fs::read_to_string(&file[1..]).unwrap_or_default();
                    self.read(shlex::split(&text).unwrap_or_default(), nesting + 1)?;
                }
                file => {
                    let extension = file.rsplit_once('.').map_or("", |(_, extension)| extension);
                    self.has_input = true;
                    self.inlines_nothing |= CXX_EXTENSIONS.contains(&extension);
                    self.stops_early |= matches!(extension, "h" | "hpp");
                }
            }
        }
        Ok(())
    }
}

/// The compiler's command, and whether it is clang.
struct Compiler {
    words: Vec<String>,
    is_clang: bool,
}

impl Compiler {
    fn find(language: Language) -> Result<Compiler, String> {
        let (variable, default) =
            if language == Language::C { ("AERODROME_CC", "cc") } else { ("AERODROME_CXX", "c++") };
        let text = std::env::var(variable).ok().filter(|text| !text.trim().is_empty()).unwrap_or(default.into());
        let words = if Path::new(&text).is_file() { Some(vec![text.clone()]) } else { shlex::split(&text) };
        let words = words.filter(|words| !words.is_empty()).ok_or(format!("{variable} is not a command: {text}"))?;
        let version = Command::new(&words[0]).args(&words[1..]).arg("--version").output();
        let version = version.map_err(|error| format!("cannot run {text}: {error}; set {variable} to gcc or clang"))?;
        Ok(Compiler { words, is_clang: String::from_utf8_lossy(&version.stdout).contains("clang") })
    }

    /// These come first, so that the user's own flags can overrule them.
    fn instrumenting_flags(&self, runtime: &Path, job: &Job) -> Vec<OsString> {
        // Reports need lines. With -fexceptions, a C function's region ends when an exception or a cancellation passes.
        let mut flags = vec!["-g", "-fexceptions"];
        if self.is_clang {
            // The driver links the runtimes of all the sanitizers that it knows of, or of none.
            flags.extend(match job.needs_other_runtime {
                true => ["-Xclang", "-fsanitize=thread"],
                false => ["-fsanitize=thread", "-fno-sanitize-link-runtime"],
            });
            // Without these, `x++` is only a write, and 16-byte atomics go to libatomic unseen.
            flags.extend(["-mllvm", "-tsan-instrument-read-before-write", "-mcx16"]);
            flags.push(if job.inlines_nothing { "-fno-inline-functions" } else { "-finline-hint-functions" });
        } else {
            // A function must keep its boundary, its name and its own loads.
            flags.extend(["-fno-inline-functions", "-fno-inline-small-functions", "-fno-inline-functions-called-once"]);
            flags.extend(["-fno-partial-inlining", "-fno-ipa-icf", "-fno-ipa-sra", "-Wno-tsan"]);
            flags.extend(job.inlines_nothing.then_some("-fno-inline"));
        }
        let mut flags: Vec<OsString> = flags.into_iter().map(OsString::from).collect();
        // Expanded in place, these would touch memory without hooks.
        flags.extend(WRAPPED.iter().map(|name| format!("-fno-builtin-{name}").into()));
        flags.extend(["-idirafter".into(), runtime.join("include").into()]);
        if self.is_clang {
            flags.insert(0, "--start-no-unused-arguments".into());
            flags.push("--end-no-unused-arguments".into());
        } else {
            flags.push(joined("-specs=", &runtime.join(runtime::GCC_SPECS)));
        }
        flags
    }
}

fn joined(flag: &str, path: &Path) -> OsString {
    [OsStr::new(flag), path.as_os_str()].into_iter().collect()
}

/// The runtime is the first library, so that it comes before libc and before any allocator.
pub fn runtime_flags(runtime: &Path) -> Vec<OsString> {
    let (library, hooks) = (runtime.join(runtime::LIBRARY), runtime.join(runtime::HOOKS));
    let words = ["--push-state".as_ref(), "--no-as-needed".as_ref(), library.as_os_str(), "--pop-state".as_ref()];
    let for_others = runtime::copy_for_other_users(runtime).unwrap_or_else(|problem| {
        eprintln!("AeroDrome: warning: {problem}");
        None
    });
    let run_paths = [runtime].into_iter().chain(for_others.as_deref());
    let run_paths = run_paths.flat_map(|directory| ["-rpath".as_ref(), directory.as_os_str()]);
    let words = words.into_iter().chain([hooks.as_os_str()]).chain(run_paths);
    words.flat_map(|word| ["-Xlinker".into(), word.into()]).collect()
}

/// `argument`, unless it only asks for ThreadSanitizer, whose runtime would take the place of ours.
fn without_thread_sanitizer(argument: OsString) -> Result<Option<OsString>, String> {
    let Some(list) = argument.to_str().and_then(|flag| flag.strip_prefix("-fsanitize=")) else {
        return Ok(Some(argument));
    };
    if let Some(rival) = list.split(',').find(|name| ["address", "memory", "leak", "hwaddress"].contains(name)) {
        return Err(format!("-fsanitize={rival} cannot be combined with AeroDrome; make a separate build for it"));
    }
    let others: Vec<&str> = list.split(',').filter(|&name| name != "thread").collect();
    Ok((!others.is_empty()).then(|| format!("-fsanitize={}", others.join(",")).into()))
}

pub fn run(args: Args, language: Language) -> Outcome {
    let compiler = Compiler::find(language)?;
    let mut job = Job { inlines_nothing: language == Language::Cxx, ..Job::default() };
    job.read(args.arguments.iter().map(|argument| argument.to_string_lossy().into_owned()), 0)?;

    let mut command = Command::new(&compiler.words[0]);
    command.args(&compiler.words[1..]);
    if job.has_input {
        let runtime = runtime::directory()?;
        command.args(compiler.instrumenting_flags(&runtime, &job));
        if !job.stops_early {
            command.args(runtime_flags(&runtime)).args(WRAPPED.iter().map(|name| format!("-Wl,--wrap={name}")));
        }
    }
    for argument in args.arguments {
        command.args(without_thread_sanitizer(argument)?);
    }
    // Last, to overrule the user: fortified string functions are built-ins again.
    command.args(job.has_input.then_some("-U_FORTIFY_SOURCE"));
    Err(format!("cannot run {}: {}", compiler.words[0], command.exec()).into())
}
