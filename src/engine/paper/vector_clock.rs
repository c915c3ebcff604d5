//! Vector clocks that grow as threads appear.

use super::Effect;

/// A time for each thread; zero beyond the end. The default is ⊥.
#[derive(Clone, Debug, Default)]
pub struct VectorClock(Vec<u64>);

impl VectorClock {
    pub fn get(&self, thread: usize) -> u64 {
        self.0.get(thread).copied().unwrap_or(0)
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
    pub fn join(&mut self, other: &VectorClock) -> bool {
        self.widen(other.0.len());
        let mut changed = false;
        for (mine, &theirs) in self.0.iter_mut().zip(&other.0) {
            changed |= theirs > *mine;
            *mine = theirs.max(*mine);
        }
        changed
    }

    /// `self := self ⊔ other[0/thread]`.
    pub fn join_without(&mut self, other: &VectorClock, thread: usize) {
        let kept = self.get(thread);
        self.join(other);
        if let Some(time) = self.0.get_mut(thread) {
            *time = kept;
        }
    }

    /// The second half of `checkAndGet`: joins `other`, unless the check found a cycle.
    pub fn get_unless(&mut self, is_cycle: bool, other: &VectorClock) -> Effect {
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
