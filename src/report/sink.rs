//! Writes from inside a watched program without disturbing it: no descriptor is kept, and no signal is raised.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::mem::{ManuallyDrop, zeroed};
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::ptr::null_mut;

/// How long a full non-blocking pipe may hold the program up.
const PATIENCE_MS: i32 = 5000;

/// Somewhere to write.
pub enum Sink {
    Stream(Stream),
    /// Made if it is missing.
    File(PathBuf),
    /// Someone else's file: once they remove it, it stays removed.
    ExistingFile(PathBuf),
    /// `PATH.<pid>`.
    FilePerProcess(PathBuf),
}

impl Sink {
    /// The stream that `path` names, or else `file(path)`.
    pub fn named(path: &Path, file: fn(PathBuf) -> Sink) -> Sink {
        match path.to_str() {
            Some("stdout") => Sink::Stream(Stream::new(libc::STDOUT_FILENO)),
            Some("stderr") => Sink::stderr(),
            _ => file(path.into()),
        }
    }

    pub fn stderr() -> Sink {
        Sink::Stream(Stream::new(libc::STDERR_FILENO))
    }

    /// Appends `text(is_terminal)` in one write, so that the reports of several processes do not mix.
    /// The error names the file; a stream that is gone is no error, since there is nobody left to tell.
    pub fn write(&self, text: impl Fn(bool) -> String) -> Result<(), String> {
        let send = |file: &File| without_write_signals(|| write_all(file, text(file.is_terminal()).as_bytes()));
        let append = |path: &Path, create| {
            let sent = open(path, create).and_then(|file| send(&file));
            sent.map_err(|error| format!("cannot write to {}: {error}", path.display()))
        };
        match self {
            Sink::Stream(stream) => {
                stream.with_file(|file| drop(send(file)));
                Ok(())
            }
            Sink::File(path) => append(path, true),
            Sink::ExistingFile(path) => append(path, false),
            Sink::FilePerProcess(path) => {
                let mut path = path.clone().into_os_string();
                path.push(format!(".{}", std::process::id()));
                append(path.as_ref(), true)
            }
        }
    }
}

/// Standard output or error, as it was at start. The program may since have put its own data behind the descriptor.
pub struct Stream {
    descriptor: RawFd,
    identity: Option<(u64, u64)>,
    path: Option<PathBuf>,
}

impl Stream {
    fn new(descriptor: RawFd) -> Stream {
        let path = std::fs::read_link(format!("/proc/self/fd/{descriptor}")).ok().filter(|path| path.is_absolute());
        Stream { descriptor, identity: identity(&borrow(descriptor)), path }
    }

    fn with_file(&self, action: impl FnOnce(&File)) {
        let is_original = |file: &File| self.identity.is_some() && identity(file) == self.identity;
        let current = borrow(self.descriptor);
        if is_original(&current) || current.is_terminal() {
            action(&current);
        } else if let Some(file) = self.path.as_ref().and_then(|path| open(path, false).ok()).filter(is_original) {
            action(&file);
        }
    }
}

fn borrow(descriptor: RawFd) -> ManuallyDrop<File> {
    // SAFETY: the file is never closed, and calls on a descriptor that is not open only fail.
    ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor) })
}

fn identity(file: &File) -> Option<(u64, u64)> {
    file.metadata().ok().map(|status| (status.dev(), status.ino()))
}

fn open(path: &Path, create: bool) -> io::Result<File> {
    // Neither wait for a named pipe's reader nor become a daemon's controlling terminal.
    OpenOptions::new().append(true).create(create).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path)
}

fn write_all(mut file: &File, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match file.write(bytes) {
            Ok(0) => return Err(ErrorKind::WriteZero.into()),
            Ok(written) => bytes = &bytes[written..],
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock && may_have_room(file) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

fn may_have_room(file: &File) -> bool {
    let mut wanted = libc::pollfd { fd: file.as_raw_fd(), events: libc::POLLOUT, revents: 0 };
    // SAFETY: `wanted` is one valid entry.
    unsafe { libc::poll(&mut wanted, 1, PATIENCE_MS) != 0 }
}

/// Runs `write` and discards the signal that it raises on a closed pipe or at the file size limit.
fn without_write_signals(write: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    const SIGNALS: [(i32, i32); 2] = [(libc::EPIPE, libc::SIGPIPE), (libc::EFBIG, libc::SIGXFSZ)];
    // SAFETY: zero bytes are an empty signal set or a zero timeout, and every pointer is to a live local.
    unsafe {
        let [mut blocked, mut mask, mut pending, mut raised]: [libc::sigset_t; 4] = zeroed();
        for (_, signal) in SIGNALS {
            libc::sigaddset(&mut blocked, signal);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut mask);
        libc::sigpending(&mut pending);
        let result = write();
        let errno = result.as_ref().err().and_then(io::Error::raw_os_error);
        // A signal that was pending already is the program's own.
        if let Some(&(_, signal)) = SIGNALS.iter().find(|(cause, _)| Some(*cause) == errno)
            && libc::sigismember(&pending, signal) == 0
        {
            libc::sigaddset(&mut raised, signal);
            libc::sigtimedwait(&raised, null_mut(), &zeroed());
        }
        libc::pthread_sigmask(libc::SIG_SETMASK, &mask, null_mut());
        result
    }
}
