//! Says what went unchecked: patterns that name nothing, functions whose boundaries are gone, code without hooks.

use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use crate::config::channel;
use crate::front::symbols::{Module, is_library_function};
use crate::monitor::Monitor;
use crate::report::{IDLE_IGNORE_HINT, Reporter};
use crate::sync::lock;

/// Touched only on the side stack.
struct Coverage {
    /// The modules in which an instrumented function has run.
    instrumented: Vec<Arc<Module>>,
    /// Set by `aerodrome run`, which judges the patterns over all its processes.
    match_file: Option<PathBuf>,
    /// The summary is written, or is the parent's to write.
    settled: bool,
}

static COVERAGE: Mutex<Coverage> = Mutex::new(Coverage { instrumented: Vec::new(), match_file: None, settled: false });

/// Whether the program has made a thread through our interposers.
pub static MADE_THREADS: AtomicBool = AtomicBool::new(false);

/// Whether some memory is freed without our knowing.
pub static MISSES_FREES: AtomicBool = AtomicBool::new(false);

pub fn start() {
    lock(&COVERAGE).match_file = std::env::var_os(channel::MATCH_FILE).map(PathBuf::from);
}

pub fn forked() {
    lock(&COVERAGE).settled = true;
}

/// A function of `module` has called its entry hook, which returns to `hook`. The first time, this checks the patterns
/// against the whole module, so that the warnings are out even if the program goes on to crash, and returns true.
pub fn saw_hooks_in(module: &Arc<Module>, hook: u64, monitor: &Monitor) -> bool {
    let (mut coverage, spec) = (lock(&COVERAGE), monitor.spec());
    if coverage.instrumented.iter().any(|known| Arc::ptr_eq(known, module)) {
        return false;
    }
    coverage.instrumented.push(module.clone());
    if spec.is_given() || monitor.is_hunting() {
        warn_of_async_functions(module, monitor);
    }
    let atomic = if spec.is_given() { atomic_functions(module, hook, monitor) } else { Vec::new() };
    let file = coverage.match_file.as_ref().and_then(|path| std::fs::File::options().append(true).open(path).ok());
    // If this fails, `aerodrome run` says that the patterns matched nothing.
    _ = file.map(|mut file| file.write_all((atomic.join("\n") + "\n").as_bytes()));
    true
}

/// A region belongs to a thread, and a task may go on in another after each `.await`.
fn warn_of_async_functions(module: &Module, monitor: &Monitor) {
    const SHOWN: usize = 3;
    let mut names = module.async_functions();
    names.retain(|name| !is_library_function(name) && (monitor.is_hunting() || monitor.spec().covers(name)));
    let more = names.split_off(names.len().min(SHOWN)).len();
    let more = if more == 0 { String::new() } else { format!(" and {more} more") };
    match names.join(", ") {
        names if names.is_empty() => {}
        names if monitor.is_hunting() => {
            monitor.warn(&format!("windows that span an `.await` are NOT seen, in the async functions {names}{more}"));
        }
        names => monitor.warn(&format!(
            "async functions are NOT checked: {names}{more}; move what must be atomic into an ordinary function"
        )),
    }
}

fn atomic_functions(module: &Module, hook: u64, monitor: &Monitor) -> Vec<String> {
    let spec = monitor.spec();
    if !module.has_symbol_table {
        monitor.warn(&format!(
            "{} is stripped, so only its exported functions can be atomic; link it without -s, and do not strip it",
            module.path.display()
        ));
    }
    let mut atomic = module.functions_with_hook(hook, |name| spec.covers(name));
    // Rust's standard library comes with its own functions inlined, and they may be called anything.
    for name in
        module.inlined_functions().into_iter().filter(|name| spec.singles_out(name) && !is_library_function(name))
    {
        monitor.warn(&format!(
            "{name} was inlined, and its inlined copies are NOT checked; compile with -fno-inline, mark it \
             __attribute__((noinline)), or put ae_begin and ae_end in it"
        ));
        atomic.push(name);
    }
    // These have had a warning of their own, which "matches nothing" would contradict.
    atomic.extend(module.async_functions().into_iter().filter(|name| !is_library_function(name)));
    atomic.retain(|name| spec.is_atomic(name));
    atomic
}

pub fn finish(monitor: &Monitor) {
    if MISSES_FREES.load(Relaxed) && monitor.with_reporter(|reporter| reporter.violations() > 0) {
        monitor.warn(
            "the program's allocator frees memory without our seeing it, so a report about a heap address may mix up \
             two objects; use glibc's allocator, or call ae_forget",
        );
    }
    let mut coverage = lock(&COVERAGE);
    if std::mem::replace(&mut coverage.settled, true) || monitor.is_hunting() {
        return;
    }
    if MADE_THREADS.load(Relaxed) {
        monitor.with_reporter(|reporter| warn_of_idle_ignores(reporter, &coverage.instrumented));
    }
    if coverage.match_file.is_some() {
        return;
    }
    for pattern in monitor.spec().unmatched() {
        monitor.warn(&channel::unmatched_message(pattern, !coverage.instrumented.is_empty()));
    }
    if coverage.instrumented.is_empty() && MADE_THREADS.load(Relaxed) {
        monitor.warn(channel::LOCKS_ONLY);
    }
}

/// Heap objects are named only when they are on a cycle, so a line for a field that exists is not idle.
fn warn_of_idle_ignores(reporter: &mut Reporter, instrumented: &[Arc<Module>]) {
    for module in instrumented {
        if reporter.has_idle_ignores() {
            module.for_each_field(|name| _ = reporter.ignores(name));
        }
    }
    reporter.warn_of_idle_ignores(if instrumented.is_empty() { "only locks were checked" } else { IDLE_IGNORE_HINT });
}
