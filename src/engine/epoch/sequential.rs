//! The epoch rules applied to a trace, one event after another.

use super::graph::Conflict;
use super::{Claim, Clock, Epoch, Graph, Line};
use crate::engine::access::{Deed, Label, Op, Site, Violation};
use crate::engine::event::{Action, Engine, Event};
use crate::engine::grow_to;

struct Thread {
    clock: Clock,
    depth: u32,
    /// The label of the outermost open region.
    region: Label,
    /// The site and region of the latest event, which a join conflicts with.
    latest: Option<(Site, Label)>,
    /// Forks of this thread, which conflict with its next event.
    forks: Vec<(Epoch, Deed)>,
}

/// The `epoch` engine for traces of up to [`MAX_THREADS`](super::MAX_THREADS) threads.
#[derive(Default)]
pub struct Sequential {
    graph: Graph,
    threads: Vec<Thread>,
    variables: Vec<(Claim, Line)>,
    locks: Vec<(Claim, Line)>,
}

impl Sequential {
    fn meet(&mut self, thread: u32) {
        while self.threads.len() <= thread as usize {
            let clock = self.graph.spawn(self.threads.len() as u64).expect("readers refuse more than MAX_THREADS");
            self.threads.push(Thread { clock, depth: 0, region: Label::NONE, latest: None, forks: Vec::new() });
        }
    }

    fn access(&mut self, event: Event, op: Op, object: u32) {
        let objects = if op.is_data() { &mut self.variables } else { &mut self.locks };
        let (claim, line) = grow_to(objects, object as usize);
        let thread = &mut self.threads[event.thread as usize];
        if thread.clock.is_recording() || !claim.is_harmless(op, &thread.clock) {
            let deed = Deed::new(op, event.site, thread.region);
            *claim = line.access(*claim, &self.graph, &mut thread.clock, deed, object.into(), 1);
        }
    }

    fn fork(&mut self, event: Event, child: u32) {
        self.meet(child);
        let parent = &self.threads[event.thread as usize];
        let fork = (parent.clock.epoch(), Deed::new(Op::Fork, event.site, parent.region));
        self.threads[child as usize].forks.push(fork);
    }

    fn join(&mut self, event: Event, child: u32) {
        let Some(Thread { clock, latest: Some((site, region)), .. }) = self.threads.get(child as usize) else { return };
        let (source, earlier) = (clock.epoch(), Deed::new(Op::Exit, *site, *region));
        self.follow(event, Op::Join, source, earlier, child);
    }

    /// Orders `event` after what another thread did at `source`.
    fn follow(&mut self, event: Event, op: Op, source: Epoch, earlier: Deed, child: u32) {
        let Thread { clock, region, .. } = &mut self.threads[event.thread as usize];
        if !clock.owns(source) && clock.is_live(&self.graph, source) {
            let later = Deed::new(op, event.site, *region);
            clock.conflict(&self.graph, Conflict { source, earlier, later, object: child.into() });
        }
    }
}

impl Engine for Sequential {
    fn process(&mut self, event: Event) -> Option<Violation> {
        self.meet(event.thread);
        let index = event.thread as usize;
        let thread = &mut self.threads[index];
        if let Action::Begin(label) = event.action {
            if thread.depth == 0 {
                thread.region = label;
            }
            thread.depth += 1;
            thread.clock.begin();
        }
        thread.latest = Some((event.site, thread.region));
        while let Some((source, fork)) = self.threads[index].forks.pop() {
            self.follow(event, Op::Start, source, fork, event.thread);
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

    fn time(&self, thread: u32) -> u64 {
        self.threads[thread as usize].clock.time()
    }
}
