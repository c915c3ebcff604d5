//! Runs the engine inside a program: per-thread state, metadata by address, regions and provocation.
//!
//! A front end makes one [`Monitor`], and a [`Thread`] for each thread or fiber. It must tell of operations in the
//! order in which they really happen: an acquire after locking, a release before unlocking, an atomic operation
//! through [`Thread::atomically`].

mod hunting;
mod labels;
mod locks;
mod memory;
pub mod pages;
mod provoke;
mod regions;
mod sandbox;
mod serial;
#[cfg(test)]
mod tests;
mod thread;
mod verdicts;
mod withdrawal;

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

pub use memory::{Interruption, Journal, PAGE_BYTES, Span};
pub use regions::RegionKind;
pub use thread::Thread;
pub use withdrawal::Disregard;

use crate::config::options::{self, Options};
use crate::config::spec::Spec;
use crate::engine::access::Label;
use crate::engine::epoch::MAX_THREADS;
use crate::hunt::live::{self as hunt, Hunt, SideStack};
use crate::hunt::plan::Plan;
use crate::report::Reporter;
use crate::sync::lock;

/// What the child of a fork keeps.
struct Settings {
    options: Options,
    spec: Spec,
    /// What a hunt asks of this run.
    plan: Option<Plan>,
    labels: labels::Labels,
    reporter: Mutex<Reporter>,
    side_stack: SideStack,
    may_fence: AtomicBool,
}

/// The checker of one address space.
pub struct Monitor {
    settings: &'static Settings,
    memory: memory::Memory,
    /// Stands in for the memory under `record=` and the other engines.
    serial: Option<serial::Serial>,
    /// Stands in for the engine in a hunt.
    hunt: Option<Hunt>,
    provoker: Option<provoke::Provoker>,
    handovers: locks::Handovers,
    pub infers_regions: bool,
    threads_made: AtomicU64,
    stopped: AtomicBool,
}

impl Monitor {
    /// A monitor that reports on the caller's own stack.
    pub fn new(options: Options) -> Result<&'static Monitor, String> {
        Monitor::with_side_stack(options, |work| work())
    }

    /// A monitor that holds the locks of its reporter and its labels only on `side_stack`.
    pub fn with_side_stack(mut options: Options, side_stack: SideStack) -> Result<&'static Monitor, String> {
        if options.help {
            eprint!("{}", options::help());
        }
        let plan = hunt::read_plan()?;
        if plan.is_some() {
            options = options.for_hunt();
        }
        if options.provoke {
            options.seed.get_or_insert_with(provoke::fresh_seed);
        }
        let (spec, reporter) = (Spec::load(&options)?, Mutex::new(Reporter::new(&options)?));
        let (labels, may_fence) = (labels::Labels::default(), sandbox::may_fence(&options).into());
        let settings = Settings { options, spec, plan, labels, reporter, side_stack, may_fence };
        Monitor::start(Box::leak(Box::new(settings)))
    }

    /// A fresh monitor for the child of a fork, where threads that are gone may have left this one half changed.
    pub fn forked(&self) -> Result<&'static Monitor, String> {
        lock(&self.settings.reporter).forked();
        Monitor::start(self.settings)
    }

    fn start(settings: &'static Settings) -> Result<&'static Monitor, String> {
        let options = &settings.options;
        Ok(Box::leak(Box::new(Monitor {
            settings,
            memory: memory::Memory::new()?,
            serial: serial::Serial::new(options)?,
            hunt: settings.plan.as_ref().map(|plan| Hunt::new(plan, settings.side_stack)),
            provoker: options.seed.filter(|_| options.provoke).map(provoke::Provoker::new),
            handovers: locks::Handovers::default(),
            infers_regions: options.infers_regions(),
            threads_made: AtomicU64::new(0),
            stopped: AtomicBool::new(false),
        })))
    }

    pub fn options(&self) -> &Options {
        &self.settings.options
    }

    pub fn spec(&self) -> &Spec {
        &self.settings.spec
    }

    /// Whether every event must be told, redundant or not.
    pub fn wants_every_event(&self) -> bool {
        self.serial.is_some()
    }

    /// The number for a thread that is about to be made. They count from 0.
    pub fn next_thread_number(&self) -> u64 {
        self.threads_made.fetch_add(1, Relaxed)
    }

    pub fn threads_made(&self) -> u64 {
        self.threads_made.load(Relaxed)
    }

    /// The state of a new thread, or `None` if checking has stopped.
    pub fn new_thread(&'static self, number: u64) -> Option<Thread> {
        let clock = self.memory.graph.spawn(number);
        if clock.is_none() {
            self.stop(&format!("more than {MAX_THREADS} threads are running or reached by an open region"));
        }
        clock.filter(|_| !self.is_stopped()).map(|clock| Thread::new(self, number, clock))
    }

    /// The label of the region with this name. It takes a lock: remember the answer.
    pub fn label(&self, name: &str) -> Label {
        self.on_side_stack(|| self.settings.labels.intern(name))
    }

    pub fn label_name(&self, label: Label) -> &str {
        self.settings.labels.name(label)
    }

    /// Runs heavy `work` on the side stack. It must not come back for more.
    pub fn on_side_stack<T>(&self, work: impl FnOnce() -> T) -> T {
        let (mut work, mut result) = (Some(work), None);
        (self.settings.side_stack)(&mut || result = work.take().map(|work| work()));
        result.expect("a side stack runs its work once")
    }

    pub fn with_reporter<T>(&self, work: impl FnOnce(&mut Reporter) -> T) -> T {
        self.on_side_stack(|| work(&mut lock(&self.settings.reporter)))
    }

    /// Writes a warning, once.
    pub fn warn(&self, message: &str) {
        self.with_reporter(|reporter| reporter.warn(message));
    }

    /// Checks nothing more, and says why. The program runs on.
    #[cold]
    pub fn stop(&self, reason: &str) {
        if !self.stopped.swap(true, Relaxed) {
            self.warn(&format!("{reason}; the rest of this run is not checked"));
        }
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    /// The exit status that the violations so far call for, in place of the program's own.
    pub fn exit_status(&self) -> Option<u8> {
        let violated = self.with_reporter(|reporter| reporter.violations() > 0);
        Some(self.options().exitcode).filter(|&status| violated && status != 0)
    }

    /// Completes the recording and writes the closing summary. Returns [`Monitor::exit_status`].
    pub fn finish(&self) -> Option<u8> {
        if let Some(serial) = &self.serial {
            serial.flush(self);
        }
        self.with_reporter(Reporter::finish);
        self.exit_status()
    }
}
