//! For a front end that keeps marks to itself until they meet another thread's. Most die first, unheard of.

use super::Thread;
use super::shadow::Piece;
use crate::engine::access::{Deed, Label};
use crate::engine::epoch::{Claim, Epoch};

impl Thread {
    /// The epoch that a mark made now would have.
    #[inline]
    pub fn epoch(&self) -> Epoch {
        self.clock.epoch()
    }

    /// The first epoch of the open transaction. A thread that must tell of every event always has one.
    #[inline]
    pub fn transaction(&self) -> Option<Epoch> {
        (self.is_in_region() || self.monitor.wants_every_event()).then(|| self.clock.transaction())
    }

    /// The label of the outermost region.
    #[inline]
    pub fn label(&self) -> Label {
        self.label
    }

    /// Takes in a mark on `bytes` of the line at `base`. Some thread made it in `epoch`, when the line was idle.
    pub fn adopt(&mut self, epoch: Epoch, deed: Deed, base: u64, bytes: u64) {
        if let Some(cell) = self.make_cell(Piece { base, bytes }) {
            cell.update(|line, claim| line.adopt(claim, epoch, deed, bytes));
        }
    }

    /// Whether every mark on the line at `base` is dead.
    pub fn is_idle(&mut self, base: u64) -> bool {
        let mut idle = true;
        if let Some(cell) = self.shadow.find(base).filter(|cell| cell.peek() != Claim::default()) {
            cell.update(|line, claim| {
                idle = line.is_idle(claim, &self.monitor.graph, &mut self.clock);
                claim
            });
        }
        idle
    }
}
