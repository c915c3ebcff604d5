//! `aerodrome`: Algorithms 2 and 3, with the four corrections that `docs/algorithm.md` explains.

use std::cell::Cell;

use prefetch_index::prefetch_index;
use thin_vec::ThinVec;

use super::update_set::{Target, UpdateSet};
use super::variable_clocks::VariableClocks;
use super::vector_clock::{VectorClock, time_in};
use super::{Algorithm, Effect};
use crate::engine::access::{Access, Op};
use crate::engine::grow_to;

/// A variable's clocks are fetched once this many more have been announced. Its entry has come by then.
const PREFETCH_LAG: usize = 4;

#[derive(Default)]
struct Thread {
    /// C_t.
    clock: VectorClock,
    /// C_t^▷(t), while a transaction is active. The other components never decide a comparison.
    began: Option<u64>,
    /// The forks of this thread that it has yet to follow.
    forks: VectorClock,
    /// The update sets: the clocks that are after the begin of the active transaction.
    updates: UpdateSet,
}

impl Thread {
    /// Whether this thread, which is `t`, has an active transaction that reaches `clock`.
    /// Correction 1: only t's own component is compared.
    fn reaches(&self, t: usize, clock: &[u64]) -> bool {
        self.began.is_some_and(|began| began <= time_in(clock, t))
    }

    fn check_and_get(&mut self, t: usize, check: &[u64], get: &[u64]) -> Effect {
        let is_cycle = self.reaches(t, check);
        self.clock.get_unless(is_cycle, get)
    }
}

#[derive(Default)]
struct Lock {
    /// L_ℓ.
    release: VectorClock,
    last_releaser: Option<usize>,
}

#[derive(Default)]
struct Variable {
    clocks: VariableClocks,
    last_writer: Option<u32>,
    /// The last write is in an active transaction, whose thread's clock stands in for W_x.
    is_write_stale: bool,
    /// The threads whose active transactions have reads that the clocks lack. There is seldom a second.
    stale_reader: Option<u32>,
    more_stale_readers: ThinVec<u32>,
}

impl Variable {
    fn add_stale_reader(&mut self, t: u32) {
        if *self.stale_reader.get_or_insert(t) != t && !self.more_stale_readers.contains(&t) {
            self.more_stale_readers.push(t);
        }
    }

    fn remove_stale_reader(&mut self, t: u32) {
        if self.stale_reader == Some(t) {
            self.take_stale_reader();
        } else if !self.more_stale_readers.is_empty() {
            self.more_stale_readers.retain(|&u| u != t);
        }
    }

    fn take_stale_reader(&mut self) -> Option<u32> {
        std::mem::replace(&mut self.stale_reader, self.more_stale_readers.pop())
    }
}

/// AeroDrome with reduced read clocks, lazy updates, update sets and garbage collection.
#[derive(Default)]
pub struct Optimized {
    threads: Vec<Thread>,
    /// The threads that have an active transaction.
    active: Vec<usize>,
    locks: Vec<Lock>,
    variables: Vec<Variable>,
    /// The latest variables that were announced, oldest first.
    upcoming: Cell<[usize; PREFETCH_LAG]>,
}

impl Optimized {
    /// `checkAndGet(C_u, C_u, t)`.
    fn follow_thread(threads: &mut [Thread], t: usize, u: usize) -> Effect {
        let [thread, other] = threads.get_disjoint_mut([t, u]).expect("a thread follows only others");
        thread.check_and_get(t, &other.clock, &other.clock)
    }

    fn follow_write(threads: &mut [Thread], t: usize, x: &Variable) -> Effect {
        match x.last_writer.map(|u| u as usize) {
            Some(u) if u == t => Effect::Nothing,
            Some(u) if x.is_write_stale => Self::follow_thread(threads, t, u),
            _ => threads[t].check_and_get(t, x.clocks.write(), x.clocks.write()),
        }
    }

    /// Puts `target`, which `t` has just set, in the update set of each active transaction that reaches `t`.
    fn note(&mut self, t: usize, target: Target) {
        for &u in &self.active {
            if self.threads[u].reaches(u, &self.threads[t].clock) {
                self.threads[u].updates.insert(target);
            }
        }
    }

    fn acquire(&mut self, t: usize, lock: usize) -> Effect {
        let Lock { release, last_releaser } = grow_to(&mut self.locks, lock);
        if *last_releaser == Some(t) { Effect::Nothing } else { self.threads[t].check_and_get(t, release, release) }
    }

    fn release(&mut self, t: usize, index: usize) -> Effect {
        let lock = grow_to(&mut self.locks, index);
        lock.release.assign(&self.threads[t].clock);
        lock.last_releaser = Some(t);
        self.note(t, Target::Release(index as u32));
        Effect::Nothing
    }

    fn fork(&mut self, t: usize, u: usize) -> Effect {
        let parent = self.threads[t].clock.clone();
        self.threads[u].forks.join(&parent);
        self.note(t, Target::Fork(u as u32));
        Effect::Nothing
    }

    fn start(&mut self, u: usize) -> Effect {
        let forks = std::mem::take(&mut self.threads[u].forks);
        self.threads[u].check_and_get(u, &forks, &forks)
    }

    fn read(&mut self, t: usize, index: usize) -> Effect {
        let x = grow_to(&mut self.variables, index);
        let effect = Self::follow_write(&mut self.threads, t, x);
        // Correction 2: outside a transaction the thread's clock moves on, so it cannot stand in for the access.
        if self.threads[t].began.is_none() {
            x.clocks.add_read(t, &self.threads[t].clock);
        } else {
            x.add_stale_reader(t as u32);
        }
        self.note(t, Target::Reads(index as u32));
        effect
    }

    fn write(&mut self, t: usize, index: usize) -> Effect {
        let x = grow_to(&mut self.variables, index);
        let effect = Self::follow_write(&mut self.threads, t, x);
        while let Some(u) = x.take_stale_reader() {
            x.clocks.add_read(u as usize, &self.threads[u as usize].clock);
        }
        let thread = &mut self.threads[t];
        let effect = effect.and(thread.check_and_get(t, x.clocks.check_reads(), x.clocks.reads()));
        // Correction 2 again.
        x.is_write_stale = thread.began.is_some();
        if !x.is_write_stale {
            x.clocks.set_write(&thread.clock);
        }
        x.last_writer = Some(t as u32);
        self.note(t, Target::Write(index as u32));
        effect
    }

    /// Brings `target` up to `end`, the last clock of a transaction of `t`.
    fn update(&mut self, t: usize, target: Target, end: &VectorClock) {
        match target {
            Target::Reads(x) => self.variables[x as usize].clocks.add_read(t, end),
            Target::Write(x) => {
                let x = &mut self.variables[x as usize];
                if !x.is_write_stale {
                    x.clocks.join_write(end);
                }
            }
            // Unlike a write, a release need not be after the one that it replaces: a log may lack the acquire.
            Target::Release(lock) => Self::update_if_reached(&mut self.locks[lock as usize].release, t, end),
            Target::Fork(u) => Self::update_if_reached(&mut self.threads[u as usize].forks, t, end),
        }
    }

    fn update_if_reached(clock: &mut VectorClock, t: usize, end: &VectorClock) {
        if end.get(t) <= clock.get(t) {
            clock.join(end);
        }
    }

    /// Stops the clock of `t`, whose transaction has ended, from relevance in for `target`.
    fn settle(&mut self, t: usize, target: Target) {
        match target {
            Target::Reads(x) => self.variables[x as usize].remove_stale_reader(t as u32),
            Target::Write(x) => {
                let x = &mut self.variables[x as usize];
                x.is_write_stale &= x.last_writer != Some(t as u32);
            }
            Target::Release(_) | Target::Fork(_) => {}
        }
    }

    /// Orders every other thread that the ended transaction of `t` reaches after its `end`. Tells of a cycle.
    fn update_threads(&mut self, t: usize, end: &VectorClock) -> bool {
        let mut is_cycle = false;
        for (u, thread) in self.threads.iter_mut().enumerate() {
            if u != t && end.get(t) <= thread.clock.get(t) {
                is_cycle |= matches!(thread.check_and_get(u, end, end), Effect::Cycle(_));
            }
        }
        is_cycle
    }
}

impl Algorithm for Optimized {
    fn add_thread(&mut self) {
        let mut thread = Thread::default();
        thread.clock.increment(self.threads.len());
        self.threads.push(thread);
    }

    fn begin(&mut self, t: usize) {
        let thread = &mut self.threads[t];
        thread.clock.increment(t);
        thread.began = Some(thread.clock.get(t));
        self.active.push(t);
    }

    fn end(&mut self, t: usize) -> bool {
        self.active.retain(|&u| u != t);
        let thread = &mut self.threads[t];
        thread.began = None;
        let (end, mut updates) = (std::mem::take(&mut thread.clock), std::mem::take(&mut thread.updates));

        // Correction 3: a transaction is garbage only if no active one reaches it, by an edge of any age.
        let mut is_garbage = true;
        for &u in &self.active {
            if self.threads[u].reaches(u, &end) {
                is_garbage = false;
                // Correction 4: what is after t's begin is about to be after u's.
                updates.targets().iter().for_each(|&target| self.threads[u].updates.insert(target));
            }
        }
        for &target in updates.targets() {
            self.settle(t, target);
            if !is_garbage {
                self.update(t, target, &end);
            }
        }
        let is_cycle = !is_garbage && self.update_threads(t, &end);
        updates.clear();
        (self.threads[t].clock, self.threads[t].updates) = (end, updates);
        is_cycle
    }

    fn prepare(&self, variable: usize) {
        prefetch_index(&self.variables, variable);
        let [oldest, second, third, fourth] = self.upcoming.get();
        self.upcoming.set([second, third, fourth, variable]);
        self.variables.get(oldest).inspect(|x| x.clocks.prefetch());
    }

    fn access(&mut self, access: Access, object: usize) -> Effect {
        let t = access.thread as usize;
        match access.op_site.op() {
            Op::Acquire => self.acquire(t, object),
            Op::Release => self.release(t, object),
            Op::Fork => self.fork(t, object),
            Op::Start => self.start(t),
            Op::Join => Self::follow_thread(&mut self.threads, t, object),
            Op::Read => self.read(t, object),
            Op::Write => self.write(t, object),
            _ => Effect::Nothing,
        }
    }
}
