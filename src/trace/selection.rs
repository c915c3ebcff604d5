//! Applies a specification to a trace: regions that are not meant to be atomic lose their begins and ends.

use std::path::Path;

use super::read::{Legend, Trace, text};
use crate::config::spec::Spec;
use crate::engine::access::Label;
use crate::engine::event::{Action, Event};
use crate::engine::grow_to;
use crate::report::{counted, printable};

/// The regions that a thread is in.
#[derive(Default)]
struct Nest {
    /// Whether each is atomic, outermost first.
    regions: Vec<bool>,
    atomic_depth: usize,
}

pub struct Selection<'a> {
    spec: &'a Spec,
    is_atomic: Vec<Option<bool>>,
    threads: Vec<Nest>,
    transactions: u64,
    unmatched_ends: u64,
}

impl Selection<'_> {
    pub fn new(spec: &Spec) -> Selection<'_> {
        Selection { spec, is_atomic: Vec::new(), threads: Vec::new(), transactions: 0, unmatched_ends: 0 }
    }

    /// Takes the next event of `trace`, and tells whether it stays.
    #[inline]
    pub fn keeps(&mut self, event: Event, trace: &Trace) -> bool {
        match event.action {
            Action::Begin(label) => {
                let is_atomic = label.0 < Label::FIRST_NAMED.0 || !self.spec.is_given() || self.is_atomic(label, trace);
                let nest = grow_to(&mut self.threads, event.thread as usize);
                self.transactions += u64::from(is_atomic && nest.atomic_depth == 0);
                nest.atomic_depth += usize::from(is_atomic);
                nest.regions.push(is_atomic);
                is_atomic
            }
            Action::End => {
                let nest = grow_to(&mut self.threads, event.thread as usize);
                let was_atomic = nest.regions.pop();
                self.unmatched_ends += u64::from(was_atomic.is_none());
                nest.atomic_depth -= usize::from(was_atomic == Some(true));
                was_atomic == Some(true)
            }
            _ => true,
        }
    }

    #[inline(never)]
    fn is_atomic(&mut self, label: Label, trace: &Trace) -> bool {
        let ask = || self.spec.is_atomic(&text(trace.vocabulary().region(label)));
        *grow_to(&mut self.is_atomic, label.0 as usize).get_or_insert_with(ask)
    }

    /// How many outermost atomic regions have begun.
    pub fn transactions(&self) -> u64 {
        self.transactions
    }

    pub fn open_transactions(&self) -> usize {
        self.threads.iter().filter(|nest| nest.atomic_depth > 0).count()
    }

    /// What the user must know about the regions of `trace` so far.
    pub fn warning(&self, trace: &Trace) -> Option<String> {
        let ends = counted(self.unmatched_ends, "end");
        (self.unmatched_ends > 0).then(|| format!("{}: {ends} had no begin, and so closed no region", trace.name()))
    }
}

/// A warning for each pattern that no region has matched.
pub fn unmatched_patterns(spec: &Spec) -> impl Iterator<Item = String> {
    spec.unmatched().map(|pattern| format!("the pattern `{}` matches no region's name", printable(pattern)))
}

/// What is known of a trace after [`read_all`].
pub struct Read {
    pub trace: Trace,
    pub transactions: u64,
    pub warnings: Vec<String>,
}

/// Hands the events that `spec` leaves of the trace at `path` to `take`, for as long as it asks for more.
pub fn read_all(
    path: &Path,
    spec: &Spec,
    mut take: impl FnMut(&[Event], &Trace) -> Result<bool, String>,
) -> Result<Read, String> {
    let (mut trace, mut selection, mut length) = (Trace::open(path)?, Selection::new(spec), 0);
    while let Some(mut batch) = trace.next_batch()? {
        length += batch.len() as u64;
        batch.retain(|&event| selection.keeps(event, &trace));
        if !take(&batch, &trace)? {
            break;
        }
    }
    let mut warnings = trace.take_warnings();
    warnings.extend(Legend::beside(path).warnings(trace.name(), Some(length)).chain(selection.warning(&trace)));
    Ok(Read { trace, transactions: selection.transactions(), warnings })
}
