//! Builds programs and runs them.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use tempfile::TempDir;

pub const AERODROME: &str = env!("CARGO_BIN_EXE_aerodrome");
pub const COMPILERS: [(&str, &str); 2] = [("gcc", "g++"), ("clang", "clang++")];
pub const STRICT: [&str; 5] = ["-O2", "-Wall", "-Wextra", "-Werror", "-pthread"];

pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// `file.c:N`, of the first line that has `text`.
pub fn place_of(path: &str, text: &str) -> String {
    let line = std::fs::read_to_string(source(path)).unwrap().lines().position(|line| line.contains(text)).unwrap();
    format!("{}:{}", path.rsplit('/').next().unwrap(), line + 1)
}

/// Where cargo has put `libaerodrome.so` and `libaerodrome.a` for this test.
pub fn library_directory() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().into()
}

/// A command that is killed if it hangs, and unpacks the runtime under the build directory.
pub fn command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new("timeout");
    command.args(["--signal=KILL", "300"]).arg(program).env_remove("AERODROME_OPTIONS").env_remove("LD_LIBRARY_PATH");
    command.env("XDG_DATA_HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

/// Runs a command that has to find a bug by provocation, however busy the machine is. See `patient_clock.c`.
pub fn run_patiently(provoked: &mut Command) -> Ran {
    static CLOCK: LazyLock<Program> = LazyLock::new(|| {
        Program::build(command("gcc"), "tests/programs/patient_clock.c", &["-shared", "-fPIC"], false)
    });
    run(provoked.env("LD_PRELOAD", &CLOCK.path))
}

/// What a command did.
#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

impl Ran {
    #[track_caller]
    fn require(self, holds: bool, what: &str) -> Ran {
        assert!(
            holds,
            "expected {what}\nstatus {:?}\n--- stdout\n{}--- stderr\n{}",
            self.status, self.stdout, self.stderr
        );
        self
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Ran {
        let holds = self.status == Some(status);
        self.require(holds, &format!("status {status}"))
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Ran {
        let holds = self.stdout.contains(text);
        self.require(holds, &format!("{text:?} on stdout"))
    }

    /// Standard error has `text`, however many spaces part its words.
    #[track_caller]
    pub fn says(self, text: &str) -> Ran {
        let holds = self.stderr.split_whitespace().collect::<Vec<_>>().join(" ").contains(text);
        self.require(holds, &format!("{text:?} on stderr"))
    }

    #[track_caller]
    pub fn says_times(self, text: &str, times: usize) -> Ran {
        let holds = self.stderr.matches(text).count() == times;
        self.require(holds, &format!("{text:?} {times} times on stderr"))
    }

    #[track_caller]
    pub fn reports(self) -> Ran {
        self.exits(66).says("SUMMARY: AeroDrome: atomicity violation")
    }

    /// It succeeded, and said nothing but that only locks were checked.
    #[track_caller]
    pub fn stays_silent(self) -> Ran {
        let holds = self.stderr.lines().all(|line| line.contains("only locks"));
        self.require(holds, "silence").exits(0)
    }
}

/// A program in a directory of its own.
pub struct Program {
    pub directory: TempDir,
    pub path: PathBuf,
    /// Whether it needs `aerodrome run`.
    preloaded: bool,
}

/// `aerodrome cc` or `aerodrome c++`, as suits `file`.
pub fn checking_compiler((cc, cxx): (&str, &str), file: &str) -> Command {
    let mut command = command(AERODROME);
    command.arg(if file.ends_with(".cpp") { "c++" } else { "cc" }).env("AERODROME_CC", cc).env("AERODROME_CXX", cxx);
    command
}

impl Program {
    pub fn build(mut compiler: Command, file: &str, flags: &[&str], preloaded: bool) -> Program {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("program");
        run(compiler.args(STRICT).arg(source(file)).args(flags).arg("-o").arg(&path)).stays_silent();
        Program { directory, path, preloaded }
    }

    /// Built with `aerodrome cc`, by each compiler.
    pub fn instrumented(file: &str, flags: &[&str]) -> Vec<Program> {
        COMPILERS.map(|compiler| Program::build(checking_compiler(compiler, file), file, flags, false)).into()
    }

    /// Built by an ordinary compiler, against `library` if it needs one.
    pub fn ordinary(file: &str, library: &str, preloaded: bool) -> Program {
        Program::ordinary_with(file, library, &[], preloaded)
    }

    pub fn ordinary_with(file: &str, library: &str, more_flags: &[&str], preloaded: bool) -> Program {
        let directory = library_directory().display().to_string();
        let (include, library) = (format!("-I{}", source("include").display()), format!("-l:{library}"));
        let flags = [
            "-g",
            &include,
            "-Wl,--as-needed",
            &format!("-L{directory}"),
            &library,
            "-lm",
            &format!("-Wl,-rpath,{directory}"),
        ];
        let flags = [&flags, more_flags].concat();
        Program::build(command(if file.ends_with(".cpp") { "g++" } else { "gcc" }), file, &flags, preloaded)
    }

    /// To be checked by `aerodrome run`.
    pub fn preloaded(file: &str) -> Program {
        Program::ordinary(file, "libaerodrome.so", true)
    }

    pub fn in_every_mode(file: &str) -> Vec<Program> {
        Program::instrumented(file, &[]).into_iter().chain([Program::preloaded(file)]).collect()
    }

    pub fn command(&self, options: &str, arguments: &[&str]) -> Command {
        let mut command = command(if self.preloaded { AERODROME.as_ref() } else { self.path.as_os_str() });
        if self.preloaded {
            command.args(["run", "--"]).arg(&self.path);
        }
        command.args(arguments).env("AERODROME_OPTIONS", options).current_dir(&self.directory);
        command
    }

    pub fn run(&self, options: &str, arguments: &[&str]) -> Ran {
        run(&mut self.command(options, arguments))
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn is_preloaded(&self) -> bool {
        self.preloaded
    }
}
