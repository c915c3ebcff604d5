//! Decides whether there may be leases. Taking one back needs `membarrier`, for which a seccomp filter may kill.

use std::fs::File;
use std::io::Read;
use std::sync::atomic::Ordering::Relaxed;

use super::Monitor;
use crate::config::options::Options;
use crate::sync::prepare_to_fence;

impl Monitor {
    /// Whether threads may take leases. Ask first while there is one thread, when the kernel answers at once.
    pub fn allows_leases(&self) -> bool {
        let may_fence = || self.settings.may_fence.load(Relaxed) && prepare_to_fence();
        !self.is_stopped() && self.memory.journals.open(may_fence)
    }

    /// From now on this process and its forks are checked without leases, and so without `membarrier`.
    pub fn give_up_leases(&self) {
        self.settings.may_fence.store(false, Relaxed);
        if !self.is_stopped() {
            self.memory.journals.close().unwrap_or_else(|reason| self.stop(reason));
        }
    }
}

/// Whether a process that is starting may try `membarrier`. Only the interposing runtime has a use for it.
pub fn may_fence(options: &Options) -> bool {
    options.membarrier.unwrap_or_else(|| cfg!(feature = "interpose") && !may_be_confined())
}

/// Whether the process may be under a filter that it or a launcher has installed. No filter can be read back, but only
/// a privileged manager of containers or services can install one without `NoNewPrivs`, and those do not kill for
/// `membarrier` by default.
fn may_be_confined() -> bool {
    let mut status = Vec::new();
    // Without `take` this would use `statx`. The loader has shown only that opening and reading are allowed.
    let is_read = File::open("/proc/self/status").and_then(|file| file.take(u64::MAX).read_to_end(&mut status)).is_ok();
    let has = |line: &[u8]| status.split(|&byte| byte == b'\n').any(|found| found == line);
    !is_read || (has(b"Seccomp:\t2") && has(b"NoNewPrivs:\t1"))
}
