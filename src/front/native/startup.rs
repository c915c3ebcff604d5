//! Starts the runtime.

use std::ffi::c_int;
use std::sync::Once;

use super::exit::{self, exit_now};
use super::gate::gate;
use super::process::{self, install, monitor};
use super::{coverage, fork, side_stack, threads};
use crate::config::channel;
use crate::config::options::Options;
use crate::hunt::plan;
use crate::monitor::Monitor;

/// The exit status for bad options, as on the command line.
const BAD_INPUT: c_int = 2;

/// Starts the runtime, if it has not started. Bad options end the process: a run that checks something other than
/// what was asked for would be a silent miss.
#[inline]
pub fn start() {
    static STARTED: Once = Once::new();
    if monitor().is_none() && !gate().is_inside() {
        process::aside(|| STARTED.call_once(start_once));
    }
}

#[cold]
fn start_once() {
    let is_hunted = std::env::var_os(plan::VARIABLE).is_some();
    // A hunt gives a JVM the agent. The JVM's own locks are not what its user asks about.
    if is_hunted && std::env::current_exe().is_ok_and(|program| program.ends_with("java")) {
        return;
    }
    threads::watch_exits();
    side_stack::run(&mut || {
        let started = Options::from_environment().and_then(|mut options| {
            if !cfg!(feature = "interpose") {
                options.critical_sections.get_or_insert(false);
            }
            Monitor::with_side_stack(options, side_stack::run)
        });
        match started {
            Ok(monitor) => install(monitor),
            Err(error) => {
                eprintln!("AeroDrome: error: {error}");
                // `run` and `hunt` have checked the options, so the cause is this process's own, such as its user.
                if std::env::var_os(channel::MATCH_FILE).is_none() && !is_hunted {
                    exit_now(BAD_INPUT);
                }
                eprintln!("AeroDrome: warning: process {} is not checked", std::process::id());
            }
        }
        coverage::start();
    });
    fork::watch();
    exit::watch();
}
