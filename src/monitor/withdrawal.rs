//! Takes back conflicts that turn out to mean nothing: those of an attempt that failed, or of a word that is a lock.
//!
//! Only a front end can tell, from values. Each way here leaves cycles out, and none can add one.

use super::{Span, Thread};
use crate::engine::access::{Edge, Op, Site, Violation};
use crate::report::{Finding, Names};

/// Which of the thread's own accesses to one or two words are not to start a cycle.
#[derive(Clone, Copy)]
pub struct Disregard {
    words: [u64; 2],
    extent: Extent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Extent {
    Reads,
    Accesses,
    /// Nor does the present one close any.
    Lock,
    /// The reads, if they are withdrawn before the transaction ends.
    Undecided,
}

impl Disregard {
    fn new(word: Span, extent: Extent) -> Disregard {
        Disregard { words: [word.address; 2], extent }
    }

    pub fn reads(word: Span) -> Disregard {
        Disregard::new(word, Extent::Reads)
    }

    pub fn reads_if_retried(word: Span) -> Disregard {
        Disregard::new(word, Extent::Undecided)
    }

    pub fn accesses(word: Span) -> Disregard {
        Disregard::new(word, Extent::Accesses)
    }

    pub fn lock(word: Span) -> Disregard {
        Disregard::new(word, Extent::Lock)
    }

    pub fn and(self, second: Span) -> Disregard {
        Disregard { words: [self.words[0], second.address], ..self }
    }

    fn covers(self, edge: &Edge) -> bool {
        let covers_writes = matches!(self.extent, Extent::Accesses | Extent::Lock);
        let op_site = edge.from.op_site;
        self.words.contains(&edge.object) && (op_site.is(Op::Read) || (covers_writes && op_site.is(Op::Write)))
    }
}

#[derive(Default)]
pub struct Withdrawals {
    /// For the present operation.
    disregard: Option<Disregard>,
    postponed: Vec<Finding>,
    /// The atomics that the thread holds as locks, and perhaps some that it has let go of. Any other lock may share its
    /// address with a variable.
    lock_words: Vec<u64>,
}

impl Withdrawals {
    fn drop_postponed(&mut self, what: Disregard) {
        self.postponed.retain(|finding| !finding.violation.cycle.first().is_some_and(|it| what.covers(it)));
    }
}

impl Thread {
    /// A recording and the other engines have no way to take an event back.
    #[inline]
    pub fn can_withdraw(&self) -> bool {
        self.monitor.serial.is_none()
    }

    /// Takes the edges that start at such accesses out of the open transaction's reach.
    pub fn withdraw(&mut self, what: Disregard) {
        self.withdrawals.drop_postponed(what);
        self.monitor.memory.graph.withdraw(self.tracker.clock().open_transaction(), |edge| what.covers(edge));
    }

    /// [`Thread::atomically`], with the withdrawal of `what` in the same step. Any earlier, and another thread's write
    /// could still leave such an edge; any later, and it could take away one from this operation.
    pub fn atomically_disregarding(
        &mut self,
        what: Disregard,
        op: Op,
        span: Span,
        site: Site,
        names: &dyn Names,
        mut operation: impl FnMut() -> Op,
    ) {
        let is_decided = what.extent != Extent::Undecided;
        if is_decided {
            self.withdrawals.drop_postponed(what);
        }
        let (monitor, open) = (self.monitor, self.tracker.clock().open_transaction().filter(|_| is_decided));
        self.withdrawals.disregard = Some(what);
        self.atomically(op, span, site, names, || {
            monitor.memory.graph.withdraw(open, |edge| what.covers(edge));
            operation()
        });
        self.withdrawals.disregard = None;
    }

    /// The thread is about to hold the atomic `word` as a lock.
    pub fn note_lock_word(&mut self, word: Span) {
        if !self.withdrawals.lock_words.contains(&word.address) {
            let mut words = std::mem::take(&mut self.withdrawals.lock_words);
            words.retain(|&word| self.holds(word));
            words.push(word.address);
            self.withdrawals.lock_words = words;
        }
    }

    /// Erases all threads' marks on `word`, and withdraws this one's edges from it. A lock there stays held.
    pub fn erase_accesses(&mut self, word: Span, names: &dyn Names) {
        let outcome = self.tracker.forget(word.address, word.size);
        self.conclude(outcome, names);
        self.withdraw(Disregard::accesses(word));
    }

    /// What is to be reported of `finding` now.
    pub(super) fn without_withdrawn(&mut self, finding: Finding) -> Option<Finding> {
        let disregard = self.withdrawals.disregard;
        let is_disregarded = |edge: &Edge| disregard.is_some_and(|it| it.extent == Extent::Lock || it.covers(edge));
        // Whoever looks at a lock that is held has not got in.
        let is_held = |word| self.withdrawals.lock_words.contains(&word) && self.holds(word);
        let is_look = |edge: &Edge| edge.from.op_site.op().is_data() && is_held(edge.object);
        let mut first = finding.violation.clone();
        let others = std::mem::take(&mut first.others);
        let cycles = std::iter::once(first).chain(others).filter(|it| !it.cycle.first().is_some_and(is_look));
        let (disregarded, kept): (Vec<_>, Vec<_>) = cycles.partition(|it| it.cycle.first().is_some_and(is_disregarded));
        let mut kept = kept.into_iter();
        if let Some(best) = kept.next() {
            return Some(Finding { violation: Violation { others: kept.collect(), ..best }, ..finding });
        }
        let is_undecided = disregard.is_some_and(|it| it.extent == Extent::Undecided);
        let postponed = &mut self.withdrawals.postponed;
        if let Some(violation) = disregarded.into_iter().next().filter(|_| is_undecided)
            && postponed.iter().all(|earlier| earlier.violation.object != violation.object)
        {
            postponed.push(Finding { violation, ..finding });
        }
        None
    }

    /// The transaction is over, so no retry can follow.
    #[inline]
    pub(super) fn report_postponed(&mut self, names: &dyn Names) {
        while let Some(finding) = self.withdrawals.postponed.pop() {
            self.report(&finding, names);
        }
    }
}
