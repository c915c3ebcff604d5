//! For a front end that keeps marks to itself until they meet another thread's. Most die first, unheard of.

use super::lease::Tenure;
use super::pieces::Piece;
use super::tracker::{Outcome, Tracker};
use crate::engine::access::{Deed, Op, Site};
use crate::engine::epoch::{Claim, Clock, Epoch, Graph, Line};

impl Tracker {
    /// Takes in a mark on `bytes` of the line at `base`. Some thread made it in `epoch`, when all earlier ones were
    /// old news. No thread of such a front end may take leases.
    pub fn adopt(&mut self, epoch: Epoch, deed: Deed, base: u64, bytes: u64) -> Outcome {
        let page = self.make_page(base)?;
        while page.lease.terms().tenure() != Tenure::Common {
            self.negotiate(page, base, page.lease.settled_terms(), Op::Write, false)?;
        }
        self.update_cell(page.cell(Piece { base, bytes }), |_, line, claim| line.adopt(claim, epoch, deed, bytes));
        Ok(())
    }

    /// Records a read or write, if it has no mark to meet. Such a front end has a filter of its own.
    #[inline(always)]
    pub fn try_unfiltered(&mut self, op: Op, address: u64, size: u64, site: Site) -> bool {
        let (Some(piece), Some(page)) = (Piece::whole(address, size), self.shadow.find(address)) else { return false };
        op.is_data() && self.clock.is_recording() && self.try_mark(page, op, piece, site)
    }

    /// Whether every mark on the line at `base` is dead.
    pub fn is_idle(&mut self, base: u64) -> bool {
        self.ask(base, Line::is_idle).unwrap_or(true)
    }

    /// Whether each is old news.
    pub fn has_met(&mut self, base: u64) -> bool {
        self.ask(base, Line::is_old_news).unwrap_or(true)
    }

    pub fn live_writes(&mut self, base: u64) -> u64 {
        self.ask(base, Line::live_writes).unwrap_or(0)
    }

    /// See [`Clock::old_before`].
    pub fn old_before(&mut self, epoch: Epoch) -> Epoch {
        self.clock.old_before(&self.memory.graph, epoch)
    }

    /// `None` if the line is empty.
    fn ask<T>(&mut self, base: u64, question: impl FnOnce(&Line, Claim, &Graph, &mut Clock) -> T) -> Option<T> {
        let (mut answer, cell) = (None, self.shadow.find(base)?.cell(Piece { base, bytes: 0 }));
        if cell.peek() != Claim::default() {
            cell.update(|line, claim| {
                answer = Some(question(line, claim, &self.memory.graph, &mut self.clock));
                claim
            });
        }
        answer
    }
}
