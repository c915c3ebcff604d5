//! A front end that takes the ways that the native one takes, quickest first.

use crate::engine::access::{Label, Op, Site};
use crate::monitor::memory::hook_model::{Exit, Hook};
use crate::monitor::{Monitor, RegionKind, Span, Thread};
use crate::report::{Frame, Names};

pub struct Nameless;

impl Names for Nameless {
    fn thread(&self, thread: u64) -> String {
        thread.to_string()
    }

    fn frames(&self, _: Site) -> Vec<Frame> {
        Vec::new()
    }

    fn object(&self, _: Op, object: u64) -> String {
        object.to_string()
    }

    fn region(&self, _: Label) -> String {
        String::new()
    }

    fn stack(&self) -> Vec<Site> {
        Vec::new()
    }
}

#[derive(Clone, Copy)]
pub struct Access {
    pub op: Op,
    pub address: u64,
    pub size: u64,
    pub site: Site,
}

pub struct Front {
    pub thread: Thread,
    keeps_journal: bool,
}

impl Front {
    pub fn spawn(monitor: &'static Monitor, keeps_journal: bool) -> Front {
        Front { thread: monitor.new_thread(monitor.next_thread_number()).unwrap(), keeps_journal }
    }

    pub fn start_hook(&self, Access { op, address, size, site }: Access) -> Option<Hook> {
        Hook::start(self.thread.tracker.journal_in_use()?, op, address, size, site)
    }

    pub fn finish_hook(&mut self, hook: Option<Hook>, access: Access) {
        match hook.map_or(Exit::Unlisted, Hook::finish) {
            Exit::Attend if self.thread.tracker.attend() => self.tell(access),
            Exit::Attend | Exit::Return => {}
            Exit::Unlisted => self.unlisted(access),
        }
    }

    pub fn hook(&mut self, access: Access) {
        self.finish_hook(self.start_hook(access), access);
    }

    pub fn range(&mut self, access: Access) {
        if !self.thread.tracker.try_log_listed(access.op, access.address, access.size, access.site) {
            self.unlisted(access);
        }
    }

    fn unlisted(&mut self, access: Access) {
        let (Access { op, address, size, site }, tracker) = (access, &mut self.thread.tracker);
        let done =
            if tracker.is_redundant(op, address, size) { size } else { tracker.try_access(op, address, size, site) };
        if done != size {
            self.tell(Access { address: address + done, size: size - done, ..access });
        }
    }

    fn tell(&mut self, Access { op, address, size, site }: Access) {
        self.thread.allow_shortcuts(self.keeps_journal);
        self.thread.access(op, address, size, site, &Nameless);
    }

    /// An atomic operation that might write.
    pub fn atomically(&mut self, Access { op, address, size, site }: Access) {
        self.thread.atomically(Op::Write, Span { address, size }, site, &Nameless, || op);
    }

    pub fn free(&mut self, address: u64, size: u64) {
        if self.thread.holds_any() || !self.thread.tracker.knows_nothing_of(address, size) {
            self.thread.forget(address, size, &Nameless);
        }
    }

    pub fn begin(&mut self) {
        if !self.thread.try_begin(RegionKind::Explicit, Label::UNNAMED, Site(0)) {
            self.thread.begin(RegionKind::Explicit, Label::UNNAMED, Site(0), &Nameless);
        }
    }

    pub fn end(&mut self) {
        assert!(self.thread.try_end(RegionKind::Explicit) || self.thread.end(RegionKind::Explicit, Site(0), &Nameless));
    }

    pub fn acquire(&mut self, lock: u64) {
        if !self.thread.try_acquire(lock, || Some(Site(0))) {
            self.thread.acquire(lock, false, Site(0), &Nameless);
        }
    }

    pub fn release(&mut self, lock: u64) {
        if !self.thread.try_release(lock, Site(0)) {
            self.thread.release(lock, Site(0), &Nameless);
        }
    }
}
