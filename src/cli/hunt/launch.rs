//! Runs the user's command once under a plan, with the runtime preloaded and the agent attached.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::processes::{self, Pid, Processes};
use super::{failure, interrupt};
use crate::cli::flags::Settings;
use crate::cli::mailbox::Mailbox;
use crate::cli::run::preload;
use crate::config::{channel, options};
use crate::hunt::log::{ProcessTrait, Record};
use crate::hunt::plan::{self, Plan};
use crate::report::logged_warnings;

const AGENT: &str = "aerodrome-agent.jar";
/// How often a run is looked at, to see whether it still uses the processor.
const LOOK: Duration = Duration::from_millis(500);
/// Less than this many clock ticks between two looks is only the timers of processes that wait.
const BUSY_TICKS: u64 = 2;
/// How long threads get to say where they are stuck.
const TIME_TO_ANSWER: Duration = Duration::from_millis(700);

/// When a run counts as hung.
#[derive(Clone, Copy)]
pub struct Patience {
    /// For this long without any use of the processor.
    idle: Duration,
    total: Duration,
}

impl Patience {
    /// For a command that takes `plain_time`, if that is known.
    pub fn for_command(plain_time: Option<Duration>) -> Patience {
        match plain_time {
            Some(time) => {
                Patience { idle: Duration::from_secs(2) + 2 * time, total: Duration::from_secs(20) + 20 * time }
            }
            None => Patience { idle: Duration::from_secs(30), total: Duration::MAX },
        }
    }

    /// For a command that has so far only failed, within `time`. It may need far longer to pass.
    pub fn for_failing_command(time: Duration) -> Patience {
        let Patience { idle, total } = Patience::for_command(Some(time));
        Patience { idle: idle.max(Duration::from_secs(10)), total: total.max(Duration::from_secs(300)) }
    }
}

pub enum Ending {
    Exited(ExitStatus),
    Hung,
    /// The hunt is over.
    Stopped,
}

/// What a run has left behind.
pub struct Launched {
    pub ending: Ending,
    pub time: Duration,
    pub records: Vec<Record>,
    pub output: String,
    pub warnings: Vec<String>,
}

pub struct Launcher {
    pub words: Vec<OsString>,
    settings: Settings,
    preload: OsString,
    /// The agent's jar, if there is one to be found.
    pub agent: Option<PathBuf>,
}

/// The files of one run.
pub struct RunFiles {
    mailbox: Mailbox,
    plan: PathBuf,
    log: PathBuf,
    /// Each process has a file in it.
    warnings: PathBuf,
}

impl RunFiles {
    pub fn new(mut plan: Plan) -> io::Result<RunFiles> {
        let mailbox = Mailbox::new("aerodrome-hunt-")?;
        let (path, log, warnings) = (mailbox.file_to_read()?, mailbox.file_to_append_to()?, mailbox.directory()?);
        plan.log.clone_from(&log);
        fs::write(&path, serde_json::to_vec(&plan)?)?;
        Ok(RunFiles { mailbox, plan: path, log, warnings })
    }

    /// A process that is killed may leave its last line cut short.
    pub fn records(&self) -> Vec<Record> {
        let log = fs::read(&self.log).unwrap_or_default();
        log.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok()).collect()
    }
}

/// In the install prefix or, for a command that was built in a checkout, in its `java/target`.
fn find_agent() -> Option<PathBuf> {
    let program = std::env::current_exe().ok()?;
    let above = program.parent()?.parent()?;
    let checkouts = above.parent().into_iter().chain([Path::new(env!("CARGO_MANIFEST_DIR"))]);
    let places =
        std::iter::once(above.join("share/java")).chain(checkouts.map(|checkout| checkout.join("java/target")));
    places.map(|place| place.join(AGENT)).find(|jar| jar.is_file())
}

impl Launcher {
    pub fn new(words: Vec<OsString>, settings: Settings) -> Result<Launcher, String> {
        processes::adopt_orphans();
        Ok(Launcher { words, settings, preload: preload()?, agent: find_agent() })
    }

    pub fn command(&self, files: &RunFiles) -> Result<Command, String> {
        let mut settings = self.settings.clone();
        settings.set("log_path", &files.warnings.join("log").to_string_lossy());
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).env(options::VARIABLE, settings.text()?);
        command.env(plan::VARIABLE, &files.plan).env("LD_PRELOAD", &self.preload);
        if let Some(agent) = &self.agent {
            let mut flags = std::env::var_os("JAVA_TOOL_OPTIONS").unwrap_or_default();
            flags.extend([" \"-javaagent:".as_ref(), agent.as_os_str(), "\"".as_ref()]);
            command.env("JAVA_TOOL_OPTIONS", flags);
        }
        Ok(command)
    }

    pub fn cannot_run(&self, error: &io::Error) -> String {
        format!("cannot run {}: {error}", self.words[0].display())
    }

    /// Runs the command with no input, until it ends, hangs, or the `deadline` or an interrupt comes. No process of the
    /// run is left afterwards.
    pub fn launch(&self, plan: Plan, patience: Patience, deadline: Option<Instant>) -> Result<Launched, String> {
        let no_files = |error| format!("cannot make temporary files: {error}");
        let files = RunFiles::new(plan).map_err(no_files)?;
        let output_path = files.mailbox.path().join("output");
        let output = File::options().create_new(true).append(true).open(&output_path).map_err(no_files)?;
        let mut command = self.command(&files)?;
        command.stdin(Stdio::null()).stdout(output.try_clone().map_err(no_files)?).stderr(output);
        let began = Instant::now();
        let mut child = processes::spawn(&mut command).map_err(|error| self.cannot_run(&error))?;
        let processes = Processes::of(child.id(), &files.plan);
        let (mut looked, mut was_busy, mut cpu_time) = (began, began, 0);
        let ending = loop {
            if let Some(status) = child.try_wait().map_err(|error| self.cannot_run(&error))? {
                break Ending::Exited(status);
            }
            if interrupt::has_come() || deadline.is_some_and(|deadline| Instant::now() > deadline) {
                break Ending::Stopped;
            }
            processes::reap_orphans();
            if looked.elapsed() > LOOK {
                let before = std::mem::replace(&mut cpu_time, processes.cpu_time());
                looked = Instant::now();
                was_busy = if cpu_time.abs_diff(before) >= BUSY_TICKS { looked } else { was_busy };
                if was_busy.elapsed() > patience.idle || began.elapsed() > patience.total {
                    ask_for_stacks(&processes, &files.records());
                    break Ending::Hung;
                }
            }
            std::thread::sleep((began.elapsed() / 50).clamp(Duration::from_micros(500), Duration::from_millis(20)));
        };
        let time = began.elapsed();
        processes.end();
        _ = child.wait();
        let warnings = logged_warnings(&files.warnings).unwrap_or_default().into_iter().collect();
        Ok(Launched { ending, time, records: files.records(), output: failure::read_output(&output_path), warnings })
    }
}

fn ask_for_stacks(processes: &Processes, records: &[Record]) {
    let having = |wanted| {
        let shown = records.iter().filter_map(|record| if let Record::Process(it) = record { Some(it) } else { None });
        shown.filter(|process| process.trait_shown == wanted).map(|process| process.pid as Pid).collect::<Vec<_>>()
    };
    let (jvms, threaded) = (having(ProcessTrait::Jvm), having(ProcessTrait::Threaded));
    for pid in processes.alive() {
        if jvms.contains(&pid) {
            processes::signal(pid, libc::SIGQUIT);
        } else if threaded.contains(&pid) {
            processes::signal_each_thread(pid, channel::stuck_signal());
        }
    }
    std::thread::sleep(TIME_TO_ANSWER);
}
