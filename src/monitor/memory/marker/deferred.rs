//! For a front end that keeps marks to itself until they conflict with another thread's. Most die before that.

use super::super::page::{LeaseMode, Piece};
use super::{Marker, Outcome};
use crate::engine::access::OpSite;
use crate::engine::epoch::{Clock, Epoch, Graph, Line, Summary};

impl Marker {
    /// Takes in a mark on `bytes` of the line at `base`. Some thread made it in `epoch`, when all earlier ones were
    /// subsumed. No thread of such a front end may take leases.
    pub fn adopt(&mut self, epoch: Epoch, op_site: OpSite, base: u64, bytes: u64) -> Outcome {
        let page = self.make_page(base)?;
        while let state = page.lease.settled_state()
            && state.mode() != LeaseMode::Unleased
        {
            page.lease.try_lock(state).into_iter().for_each(|mut lease| lease.restart(LeaseMode::Unleased));
        }
        self.update(page.cell(Piece { base, bytes }), |_, line, summary| line.adopt(summary, epoch, op_site, bytes));
        Ok(())
    }

    /// Whether every mark on the line at `base` is dead.
    pub fn is_idle(&mut self, base: u64) -> bool {
        self.ask(base, Line::is_idle).unwrap_or(true)
    }

    /// Whether each is subsumed.
    pub fn is_subsumed(&mut self, base: u64) -> bool {
        self.ask(base, Line::is_subsumed).unwrap_or(true)
    }

    pub fn live_writes(&mut self, base: u64) -> u64 {
        self.ask(base, Line::live_writes).unwrap_or(0)
    }

    /// See [`Clock::subsumed_before`].
    pub fn subsumed_before(&mut self, epoch: Epoch) -> Epoch {
        self.clock.subsumed_before(self.graph, epoch)
    }

    /// `None` if the line is empty.
    fn ask<T>(&mut self, base: u64, question: impl FnOnce(&Line, Summary, &Graph, &mut Clock) -> T) -> Option<T> {
        let (mut answer, cell) = (None, self.shadow.find(base)?.cell(Piece { base, bytes: 0 }));
        if cell.peek() != Summary::default() {
            cell.update(|line, summary| {
                answer = Some(question(line, summary, self.graph, &mut self.clock));
                summary
            });
        }
        answer
    }
}
