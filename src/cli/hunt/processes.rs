//! The processes of one run, and no others: those in its session, those with its plan in their environment, and all
//! that descend from either.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command};

use parking_lot::Mutex;

use crate::hunt::plan;

pub type Pid = libc::pid_t;

/// A process may fork while it is being killed, so killing is repeated, at most this often.
const KILL_ROUNDS: usize = 100;

/// The ids and sessions of the processes that were our children before the first run, as `server & exec aerodrome`
/// leaves them. Each run has a session of its own.
static INHERITED: Mutex<BTreeSet<Pid>> = Mutex::new(BTreeSet::new());
/// The first process of each run since the last [`end_orphans`]. Its status belongs to its [`Child`].
static LEADERS: Mutex<BTreeSet<Pid>> = Mutex::new(BTreeSet::new());

/// A line of `/proc/PID/stat`.
struct Status {
    pid: Pid,
    parent: Pid,
    session: Pid,
    is_dead: bool,
    /// In clock ticks, with those of the children that it has waited for.
    cpu_time: u64,
}

fn numbered_entries(directory: &str) -> impl Iterator<Item = Pid> + use<> {
    fs::read_dir(directory).into_iter().flatten().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
}

fn status(pid: Pid) -> Option<Status> {
    let line = fs::read(format!("/proc/{pid}/stat")).ok()?;
    // The name before these fields may hold anything.
    let fields = String::from_utf8_lossy(line.rsplit(|&byte| byte == b')').next()?).into_owned();
    let fields: Vec<&str> = fields.split_whitespace().collect();
    let has_no_threads = *fields.get(17)? == "1";
    Some(Status {
        pid,
        parent: fields[1].parse().ok()?,
        session: fields[3].parse().ok()?,
        is_dead: matches!(fields[0], "Z" | "X") && has_no_threads,
        cpu_time: fields[11..15].iter().filter_map(|ticks| ticks.parse::<u64>().ok()).sum(),
    })
}

/// Those for which `is_root` holds, and their descendants.
fn family(is_root: impl Fn(&Status) -> bool) -> Vec<Status> {
    let (mut members, mut others): (Vec<_>, Vec<_>) = numbered_entries("/proc").filter_map(status).partition(is_root);
    let mut known = 0;
    while known < members.len() {
        let parents: BTreeSet<Pid> = members[known..].iter().map(|member| member.pid).collect();
        known = members.len();
        members.extend(others.extract_if(.., |other| parents.contains(&other.parent)));
    }
    members
}

fn kill_all(members: impl Fn() -> Vec<Status>) {
    for _ in 0..KILL_ROUNDS {
        let alive: Vec<Pid> = members().iter().filter(|member| !member.is_dead).map(|member| member.pid).collect();
        if alive.is_empty() {
            return;
        }
        alive.into_iter().for_each(|pid| signal(pid, libc::SIGKILL));
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}

pub fn signal(pid: Pid, signal: libc::c_int) {
    // SAFETY: it takes no pointer, and the id is positive, so that it names one process.
    unsafe { libc::kill(pid, signal) };
}

pub fn signal_each_thread(pid: Pid, signal: libc::c_int) {
    for thread in numbered_entries(&format!("/proc/{pid}/task")) {
        // SAFETY: it takes no pointer.
        unsafe { libc::syscall(libc::SYS_tgkill, pid, thread, signal) };
    }
}

/// Makes the processes that a run abandons our children, so that [`end_orphans`] finds them.
pub fn adopt_orphans() {
    let us = std::process::id() as Pid;
    INHERITED.lock().extend(family(|status| status.pid == us).iter().flat_map(|status| [status.pid, status.session]));
    // SAFETY: it takes no pointer.
    unsafe { libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1) };
}

/// Ends whatever has outlived its run. No run may be going on.
pub fn end_orphans() {
    let (us, inherited) = (std::process::id() as Pid, INHERITED.lock());
    kill_all(|| family(|status| status.parent == us && !inherited.contains(&status.session)));
    LEADERS.lock().clear();
    reap_orphans();
}

/// Collects the orphans that have ended, as `init` would. A script may be waiting for its server to be gone.
pub fn reap_orphans() {
    let leaders = LEADERS.lock();
    // SAFETY: zeroes are a valid `siginfo_t`, with no process in it, and the status may be null.
    unsafe {
        loop {
            let mut ended: libc::siginfo_t = std::mem::zeroed();
            libc::waitid(libc::P_ALL, 0, &mut ended, libc::WEXITED | libc::WNOHANG | libc::WNOWAIT);
            let pid = ended.si_pid();
            if pid == 0 || leaders.contains(&pid) || libc::waitpid(pid, std::ptr::null_mut(), libc::WNOHANG) != pid {
                break;
            }
        }
    }
}

/// Starts `command` in a session of its own, so that what the terminal sends comes only to us.
pub fn spawn(command: &mut Command) -> std::io::Result<Child> {
    // SAFETY: the child calls only what is safe after a fork.
    unsafe {
        command.pre_exec(|| {
            libc::setsid();
            // We cannot end it ourselves if we are killed.
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        })
    };
    let mut leaders = LEADERS.lock();
    command.spawn().inspect(|child| _ = leaders.insert(child.id() as Pid))
}

pub struct Processes {
    leader: Pid,
    marker: Vec<u8>,
}

impl Processes {
    /// Those of a command that was started by [`spawn`], with `plan`.
    pub fn of(leader: u32, plan: &Path) -> Processes {
        let marker = [plan::VARIABLE.as_bytes(), b"=", plan.as_os_str().as_bytes()].concat();
        Processes { leader: leader as Pid, marker }
    }

    fn members(&self) -> Vec<Status> {
        let us = std::process::id() as Pid;
        let is_marked = |pid| {
            let environment = fs::read(format!("/proc/{pid}/environ")).unwrap_or_default();
            environment.split(|&byte| byte == 0).any(|entry| entry == self.marker)
        };
        family(|it| it.session == self.leader || (it.parent == us && is_marked(it.pid)))
    }

    pub fn alive(&self) -> BTreeSet<Pid> {
        self.members().iter().filter(|member| !member.is_dead).map(|member| member.pid).collect()
    }

    /// In clock ticks.
    pub fn cpu_time(&self) -> u64 {
        self.members().iter().map(|member| member.cpu_time).sum()
    }

    pub fn end(&self) {
        kill_all(|| self.members());
    }
}
