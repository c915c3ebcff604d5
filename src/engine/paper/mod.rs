//! The engines of the paper, and what they share: nesting, and the ends of a thread.

mod basic;
mod optimized;
#[cfg(test)]
mod tests;
mod update_set;
mod variable_clocks;
mod vector_clock;
mod velodrome;

pub use basic::Basic;
pub use optimized::Optimized;
pub use velodrome::Velodrome;

use super::access::{Access, Edge, Label, Op, OpSite, Site, Violation};
use super::event::{Action, Engine, Event};

/// What an algorithm made of an operation.
#[derive(Debug, Default)]
pub enum Effect {
    #[default]
    Nothing,
    /// The thread is now after a transaction that it was not after before.
    Ordered,
    /// The operation closes a cycle, with these edges if they are known. The closing edge was left out.
    Cycle(Vec<Edge>),
}

impl Effect {
    /// The more important of two effects.
    fn and(self, other: Effect) -> Effect {
        match (&self, &other) {
            (Effect::Cycle(_), _) | (_, Effect::Nothing) => self,
            _ => other,
        }
    }
}

/// An algorithm as the paper presents it: it sees only outermost begins and ends.
pub trait Algorithm: Default + Send {
    /// Makes room for the next thread, before any operation names it.
    fn add_thread(&mut self);

    fn begin(&mut self, thread: usize);

    /// Tells whether the end reveals a cycle through this transaction.
    fn end(&mut self, thread: usize) -> bool;

    /// The object of a fork, a start or a join is the child. A fork takes effect at the child's next event, which
    /// an [`Op::Start`] precedes. An [`Op::Exit`] repeats the child's latest event just before it is joined.
    fn access(&mut self, access: Access, object: usize) -> Effect;

    /// Hears of a variable that is soon to be accessed, so that it can ask for its memory.
    fn prepare(&self, _variable: usize) {}
}

#[derive(Default)]
struct Thread {
    depth: u64,
    time: u64,
    /// The label of the outermost open region.
    region: Label,
    is_forked: bool,
    /// The site and region of the latest event.
    latest: Option<(Site, Label)>,
    /// What a violation at the transaction's end is blamed on: its latest access that had an effect, or its first.
    suspect: Option<(Access, u64)>,
}

/// Makes an engine of an algorithm.
#[derive(Default)]
pub struct Driver<A> {
    algorithm: A,
    threads: Vec<Thread>,
}

impl<A: Algorithm> Driver<A> {
    fn meet(&mut self, thread: u32) {
        while self.threads.len() <= thread as usize {
            self.threads.push(Thread::default());
            self.algorithm.add_thread();
        }
    }

    fn access(&mut self, event: Event, op: Op, object: u32) -> Option<Violation> {
        let thread = &mut self.threads[event.thread as usize];
        let op_site = OpSite::new(op, event.site, thread.region);
        let access = Access { thread: event.thread.into(), time: thread.time, op_site };
        match self.algorithm.access(access, object as usize) {
            Effect::Nothing => _ = thread.suspect.get_or_insert((access, object.into())),
            Effect::Ordered => thread.suspect = Some((access, object.into())),
            Effect::Cycle(cycle) => return Some(Violation::new(access, object.into(), cycle)),
        }
        None
    }

    fn begin(&mut self, thread: usize, label: Label) {
        let state = &mut self.threads[thread];
        state.time += 1;
        state.depth += 1;
        if state.depth == 1 {
            (state.region, state.suspect) = (label, None);
            self.algorithm.begin(thread);
        }
    }

    fn end(&mut self, event: Event) -> Option<Violation> {
        let thread = &mut self.threads[event.thread as usize];
        thread.depth = thread.depth.checked_sub(1)?;
        if thread.depth > 0 {
            return None;
        }
        let region = std::mem::take(&mut thread.region);
        self.algorithm.end(event.thread as usize).then(|| {
            // A transaction without accesses is on a cycle only by a join of its thread.
            let op_site = OpSite::new(Op::Exit, event.site, region);
            let joined = (Access { thread: event.thread.into(), time: thread.time, op_site }, event.thread.into());
            let (closing, object) = thread.suspect.unwrap_or(joined);
            Violation::new(closing, object, Vec::new())
        })
    }

    fn fork(&mut self, event: Event, child: u32) -> Option<Violation> {
        self.meet(child);
        self.threads[child as usize].is_forked = true;
        self.access(event, Op::Fork, child)
    }

    fn join(&mut self, event: Event, child: u32) -> Option<Violation> {
        // A join conflicts with the child's events, so with nothing if there are none.
        let &Thread { latest: Some((site, region)), time, .. } = self.threads.get(child as usize)? else { return None };
        let exit = Access { thread: child.into(), time, op_site: OpSite::new(Op::Exit, site, region) };
        self.algorithm.access(exit, child as usize);
        self.access(event, Op::Join, child)
    }
}

impl<A: Algorithm> Engine for Driver<A> {
    fn process(&mut self, event: Event) -> Option<Violation> {
        self.meet(event.thread);
        if let Action::Begin(label) = event.action {
            self.begin(event.thread as usize, label);
        }
        let thread = &mut self.threads[event.thread as usize];
        thread.latest = Some((event.site, thread.region));
        let at_start =
            if std::mem::take(&mut thread.is_forked) { self.access(event, Op::Start, event.thread) } else { None };
        at_start.or(match event.action {
            Action::Read(variable) => self.access(event, Op::Read, variable),
            Action::Write(variable) => self.access(event, Op::Write, variable),
            Action::Acquire(lock) => self.access(event, Op::Acquire, lock),
            Action::Release(lock) => self.access(event, Op::Release, lock),
            Action::Fork(child) | Action::Join(child) if child == event.thread => None,
            Action::Fork(child) => self.fork(event, child),
            Action::Join(child) => self.join(event, child),
            Action::Begin(_) => None,
            Action::End => self.end(event),
        })
    }

    fn prepare(&self, upcoming: Event) {
        if let Action::Read(variable) | Action::Write(variable) = upcoming.action {
            self.algorithm.prepare(variable as usize);
        }
    }

    fn time(&self, thread: u32) -> u64 {
        self.threads[thread as usize].time
    }
}
