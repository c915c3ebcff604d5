//! Ctrl-C and its kin end the hunt, and not this process: the findings so far are still to be told.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

static HAS_COME: AtomicBool = AtomicBool::new(false);

pub fn listen() {
    extern "C" fn note(_: libc::c_int) {
        HAS_COME.store(true, Relaxed);
    }
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        // SAFETY: the handler only stores to an atomic. A signal that we were started to ignore stays ignored.
        unsafe {
            if libc::signal(signal, note as *const () as libc::sighandler_t) == libc::SIG_IGN && signal == libc::SIGHUP
            {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

pub fn has_come() -> bool {
    HAS_COME.load(Relaxed)
}
