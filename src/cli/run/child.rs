//! Stands between a program and whoever started us, and is as little in the way as a parent can be.

use std::io;
use std::mem::MaybeUninit;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitCode, ExitStatus};
use std::ptr::null_mut;

pub struct Ended {
    pub status: ExitStatus,
    /// Someone asked us to stop while it ran.
    pub was_signalled: bool,
}

/// Job control stops us together with the program, so that the shell sees it.
const LEFT_ALONE: [libc::c_int; 3] = [libc::SIGTSTP, libc::SIGTTIN, libc::SIGTTOU];
const STOP_REQUESTS: [libc::c_int; 4] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT];

/// Runs `command` to its end, and passes on the signals that are sent to us.
pub fn run(mut command: Command) -> io::Result<Ended> {
    let (mut watched, mut original) = (MaybeUninit::zeroed(), MaybeUninit::zeroed());
    // SAFETY: the sets are valid, this process has one thread, and the child calls only what is safe after a fork.
    unsafe {
        libc::sigfillset(watched.as_mut_ptr());
        LEFT_ALONE.iter().for_each(|&signal| _ = libc::sigdelset(watched.as_mut_ptr(), signal));
        libc::sigprocmask(libc::SIG_BLOCK, watched.as_ptr(), original.as_mut_ptr());
        let on_child = libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        let restore = move || {
            libc::signal(libc::SIGCHLD, on_child);
            libc::sigprocmask(libc::SIG_SETMASK, original.as_ptr(), null_mut());
        };
        command.pre_exec(move || {
            // SIGKILL is the one signal that we cannot pass on.
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            restore();
            Ok(())
        });
        let ended = command.spawn().and_then(|child| relay_until_exit(child, watched.assume_init_ref()));
        restore();
        ended
    }
}

fn relay_until_exit(mut child: std::process::Child, watched: &libc::sigset_t) -> io::Result<Ended> {
    let mut was_signalled = false;
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(Ended { status, was_signalled });
        }
        let mut info = MaybeUninit::<libc::siginfo_t>::zeroed();
        // SAFETY: zeroes are a valid `siginfo_t`, and the child has not been reaped, so its id is still its own.
        unsafe {
            let signal = libc::sigwaitinfo(watched, info.as_mut_ptr());
            let (info, pid) = (info.assume_init(), child.id() as libc::pid_t);
            was_signalled |= STOP_REQUESTS.contains(&signal);
            // What the terminal sends goes to the program anyway, and it has no use for its own signals back.
            if signal > 0 && info.si_code <= 0 && info.si_pid() != pid {
                libc::kill(pid, signal);
            }
        }
    }
}

/// Ends with the program's status or, if a signal killed it, by that signal.
pub fn end_like(status: ExitStatus) -> ExitCode {
    let Some(signal) = status.signal() else { return ExitCode::from(status.code().unwrap_or_default() as u8) };
    // SAFETY: these calls only end this process, without a core file that would overwrite the program's.
    unsafe {
        libc::prctl(libc::PR_SET_DUMPABLE, 0);
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
    ExitCode::from(128 + signal as u8)
}
