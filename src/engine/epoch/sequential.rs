//! The epoch rules applied to a trace, one event after another.

use super::object::{Mark, Objects};
use super::{Clock, Graph};
use crate::engine::access::{Label, Op, OpSite, Site, Violation};
use crate::engine::event::{Action, Engine, Event};

struct Thread {
    clock: Clock,
    depth: u32,
    /// The label of the outermost open region.
    region: Label,
    /// The site and region of the latest event, which a join conflicts with.
    latest: Option<(Site, Label)>,
    /// Forks of this thread, which conflict with its next event.
    forks: Vec<Mark>,
}

/// The `epoch` engine for traces of up to [`MAX_THREADS`](super::MAX_THREADS) threads.
#[derive(Default)]
pub struct Sequential {
    graph: Graph,
    threads: Vec<Thread>,
    variables: Objects,
    locks: Objects,
}

impl Sequential {
    /// See [`Graph::size`].
    #[cfg(test)]
    pub fn graph_size(&self) -> usize {
        self.graph.size()
    }

    #[cold]
    fn meet(&mut self, thread: u32) {
        while self.threads.len() <= thread as usize {
            let clock = self.graph.spawn(self.threads.len() as u64).expect("readers refuse more than MAX_THREADS");
            self.threads.push(Thread { clock, depth: 0, region: Label::NONE, latest: None, forks: Vec::new() });
        }
    }

    #[inline(always)]
    fn access(&mut self, event: Event, op: Op, number: u32) {
        let objects = if op.is_data() { &mut self.variables } else { &mut self.locks };
        let thread = &mut self.threads[event.thread as usize];
        let op_site = OpSite::new(op, event.site, thread.region);
        objects.access(&self.graph, &mut thread.clock, op, op_site, number);
    }

    #[cold]
    fn fork(&mut self, event: Event, child: u32) {
        self.meet(child);
        let parent = &self.threads[event.thread as usize];
        let fork = Mark { epoch: parent.clock.epoch(), op_site: OpSite::new(Op::Fork, event.site, parent.region) };
        self.threads[child as usize].forks.push(fork);
    }

    #[cold]
    fn start(&mut self, event: Event) {
        while let Some(fork) = self.threads[event.thread as usize].forks.pop() {
            self.follow(event, Op::Start, fork, event.thread);
        }
    }

    #[cold]
    fn join(&mut self, event: Event, child: u32) {
        let Some(Thread { clock, latest: Some((site, region)), .. }) = self.threads.get(child as usize) else { return };
        let exit = Mark { epoch: clock.epoch(), op_site: OpSite::new(Op::Exit, *site, *region) };
        self.follow(event, Op::Join, exit, child);
    }

    /// Orders `event` after the fork or the exit of `child`.
    #[cold]
    fn follow(&mut self, event: Event, op: Op, earlier: Mark, child: u32) {
        let Thread { clock, region, .. } = &mut self.threads[event.thread as usize];
        earlier.precede(&self.graph, clock, OpSite::new(op, event.site, *region), child);
    }
}

impl Engine for Sequential {
    #[inline(always)]
    fn process(&mut self, event: Event) -> Option<Violation> {
        let index = event.thread as usize;
        if index >= self.threads.len() {
            self.meet(event.thread);
        }
        let thread = &mut self.threads[index];
        if let Action::Begin(label) = event.action {
            if thread.depth == 0 {
                thread.region = label;
            }
            thread.depth += 1;
            thread.clock.begin();
        }
        thread.latest = Some((event.site, thread.region));
        if !thread.forks.is_empty() {
            self.start(event);
        }

        match event.action {
            Action::Read(variable) => self.access(event, Op::Read, variable),
            Action::Write(variable) => self.access(event, Op::Write, variable),
            Action::Acquire(lock) => self.access(event, Op::Acquire, lock),
            Action::Release(lock) => self.access(event, Op::Release, lock),
            Action::Fork(child) => self.fork(event, child),
            Action::Join(child) => self.join(event, child),
            Action::Begin(_) => {}
            Action::End => {
                let thread = &mut self.threads[index];
                thread.depth = thread.depth.saturating_sub(1);
                if thread.depth == 0 {
                    thread.region = Label::NONE;
                    thread.clock.end(&self.graph);
                }
            }
        }
        self.threads[index].clock.take_violation().map(|violation| *violation)
    }

    #[inline(always)]
    fn prepare(&self, upcoming: Event) {
        // Fetching some variable costs less than a branch.
        self.variables.prefetch(if let Action::Read(x) | Action::Write(x) = upcoming.action { x } else { 0 });
    }

    fn time(&self, thread: u32) -> u64 {
        self.threads[thread as usize].clock.time()
    }
}
