//! Granting [leases](super::lease), and taking them back.

use super::journal::Locked;
use super::lease::{Amendment, Page, Tenure, Terms};
use super::pieces::PAGE_BYTES;
use super::tracker::{Outcome, Tracker};
use crate::engine::access::Op;
use crate::engine::epoch::Line;

impl Tracker {
    /// Takes a step towards doing `op` in `page`, which was last seen to have `terms`: either the thread gets a lease,
    /// or the page becomes common. A lease is asked for if it is `wanted`, or if the thread has had it before.
    #[cold]
    pub(super) fn negotiate(&mut self, page: Page, address: u64, terms: Terms, op: Op, wanted: bool) -> Outcome {
        if self.holds_lease(page, op) && self.make_journal_ready() {
            return Ok(());
        }
        let Some(mut lease) = page.lease.try_amend(terms) else { return Ok(()) };
        let was_holder = page.lease.names(self.slot());
        let wanted = self.tenancy.is_some() && (wanted || was_holder);
        let may_have = wanted && !self.memory.journals.have_closed();
        let can_join = terms.allow(op) && (was_holder || terms.tenure() == Tenure::Reading);
        if !(may_have && can_join) {
            let was_in_use = self.take_back(&lease)?;
            let tenure = (may_have && !was_in_use).then(|| self.survey(&lease, page, address, op)).flatten();
            let Some(tenure) = tenure else {
                self.make_common(&mut lease, page, wanted || was_in_use);
                return Ok(());
            };
            lease.restart(tenure);
            self.tenancy.iter_mut().for_each(|it| it.pages_opened += u64::from(terms.tenure() == Tenure::Blank));
        }
        lease.grant(self.slot(), self.memory.journals.now());
        Ok(())
    }

    fn make_common(&mut self, lease: &mut Amendment, page: Page, is_contested: bool) {
        if let Some(journal) = self.journal().filter(|journal| page.lease.is_held_by(self.slot(), journal)) {
            self.reopen(&mut journal.lock());
        }
        if is_contested {
            lease.strike();
        }
        lease.restart(Tenure::Common);
    }

    /// Empties the journal of each other thread that holds `lease`, which voids all their leases. False if there is none.
    fn take_back(&mut self, lease: &Amendment) -> Outcome<bool> {
        let (journals, granted, own) = (&self.memory.journals, lease.granted(), self.slot());
        let others = lease.holders().filter(|&slot| slot != own).filter_map(|slot| journals.of(slot));
        let holders = others.filter(|journal| journal.honours(granted));
        if holders.clone().inspect(|journal| journal.recall()).count() == 0 {
            return Ok(false);
        }
        journals.fence()?;
        for journal in holders {
            let mut locked = journal.lock();
            if journal.honours(granted) {
                self.empty(&mut locked);
            }
        }
        Ok(true)
    }

    pub(super) fn empty(&mut self, journal: &mut Locked) {
        let journals = &self.memory.journals;
        journal.empty(|locked, cursor| self.replay(locked, cursor), || journals.tick());
    }

    /// The tenure that allows `op`, if the live marks in the page's cells leave room for one.
    fn survey(&mut self, lease: &Amendment, page: Page, address: u64, op: Op) -> Option<Tenure> {
        let (mut is_written, mut is_shared, own) = (op == Op::Write, false, self.slot());
        if lease.is_marked() {
            lease.set_marked(false);
            let bases = (address / PAGE_BYTES * PAGE_BYTES..=u64::MAX).step_by(Line::BYTES as usize);
            for (cell, base) in page.cells.iter().zip(bases) {
                cell.update(|line, claim| {
                    if claim.is_open() {
                        self.memory.readers.collect(line, base);
                    }
                    for (epoch, op) in line.marks(claim).filter(|(_, op)| op.is_data()) {
                        if self.clock.is_live(&self.memory.graph, epoch) {
                            lease.set_marked(true);
                            is_written |= op == Op::Write;
                            is_shared |= epoch.slot() != own;
                        }
                    }
                    claim
                });
            }
        }
        if is_written { (!is_shared).then_some(Tenure::Writing) } else { Some(Tenure::Reading) }
    }
}
