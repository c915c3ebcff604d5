//! The clocks that the end of one transaction must update.

use crate::engine::grow_to;

/// A clock, or a pair of them, that an end may have to update.
#[derive(Clone, Copy)]
pub enum Target {
    Reads(u32),
    Write(u32),
    Release(u32),
    Fork(u32),
}

impl Target {
    /// The word and the bit that stand for it. Those of one variable lie together.
    #[inline]
    fn place(self) -> (usize, u64) {
        let (number, kind) = match self {
            Target::Reads(number) => (number, 0),
            Target::Write(number) => (number, 1),
            Target::Release(number) => (number, 2),
            Target::Fork(number) => (number, 3),
        };
        (number as usize / 16, 1 << (number % 16 * 4 + kind))
    }
}

/// A list, with a bit for each target that is in it. Both keep their memory from one transaction to the next.
#[derive(Default)]
pub struct UpdateSet {
    targets: Vec<Target>,
    members: Vec<u64>,
}

impl UpdateSet {
    #[inline]
    pub fn insert(&mut self, target: Target) {
        let (word, bit) = target.place();
        let members = grow_to(&mut self.members, word);
        if *members & bit == 0 {
            *members |= bit;
            self.targets.push(target);
        }
    }

    pub fn targets(&self) -> &[Target] {
        &self.targets
    }

    pub fn clear(&mut self) {
        self.targets.drain(..).for_each(|target| self.members[target.place().0] = 0);
    }
}
