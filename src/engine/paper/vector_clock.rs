//! Vector clocks that grow as threads appear.

use super::Effect;

/// A time for each thread; zero beyond the end. The default is ⊥.
#[derive(Clone, Debug, Default)]
pub struct VectorClock(Vec<u64>);

impl std::ops::Deref for VectorClock {
    type Target = [u64];

    fn deref(&self) -> &[u64] {
        &self.0
    }
}

/// The time of `thread` in a clock.
#[inline]
pub fn time_in(clock: &[u64], thread: usize) -> u64 {
    clock.get(thread).copied().unwrap_or(0)
}

/// `clock := clock ⊔ other`, which is no longer. Tells whether that changed anything.
#[inline]
pub fn join_into(clock: &mut [u64], other: &[u64]) -> bool {
    let mut changed = false;
    for (mine, &theirs) in clock.iter_mut().zip(other) {
        changed |= theirs > *mine;
        *mine = theirs.max(*mine);
    }
    changed
}

impl VectorClock {
    pub fn get(&self, thread: usize) -> u64 {
        time_in(self, thread)
    }

    pub fn increment(&mut self, thread: usize) {
        self.widen(thread + 1);
        self.0[thread] += 1;
    }

    /// `self ⊑ other`.
    pub fn is_before(&self, other: &VectorClock) -> bool {
        self.0.iter().enumerate().all(|(thread, &time)| time <= other.get(thread))
    }

    /// `self := other`, in the memory that `self` has.
    pub fn assign(&mut self, other: &VectorClock) {
        self.0.clone_from(&other.0);
    }

    /// `self := self ⊔ other`. Tells whether that changed anything.
    pub fn join(&mut self, other: &[u64]) -> bool {
        self.widen(other.len());
        join_into(&mut self.0, other)
    }

    /// The second half of `checkAndGet`: joins `other`, unless the check found a cycle.
    pub fn get_unless(&mut self, is_cycle: bool, other: &[u64]) -> Effect {
        if is_cycle {
            Effect::Cycle(Vec::new())
        } else if self.join(other) {
            Effect::Ordered
        } else {
            Effect::Nothing
        }
    }

    fn widen(&mut self, threads: usize) {
        if self.0.len() < threads {
            self.0.resize(threads, 0);
        }
    }
}
