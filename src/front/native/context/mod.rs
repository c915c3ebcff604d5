//! A native thread or fiber: turns a hook's raw arguments into an event with a site.

#[cfg(feature = "interpose")]
mod annotators;
pub mod atomics;
mod calls;
mod hunting;
mod ignoring;
mod lifetime;
#[cfg(feature = "interpose")]
pub mod openmp;
mod primitives;

#[cfg(feature = "interpose")]
pub use annotators::Annotator;
pub use ignoring::Ignoring;
pub use primitives::Primitive;
use rustc_hash::FxHashMap;

use self::atomics::{Atomics, Change, Operation};
use self::calls::Calls;
use self::hunting::Whereabouts;
use self::ignoring::HiddenHolds;
use super::names::{self, Chain, NativeNames};
use super::process;
use crate::engine::access::{Label, Op, Site};
use crate::monitor::{Journal, RegionKind, Thread};
use crate::report::Names;

/// A longer access may cover more than the variable at its start, so no suppression applies to it.
const LARGEST_SCALAR: u64 = 16;
/// A cache that has grown to this many entries starts over.
const CACHE_LIMIT: usize = 1 << 14;

/// The hooks in users' programs know how it starts: see `front/interpose/linked`.
#[repr(C)]
pub struct Context {
    /// The thread's, while it may list a page. Without one the hooks give up sooner.
    pub journal: Option<&'static Journal>,
    pub calls: Calls,
    pub thread: Thread,
    /// The numbers by which other threads may join this one.
    pub tokens: Vec<u64>,
    /// The start and size of the stack, with the thread-local variables: glibc will give both to a later thread.
    pub stack: Option<(u64, u64)>,
    pub whereabouts: Option<Box<Whereabouts>>,
    atomics: Atomics,
    /// Outermost first.
    primitives: Vec<primitives::Running>,
    sites: FxHashMap<Chain, Site>,
    labels: FxHashMap<Box<[u8]>, Label>,
    /// Whether each address is left out by a suppression. `None` if no suppression does such a thing.
    ignored: Option<FxHashMap<u64, bool>>,
    ignoring: Ignoring,
    hidden_holds: HiddenHolds,
    /// Whether `ignored` or `ignoring` may leave an event out. Every event then takes the general path.
    is_selective: bool,
    /// What is known of the places that have called an annotation.
    #[cfg(feature = "interpose")]
    annotators: FxHashMap<u64, Annotator>,
    /// The task that libgomp is running on this thread.
    #[cfg(feature = "interpose")]
    pub openmp_task: openmp::Task,
}

impl Context {
    pub fn new(thread: Thread) -> Box<Context> {
        let ignores_any = thread.monitor().with_reporter(|reporter| reporter.ignores_any());
        Box::new(Context {
            tokens: vec![thread.number()],
            journal: None,
            thread,
            calls: Calls::default(),
            stack: None,
            whereabouts: None,
            atomics: Atomics::default(),
            primitives: Vec::new(),
            sites: FxHashMap::default(),
            labels: FxHashMap::default(),
            ignored: ignores_any.then(FxHashMap::default),
            ignoring: Ignoring::default(),
            hidden_holds: HiddenHolds::default(),
            is_selective: ignores_any,
            #[cfg(feature = "interpose")]
            annotators: FxHashMap::default(),
            #[cfg(feature = "interpose")]
            openmp_task: Default::default(),
        })
    }

    #[inline]
    pub fn may_go_on(&self) -> bool {
        #[cfg(feature = "interpose")]
        if super::allocator::is_exhausted() {
            process::stop("out of memory");
        }
        !self.thread.monitor().is_stopped()
    }

    /// Moves to the current monitor if a fork has replaced this context's. False if checking has stopped.
    pub fn follow_fork(&mut self) -> bool {
        let Some(monitor) = process::monitor().filter(|&new| !std::ptr::eq(new, self.thread.monitor())) else {
            return true;
        };
        let Some(thread) = self.thread.forked(monitor, &self.names(0)) else { return false };
        (self.journal, self.tokens) = (None, vec![thread.number()]);
        // Dropping it would touch the old monitor.
        std::mem::forget(std::mem::replace(&mut self.thread, thread));
        true
    }

    #[inline]
    pub fn names(&self, pc: u64) -> NativeNames {
        NativeNames { pc, instrumented: !self.calls.is_empty() }
    }

    /// The site of a hook, with its callers.
    #[inline(always)]
    pub fn deep_site(&mut self, pc: u64) -> Site {
        Context::known_site(&self.calls, &self.sites, pc).unwrap_or_else(|| self.new_site(self.calls.chain(pc)))
    }

    /// The same, if it has been asked for before.
    #[inline(always)]
    fn known_site(calls: &Calls, sites: &FxHashMap<Chain, Site>, pc: u64) -> Option<Site> {
        match calls.chain(pc) {
            [site, 0, _] => Some(Site(site)),
            chain => sites.get(&chain).copied(),
        }
    }

    #[cold]
    fn new_site(&mut self, chain: Chain) -> Site {
        *self.sites.entry(chain).or_insert_with(|| names::site_of(chain))
    }

    #[inline]
    pub fn ignoring(&self) -> Ignoring {
        self.ignoring
    }

    pub fn change_ignoring<T>(&mut self, change: impl FnOnce(&mut Ignoring) -> T) -> T {
        let result = change(&mut self.ignoring);
        self.is_selective = self.ignored.is_some() || self.ignoring.covers_anything();
        result
    }

    /// The journal that the hooks may append to, which they do without asking what is ignored.
    #[inline]
    pub fn journal_for_hooks(&self) -> Option<&'static Journal> {
        self.thread.tracker.journal_in_use().filter(|_| !self.is_selective)
    }

    #[inline]
    fn ignores(&mut self, address: u64, size: u64) -> bool {
        self.is_selective
            && (self.ignoring.covers_accesses() || (size <= LARGEST_SCALAR && self.is_suppressed(address)))
    }

    #[inline]
    fn ignores_synchronisation(&self) -> bool {
        self.is_selective && self.ignoring.covers_synchronisation()
    }

    #[inline(never)]
    fn is_suppressed(&mut self, address: u64) -> bool {
        let (monitor, names) = (self.thread.monitor(), self.names(0));
        let Some(cache) = self.ignored.as_mut().filter(|_| names::may_have_name(address)) else { return false };
        if cache.len() >= CACHE_LIMIT {
            cache.clear();
        }
        let look_up = || monitor.with_reporter(|reporter| reporter.ignores(&names.object(Op::Read, address)));
        *cache.entry(address).or_insert_with(look_up)
    }

    /// A plain read or write.
    #[inline(always)]
    pub fn access(&mut self, op: Op, address: u64, size: u64, pc: u64) {
        if !self.ignores(address, size) {
            if self.thread.is_hunted() {
                return self.hunt_access(op, address, size, pc);
            }
            // Hooks would log the variables that are to be left out.
            self.thread.allow_shortcuts(cfg!(feature = "interpose") && self.ignored.is_none());
            self.thread.access(op, address, size, Site(self.calls.site(pc)), &self.names(pc));
        } else {
            self.thread.tracker.check_quiescence_if_due();
        }
    }

    /// The same, as far as it is quickly done. See `Tracker::try_access`.
    #[inline]
    pub fn try_access(&mut self, op: Op, address: u64, size: u64, pc: u64) -> u64 {
        let site = Site(self.calls.site(pc));
        if self.is_selective { 0 } else { self.thread.tracker.try_access(op, address, size, site) }
    }

    /// The same, if the thread's journal lists the page.
    #[inline]
    pub fn try_log(&self, op: Op, address: u64, size: u64, pc: u64) -> bool {
        !self.is_selective && self.thread.tracker.try_log_listed(op, address, size, Site(self.calls.site(pc)))
    }

    /// An atomic operation, which is performed unless checking stops. `predict` tells what it would do now.
    #[inline]
    pub fn atomically(
        &mut self,
        operation: Operation,
        predict: impl Fn() -> Change,
        mut perform: impl FnMut() -> Change,
    ) {
        if !self.primitives.is_empty() && self.perform_in_primitive(operation, &mut perform) {
            return;
        }
        if self.ignores(operation.word.address, operation.word.size) {
            perform();
        } else {
            self.interpret(operation, predict, perform);
        }
    }

    /// An operation on a semaphore, a barrier or a thread.
    pub fn synchronise(&mut self, op: Op, key: u64, pc: u64) {
        self.on_lock(key, pc, |thread, site, names| thread.access(op, key, 1, site, names));
    }

    #[inline(always)]
    pub fn acquire(&mut self, lock: u64, shared: bool, pc: u64) {
        if self.ignores_synchronisation() {
            return self.hidden_holds.add(lock);
        }
        if self.thread.is_hunted() {
            self.locate_hold(lock, pc);
        }
        self.on_lock(
            lock,
            pc,
            #[inline(always)]
            |thread, site, names| thread.acquire(lock, shared, site, names),
        );
    }

    #[inline(always)]
    pub fn release(&mut self, lock: u64, pc: u64) {
        if (self.is_selective || !self.hidden_holds.is_empty()) && self.hides_release(lock) {
            return;
        }
        self.on_unsuppressed_lock(
            lock,
            pc,
            #[inline(always)]
            |thread, site, names| thread.release(lock, site, names),
        );
    }

    /// A hold is seen to end if it was seen to begin. An annotated lock may have the address of the lock inside it, and
    /// so have a hold of each kind.
    fn hides_release(&mut self, lock: u64) -> bool {
        match self.ignores_synchronisation() {
            true => self.hidden_holds.remove(lock) || !self.thread.holds(lock),
            false => !self.thread.holds(lock) && self.hidden_holds.remove(lock),
        }
    }

    /// The thread is about to wait on `condition`, letting go of `lock`.
    pub fn wait_on_condition(&mut self, condition: u64, lock: u64, is_timed: bool, pc: u64) {
        if self.thread.is_hunted() {
            self.provoke(condition, pc);
            self.thread.wait_on_condition(condition, lock, is_timed, &self.names(pc));
        }
        self.begin_wait(lock, pc);
    }

    /// See [`Thread::begin_wait`].
    pub fn begin_wait(&mut self, lock: u64, pc: u64) {
        if self.thread.is_hunted() {
            self.approach(lock, pc, false);
        }
        self.on_lock(lock, pc, |thread, site, names| thread.begin_wait(lock, site, names));
    }

    pub fn end_wait(&mut self, lock: u64, pc: u64) {
        self.on_lock(lock, pc, |thread, site, names| thread.end_wait(lock, site, names));
    }

    /// See [`Thread::try_acquire`].
    #[inline]
    pub fn try_acquire(&mut self, lock: u64, pc: u64) -> bool {
        !self.is_selective && self.thread.try_acquire(lock, || Context::known_site(&self.calls, &self.sites, pc))
    }

    /// See [`Thread::try_release`].
    #[inline(always)]
    pub fn try_release(&mut self, lock: u64, pc: u64) -> bool {
        !self.is_selective
            && Context::known_site(&self.calls, &self.sites, pc).is_some_and(|site| self.thread.try_release(lock, site))
    }

    /// Runs `event` with the site and names of an operation on `lock`, unless it is ignored.
    #[inline(always)]
    pub fn on_lock(&mut self, lock: u64, pc: u64, event: impl FnOnce(&mut Thread, Site, &dyn Names)) {
        if !self.ignores_synchronisation() {
            self.on_unsuppressed_lock(lock, pc, event);
        }
    }

    #[inline(always)]
    fn on_unsuppressed_lock(&mut self, lock: u64, pc: u64, event: impl FnOnce(&mut Thread, Site, &dyn Names)) {
        if !(self.is_selective && self.is_suppressed(lock)) {
            let (site, names) = (self.deep_site(pc), self.names(pc));
            event(&mut self.thread, site, &names);
        }
    }

    /// The thread is about to lock `object`, wait for it, or operate on it.
    #[inline(always)]
    pub fn provoke(&mut self, object: u64, pc: u64) {
        if !self.thread.is_provoked() || self.ignores_synchronisation() {
            return;
        }
        if self.thread.is_hunted() {
            self.approach(object, pc, true);
        } else {
            let site = self.deep_site(pc);
            self.thread.provoke(object, site);
        }
    }

    pub fn forget(&mut self, address: u64, size: u64) {
        self.thread.forget(address, size, &self.names(0));
        names::forget_names(address, size);
    }

    /// Whether [`Context::forget`] would find nothing to do.
    #[inline(always)]
    pub fn knows_nothing_of(&self, address: u64, size: u64) -> bool {
        // A thread that holds locks may be freeing one.
        !names::any_named() && !self.thread.holds_any() && self.thread.tracker.knows_nothing_of(address, size)
    }

    /// The thread goes unwatched for a while, so nothing that it has open can be trusted to close.
    pub fn lose_track(&mut self, pc: u64) {
        self.thread.wind_up(&self.names(pc));
        self.calls = Calls::default();
    }

    /// The thread is over. If it never came out of an ignored stretch, it went unchecked from there on.
    pub fn warn_if_ignoring(&self) {
        if self.ignoring.covers_anything() && self.primitives.is_empty() {
            self.thread.monitor().warn(
                "a thread ended after an annotation such as __tsan_mutex_pre_lock or AnnotateIgnoreReadsBegin without \
                 its counterpart, and was not checked from there on",
            );
        }
    }

    pub fn name_object(&mut self, address: u64, size: u64, name: &str) {
        names::name_object(address, size, name);
        self.ignored.iter_mut().for_each(FxHashMap::clear);
    }

    pub fn label(&mut self, name: &[u8]) -> Label {
        if let Some(&label) = self.labels.get(name) {
            return label;
        }
        let label = self.thread.monitor().label(&String::from_utf8_lossy(name));
        if self.labels.len() >= CACHE_LIMIT {
            self.labels.clear();
        }
        self.labels.insert(name.into(), label);
        label
    }

    /// Begins a region that the user named.
    pub fn begin(&mut self, kind: RegionKind, label: Label, pc: u64) {
        self.thread.begin(kind, label, Site(self.calls.site(pc)), &self.names(pc));
        self.calls.note_begin();
    }

    /// False if no such region is open.
    pub fn end(&mut self, kind: RegionKind, pc: u64) -> bool {
        let ended = self.thread.end(kind, Site(self.calls.site(pc)), &self.names(pc));
        if ended {
            self.calls.note_end();
        }
        ended
    }

    /// Enters an atomic function, if [`Thread::try_begin`] can.
    #[inline]
    pub fn try_enter_region(&mut self, label: Label, returns_to: u64, pc: u64, stack: u64) -> bool {
        let has_begun = self.calls.has_room() && self.thread.try_begin(RegionKind::Function, label, Site(pc));
        if has_begun {
            self.calls.push(returns_to, stack, false, true);
            self.calls.note_begin();
        }
        has_begun
    }

    /// Returns from one, if [`Thread::try_end`] can.
    #[inline]
    pub fn try_leave_region(&mut self, stack: u64) -> bool {
        let has_ended = self.calls.try_pop(
            stack,
            #[inline(always)]
            |call| call.is_followed && !call.is_primitive && self.thread.try_end(RegionKind::Function),
        );
        if has_ended {
            self.calls.note_end();
        }
        has_ended
    }
}
