//! Chooses the file that a process records to.
//!
//! A new run replaces the recording of an old one. But children inherit `record=FILE`, and must leave their
//! relatives' recordings alone: they take `FILE.<pid>`.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::{Note, VERSION, names_path};

/// More than the first or the last line of a names file takes.
const NOTE_BYTES: u64 = 512;

/// A time since boot in clock ticks and, to order what happens within one tick, the newest process id.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Moment(u64, u32);

impl Moment {
    pub fn now() -> Moment {
        let field = |path, index| Some(fs::read_to_string(path).ok()?.split_whitespace().nth(index)?.replace('.', ""));
        // The uptime is in seconds with two decimals, and a tick is a hundredth.
        let ticks = field("/proc/uptime", 0).and_then(|ticks| ticks.parse().ok());
        let newest = field("/proc/loadavg", 4).and_then(|pid| pid.parse().ok());
        Moment(ticks.unwrap_or(0), newest.unwrap_or(0))
    }
}

/// Tells a process from every other that has had its id.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Process {
    boot: String,
    pid: u32,
    started: u64,
}

impl Process {
    fn running(pid: u32) -> Option<Process> {
        let stat = fs::read(format!("/proc/{pid}/stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        // The fields after the command's name, which may hold anything: the state, and 19 later the start time.
        let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
        fields.next().filter(|&state| state != "Z")?;
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default().trim().into();
        Some(Process { boot, pid, started: fields.nth(18)?.parse().ok()? })
    }

    fn is_running(&self) -> bool {
        Process::running(self.pid).as_ref() == Some(self)
    }
}

/// Makes an empty recording at `wanted` or beside it, and returns the path of its trace.
pub fn claim(wanted: &Path) -> io::Result<PathBuf> {
    if fs::metadata(wanted).is_ok_and(|file| !file.is_file()) {
        return Err(io::Error::other("not a regular file"));
    }
    let pid = std::process::id();
    let me = Process::running(pid);
    let mut paths = (0..).map(|attempt| match attempt {
        0 => wanted.to_owned(),
        1 => beside(wanted, pid),
        _ => beside(&beside(wanted, pid), attempt),
    });
    if is_descendant(wanted) {
        paths.next();
    }
    loop {
        let path = paths.next().expect("there is always another number");
        let mut names = OpenOptions::new().read(true).append(true).create(true).open(names_path(&path))?;
        // Closing the file unlocks it. Where locks do not work, only a simultaneous start is at risk.
        _ = names.lock();
        if !is_in_use(&path, &names, me.as_ref()) {
            File::create(&path)?;
            names.set_len(0)?;
            let by = me.unwrap_or(Process { boot: String::new(), pid, started: 0 });
            names.write_all(Note::Recording { version: VERSION, by }.line().as_bytes())?;
            return Ok(path);
        }
    }
}

fn beside(path: &Path, number: u32) -> PathBuf {
    path.with_added_extension(number.to_string())
}

/// Whether this process was forked from one that records, or it or its parent has had to record beside `wanted`.
fn is_descendant(wanted: &Path) -> bool {
    static FIRST: AtomicU32 = AtomicU32::new(0);
    let pid = std::process::id();
    let records_beside = |pid| {
        let names = File::open(names_path(&beside(wanted, pid)));
        names.ok().and_then(|names| owner(&names)).is_some_and(|owner| owner.is_running())
    };
    FIRST.compare_exchange(0, pid, Relaxed, Relaxed).is_err_and(|first| first != pid)
        || records_beside(pid)
        || records_beside(std::os::unix::process::parent_id())
}

/// Whether the recording at `path` was still being made when this process started.
fn is_in_use(path: &Path, names: &File, me: Option<&Process>) -> bool {
    let Some(owner) = owner(names) else { return false };
    let is_empty = fs::metadata(path).map_or(true, |trace| trace.len() == 0);
    match me {
        // A wrapper that recorded nothing before its exec hands the file on.
        Some(me) if *me == owner => !is_empty,
        Some(me) => {
            let finished_later = |at| me.boot == owner.boot && Moment(me.started, me.pid) <= at;
            owner.is_running() || finish(names).is_some_and(finished_later)
        }
        // Without /proc there is no telling.
        None => true,
    }
}

fn owner(names: &File) -> Option<Process> {
    let line = BufReader::new(names.take(NOTE_BYTES)).lines().next()?.ok()?;
    let Note::Recording { by, .. } = serde_json::from_str(&line).ok()? else { return None };
    Some(by)
}

fn finish(mut names: &File) -> Option<Moment> {
    names.seek(SeekFrom::Start(names.metadata().ok()?.len().saturating_sub(NOTE_BYTES))).ok()?;
    let line = BufReader::new(names).split(b'\n').map_while(Result::ok).last()?;
    let Note::Finished { at, .. } = serde_json::from_slice(&line).ok()? else { return None };
    Some(at)
}
