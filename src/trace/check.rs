//! Checks a trace from its first event to its first violation, or to its last event.

use std::path::Path;

use super::judge::{Judge, Kind};
use super::read::{Format, Legend, Trace, TraceNames};
use super::selection::Selection;
use crate::config::options::EngineKind;
use crate::config::spec::Spec;
use crate::engine::epoch::Sequential;
use crate::engine::event::{Action, Engine, Event};
use crate::engine::{self, grow_to};
use crate::report::{Finding, IDLE_IGNORE_HINT, Reported, Reporter, Verdict};

/// How many events it takes for a variable to come from memory.
const LOOK_AHEAD: usize = 24;

/// The latest threads to use a lock.
#[derive(Default)]
struct Hands {
    acquirer: Option<u32>,
    releaser: Option<u32>,
}

/// How far a check got.
#[derive(Default)]
pub struct Summary {
    pub name: String,
    pub events: u64,
    pub transactions: u64,
    pub has_suppressed: bool,
    pub is_complete: bool,
}

/// One pass over one trace.
pub struct Check<'a> {
    trace: Trace,
    legend: Legend,
    selection: Selection<'a>,
    engine: EngineKind,
    reporter: &'a mut Reporter,
    /// For variables and for locks: whether a suppression takes each out of checking.
    ignored: [Vec<Option<bool>>; 2],
    /// For each thread, what has been made of its latest interruption.
    reported: Vec<Reported>,
    locks: Vec<Hands>,
    /// The first event that released a lock which another thread had last.
    foreign_release: Option<u64>,
    lacks_spec: bool,
    summary: Summary,
}

impl<'a> Check<'a> {
    pub fn open(
        path: &Path,
        engine: EngineKind,
        spec: &'a Spec,
        reporter: &'a mut Reporter,
    ) -> Result<Check<'a>, String> {
        Ok(Check {
            trace: Trace::open(path)?,
            legend: Legend::beside(path),
            selection: Selection::new(spec),
            engine,
            reporter,
            ignored: Default::default(),
            reported: Vec::new(),
            locks: Vec::new(),
            foreign_release: None,
            lacks_spec: !spec.is_given(),
            summary: Summary::default(),
        })
    }

    /// Reports the first violation that is not suppressed, or `all` of them.
    pub fn run(&mut self, all: bool) -> Result<(), String> {
        match self.engine {
            // The default engine is quick enough for a call through a pointer to show.
            EngineKind::Epoch => self.run_with(Judge::new(Box::<Sequential>::default()), all),
            other => self.run_with(Judge::new(engine::new(other)), all),
        }
    }

    fn run_with(&mut self, mut judge: Judge<impl Engine + ?Sized>, all: bool) -> Result<(), String> {
        let ignores_any = self.reporter.ignores_any();
        while let Some(batch) = self.trace.next_batch()? {
            for (index, &event) in batch.iter().enumerate() {
                batch.get(index + LOOK_AHEAD).inspect(|&&upcoming| judge.prepare(upcoming));
                self.summary.events += 1;
                // Accesses, which are most events, get a copy of the step that asks for the action only once.
                let finding = match event.action {
                    Action::Read(_) if !ignores_any => judge.process(event),
                    Action::Write(_) if !ignores_any => judge.process(event),
                    _ => self.step(&mut judge, event, ignores_any),
                };
                if finding.is_some_and(|finding| self.report(*finding)) && !all {
                    return Ok(());
                }
            }
        }
        self.summary.is_complete = true;
        Ok(())
    }

    #[inline]
    fn step(
        &mut self,
        judge: &mut Judge<impl Engine + ?Sized>,
        event: Event,
        ignores_any: bool,
    ) -> Option<Box<Finding>> {
        if !self.selection.keeps(event, &self.trace) || (ignores_any && self.is_ignored(event.action)) {
            return None;
        }
        self.follow_lock(event);
        judge.process(event)
    }

    fn is_ignored(&mut self, action: Action) -> bool {
        let (kind, number) = match action {
            Action::Read(variable) | Action::Write(variable) => (Kind::Variable, variable),
            Action::Acquire(lock) | Action::Release(lock) => (Kind::Lock, lock),
            _ => return false,
        };
        *grow_to(&mut self.ignored[kind as usize], number as usize).get_or_insert_with(|| {
            let name = TraceNames { vocabulary: &self.trace.vocabulary(), legend: &self.legend }.of(kind, number);
            self.reporter.ignores(&name)
        })
    }

    /// Engines keep only a lock's latest release, which is enough if each release is after the one before.
    #[inline]
    fn follow_lock(&mut self, event: Event) {
        let thread = Some(event.thread);
        match event.action {
            Action::Acquire(lock) => grow_to(&mut self.locks, lock as usize).acquirer = thread,
            Action::Release(lock) => {
                let hands = grow_to(&mut self.locks, lock as usize);
                if hands.acquirer != thread && hands.releaser.is_some() && hands.releaser != thread {
                    self.foreign_release.get_or_insert(self.summary.events);
                }
                *hands = Hands { acquirer: None, releaser: thread };
                if let Some(reported) = self.reported.get_mut(event.thread as usize) {
                    reported.release(Kind::Lock.object(lock));
                }
            }
            _ => {}
        }
    }

    /// Tells whether the finding counts.
    #[cold]
    fn report(&mut self, mut finding: Finding) -> bool {
        finding.event = Some(self.summary.events);
        self.legend.restore(&mut finding);
        let names = TraceNames { vocabulary: &self.trace.vocabulary(), legend: &self.legend };
        let reported = grow_to(&mut self.reported, finding.violation.closing.thread as usize);
        if reported.explains(&finding) {
            return false;
        }
        let verdict = self.trace.aside(|| self.reporter.report(&finding, reported, &names));
        self.summary.has_suppressed |= verdict == Verdict::Suppressed;
        matches!(verdict, Verdict::New(_) | Verdict::Repeat(_))
    }

    /// Warns of all that went unchecked.
    pub fn finish(mut self) -> Summary {
        let name = self.trace.name().to_owned();
        let mut warnings = self.trace.take_warnings();
        warnings.extend(self.legend.warnings(&name, self.summary.is_complete.then_some(self.summary.events)));
        warnings.extend(self.selection.warning(&self.trace));
        warnings.extend(self.doubts().map(|doubt| format!("{name}: {doubt}")));
        drop(self.trace);
        warnings.iter().for_each(|warning| self.reporter.warn(warning));
        if self.summary.is_complete {
            self.reporter.warn_of_idle_ignores(IDLE_IGNORE_HINT);
        }
        Summary { name, transactions: self.selection.transactions(), ..self.summary }
    }

    fn doubts(&self) -> impl Iterator<Item = String> + use<> {
        let release = self.foreign_release.map(|event| {
            format!("event {event} releases a lock that its thread does not hold; a cycle through it may be missed")
        });
        let open = self.selection.open_transactions();
        let waits_for_ends = matches!(self.engine, EngineKind::Aerodrome | EngineKind::AerodromeBasic);
        let unended = (self.summary.is_complete && waits_for_ends && open > 1).then(|| {
            format!("{open} transactions never end; this engine can miss a cycle through two of them, and epoch cannot")
        });
        let nothing = (self.summary.is_complete && self.selection.transactions() == 0)
            .then(|| "no region is atomic, so there was nothing to check".into());
        let everything = (self.lacks_spec && self.trace.format() == Some(Format::RoadRunner) && nothing.is_none())
            .then(|| "every method is taken to be atomic, even main and run; --naive leaves those two out".into());
        [release, unended, nothing, everything].into_iter().flatten()
    }
}
