//! Decides whether there may be leases. Taking one back needs `membarrier`, for which a seccomp filter may kill.

use std::fs::File;
use std::io::Read;
use std::sync::atomic::Ordering::Relaxed;

use super::Monitor;
use crate::sync::prepare_to_fence;

impl Monitor {
    /// Whether threads may take leases. Ask first while there is one thread, when the kernel answers at once.
    pub fn allows_leases(&self) -> bool {
        self.memory.journals.open(|| {
            !self.settings.has_given_up_leases.load(Relaxed)
                && self.options().membarrier.unwrap_or_else(|| !may_be_confined())
                && prepare_to_fence()
        })
    }

    /// From now on this process and its forks are checked without leases, and so without `membarrier`.
    pub fn give_up_leases(&self) {
        self.settings.has_given_up_leases.store(true, Relaxed);
        self.memory.journals.close().unwrap_or_else(|reason| self.stop(reason));
    }
}

/// Whether the process may be under a filter that it or a launcher has installed. No filter can be read back, but only
/// a privileged manager of containers or services can install one without `NoNewPrivs`, and theirs allow `membarrier`.
fn may_be_confined() -> bool {
    let mut status = Vec::new();
    // Read whole, a file is first asked for its size, by a system call that the loader has not been seen to survive.
    let is_read = File::open("/proc/self/status").and_then(|file| file.take(u64::MAX).read_to_end(&mut status)).is_ok();
    let has = |line: &[u8]| status.split(|&byte| byte == b'\n').any(|found| found == line);
    !is_read || (has(b"Seccomp:\t2") && has(b"NoNewPrivs:\t1"))
}
