//! `aerodrome-basic`: Algorithm 1, procedure by procedure.

use super::vector_clock::VectorClock;
use super::{Algorithm, Effect};
use crate::engine::access::{Access, Op};
use crate::engine::grow_to;

#[derive(Default)]
pub(super) struct Thread {
    /// C_t.
    pub clock: VectorClock,
    /// C_t^▷, while a transaction is active.
    begin: Option<VectorClock>,
}

impl Thread {
    fn check_and_get(&mut self, clock: &VectorClock) -> Effect {
        let is_cycle = self.begin.as_ref().is_some_and(|begin| begin.is_before(clock));
        self.clock.get_unless(is_cycle, clock)
    }
}

#[derive(Default)]
struct Lock {
    /// L_ℓ.
    release: VectorClock,
    last_releaser: Option<usize>,
}

#[derive(Default)]
pub(super) struct Variable {
    /// W_x.
    pub write: VectorClock,
    last_writer: Option<usize>,
    /// R_{t,x}, for each thread t.
    reads: Vec<VectorClock>,
}

/// AeroDrome without its optimizations. Each end visits every clock.
#[derive(Default)]
pub struct Basic {
    pub(super) threads: Vec<Thread>,
    /// For each thread, the forks of it. The paper's threads are forked before they run; one in a log may not be.
    forks: Vec<VectorClock>,
    locks: Vec<Lock>,
    pub(super) variables: Vec<Variable>,
}

impl Basic {
    fn acquire(&mut self, t: usize, lock: usize) -> Effect {
        let lock = grow_to(&mut self.locks, lock);
        if lock.last_releaser == Some(t) { Effect::Nothing } else { self.threads[t].check_and_get(&lock.release) }
    }

    fn release(&mut self, t: usize, lock: usize) -> Effect {
        let lock = grow_to(&mut self.locks, lock);
        lock.release.assign(&self.threads[t].clock);
        lock.last_releaser = Some(t);
        Effect::Nothing
    }

    fn fork(&mut self, t: usize, u: usize) -> Effect {
        self.forks[u].join(&self.threads[t].clock);
        Effect::Nothing
    }

    fn start(&mut self, u: usize) -> Effect {
        self.threads[u].check_and_get(&std::mem::take(&mut self.forks[u]))
    }

    fn join(&mut self, t: usize, u: usize) -> Effect {
        let child = self.threads[u].clock.clone();
        self.threads[t].check_and_get(&child)
    }

    fn read(&mut self, t: usize, x: usize) -> Effect {
        let (thread, x) = (&mut self.threads[t], grow_to(&mut self.variables, x));
        let effect = if x.last_writer == Some(t) { Effect::Nothing } else { thread.check_and_get(&x.write) };
        grow_to(&mut x.reads, t).assign(&thread.clock);
        effect
    }

    fn write(&mut self, t: usize, x: usize) -> Effect {
        let (thread, x) = (&mut self.threads[t], grow_to(&mut self.variables, x));
        let mut effect = if x.last_writer == Some(t) { Effect::Nothing } else { thread.check_and_get(&x.write) };
        for (_, read) in x.reads.iter().enumerate().filter(|&(u, _)| u != t) {
            effect = effect.and(thread.check_and_get(read));
        }
        x.write.assign(&thread.clock);
        x.last_writer = Some(t);
        effect
    }
}

impl Algorithm for Basic {
    fn add_thread(&mut self) {
        let mut thread = Thread::default();
        thread.clock.increment(self.threads.len());
        self.threads.push(thread);
        self.forks.push(VectorClock::default());
    }

    fn begin(&mut self, t: usize) {
        let thread = &mut self.threads[t];
        thread.clock.increment(t);
        thread.begin = Some(thread.clock.clone());
    }

    fn end(&mut self, t: usize) -> bool {
        let begin = self.threads[t].begin.take().expect("only an active transaction ends");
        let end = self.threads[t].clock.clone();
        let mut is_cycle = false;
        for thread in self.threads.iter_mut().filter(|thread| begin.is_before(&thread.clock)) {
            is_cycle |= matches!(thread.check_and_get(&end), Effect::Cycle(_));
        }
        let releases = self.locks.iter_mut().map(|lock| &mut lock.release);
        let accesses = self.variables.iter_mut().flat_map(|x| std::iter::once(&mut x.write).chain(&mut x.reads));
        for clock in releases.chain(accesses).chain(&mut self.forks).filter(|clock| begin.is_before(clock)) {
            clock.join(&end);
        }
        is_cycle
    }

    fn access(&mut self, access: Access, object: usize) -> Effect {
        let t = access.thread as usize;
        match access.op_site.op() {
            Op::Acquire => self.acquire(t, object),
            Op::Release => self.release(t, object),
            Op::Fork => self.fork(t, object),
            Op::Start => self.start(t),
            Op::Join => self.join(t, object),
            Op::Read => self.read(t, object),
            Op::Write => self.write(t, object),
            _ => Effect::Nothing,
        }
    }
}
