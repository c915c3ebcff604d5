//! The native methods of the JVM agent's class `aerodrome.runtime.Native`. The agent itself is under `java/`.
//!
//! The JVM has a monitor of its own, whose keys the agent hands out.

mod events;
mod flags;
mod hunt;
mod names;
mod session;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

use crate::monitor::Monitor;

static MONITOR: OnceLock<&'static Monitor> = OnceLock::new();

/// Runs `work` once the monitor has started. A panic ends the checking, and never reaches the JVM.
#[inline]
fn guarded<T: Default>(work: impl FnOnce(&'static Monitor) -> T) -> T {
    let Some(&monitor) = MONITOR.get() else { return T::default() };
    catch_unwind(AssertUnwindSafe(|| work(monitor))).unwrap_or_else(|_| {
        monitor.stop("AeroDrome has a bug, described above");
        T::default()
    })
}
