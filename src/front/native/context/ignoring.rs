//! Stretches of a thread's run that the program has asked to have ignored, such as the inside of an annotated lock.

/// Holds that began while synchronisation was ignored, and that another thread released, must not pile up.
const MAX_HIDDEN_HOLDS: usize = 64;

/// How deep the thread is in each kind of stretch. An end without a beginning changes nothing.
#[derive(Clone, Copy, Default)]
pub struct Ignoring {
    pub accesses: u32,
    pub synchronisation: u32,
    /// Operations of annotated locks, in which both are ignored.
    lock_operations: u32,
    /// Those that have turned to other work for a while.
    diverted: u32,
}

impl Ignoring {
    pub fn covers_accesses(self) -> bool {
        self.accesses > 0 || self.is_in_lock()
    }

    pub fn covers_synchronisation(self) -> bool {
        self.synchronisation > 0 || self.is_in_lock()
    }

    pub fn covers_anything(self) -> bool {
        self.covers_accesses() || self.covers_synchronisation()
    }

    pub fn is_in_lock(self) -> bool {
        self.lock_operations > 0
    }

    pub fn enter_lock(&mut self) {
        self.lock_operations = self.lock_operations.saturating_add(1);
    }

    pub fn leave_lock(&mut self) {
        self.lock_operations = self.lock_operations.saturating_sub(1);
    }

    pub fn begin_diversion(&mut self) {
        if self.is_in_lock() {
            self.leave_lock();
            self.diverted += 1;
        }
    }

    pub fn end_diversion(&mut self) {
        if self.diverted > 0 {
            self.diverted -= 1;
            self.enter_lock();
        }
    }
}

/// The locks whose taking was ignored. Their release is too, wherever it comes.
#[derive(Default)]
pub struct HiddenHolds(Vec<u64>);

impl HiddenHolds {
    pub fn add(&mut self, lock: u64) {
        if self.0.len() == MAX_HIDDEN_HOLDS {
            self.0.remove(0);
        }
        self.0.push(lock);
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// False if `lock` was not among them.
    pub fn remove(&mut self, lock: u64) -> bool {
        self.0.iter().rposition(|&held| held == lock).map(|index| self.0.remove(index)).is_some()
    }
}
