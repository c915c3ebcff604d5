//! Recognises findings that were seen before, without naming anything.

use std::cell::LazyCell;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Finding;
use super::suppressions::Matched;
use crate::engine::access::{Label, OpSite, Site};

/// How many frames of the stack tell two violations at ambiguous sites apart.
pub const DISTINGUISHING_FRAMES: usize = 4;
/// After this many repeats at the same ambiguous sites, only one in so many is unwound.
const UNWIND_PERIOD: u64 = 256;
/// Hidden findings are forgotten past this number, and then matched afresh.
const MAX_HIDDEN: usize = 1 << 16;

/// The closing stack, unwound on first use.
pub type Stack<'a> = LazyCell<Vec<Site>, &'a dyn Fn() -> Vec<Site>>;

/// The interrupted region and its two ends.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    region: (Label, Site),
    first: Option<OpSite>,
    closing: OpSite,
}

impl Key {
    fn of(finding: &Finding) -> Key {
        let first = finding.violation.cycle.first().map(|edge| edge.from.op_site);
        Key { region: finding.region_key(), first, closing: finding.violation.closing.op_site }
    }
}

/// The reports that one key has led to.
#[derive(Default)]
struct Reports {
    latest: usize,
    repeats: u64,
    by_callers: FxHashMap<Vec<Site>, usize>,
}

/// What became of an earlier finding like this one.
pub enum Seen {
    /// The number of its report.
    Reported(usize),
    Hidden(Matched),
}

#[derive(Default)]
pub struct Ledger {
    reported: FxHashMap<Key, Reports>,
    hidden: FxHashSet<u64>,
    hidden_by_stack: FxHashSet<Key>,
}

impl Ledger {
    pub fn look_up(&mut self, finding: &Finding, stack: &Stack, ambiguous: bool) -> Option<Seen> {
        let key = Key::of(finding);
        if !self.hidden.is_empty() {
            let by_stack = self.hidden_by_stack.contains(&key);
            let is_hidden = |&matched: &Matched| {
                (by_stack || !needs_stack(matched, ambiguous))
                    && self.hidden.contains(&digest(finding, stack, matched, ambiguous))
            };
            if let Some(matched) = Matched::ALL.into_iter().find(is_hidden) {
                return Some(Seen::Hidden(matched));
            }
        }
        let reports = self.reported.get_mut(&key)?;
        reports.repeats += 1;
        if ambiguous && (reports.repeats < UNWIND_PERIOD || reports.repeats.is_multiple_of(UNWIND_PERIOD)) {
            reports.latest = *reports.by_callers.get(callers(stack))?;
        }
        Some(Seen::Reported(reports.latest))
    }

    pub fn note_reported(&mut self, finding: &Finding, stack: &Stack, report: usize) {
        let reports = self.reported.entry(Key::of(finding)).or_default();
        reports.latest = report;
        reports.by_callers.insert(callers(stack).into(), report);
    }

    pub fn note_hidden(&mut self, finding: &Finding, stack: &Stack, matched: Matched, ambiguous: bool) {
        if self.hidden.len() >= MAX_HIDDEN {
            self.hidden.clear();
        }
        self.hidden.insert(digest(finding, stack, matched, ambiguous));
        if needs_stack(matched, ambiguous) {
            self.hidden_by_stack.insert(Key::of(finding));
        }
    }
}

fn callers(stack: &[Site]) -> &[Site] {
    &stack[..stack.len().min(DISTINGUISHING_FRAMES)]
}

fn needs_stack(matched: Matched, ambiguous: bool) -> bool {
    matched == Matched::Stack || (matched == Matched::Ends && ambiguous)
}

/// Equal for two findings if a suppression that `matched` this part of one must match the other.
fn digest(finding: &Finding, stack: &Stack, matched: Matched, ambiguous: bool) -> u64 {
    let cycle = &finding.violation.cycle;
    let op_sites: Vec<_> = cycle.iter().map(|edge| (edge.from.op_site, edge.to.op_site)).collect();
    let details: Vec<u64> = match matched {
        Matched::Ends if ambiguous => callers(stack).iter().map(|site| site.0).collect(),
        Matched::Sites | Matched::Ends => Vec::new(),
        Matched::Objects | Matched::Ignored => {
            cycle.iter().map(|edge| edge.object).chain([finding.violation.object]).collect()
        }
        Matched::Stack => {
            let regions = finding.regions.iter().map(|region| u64::from(region.label.0));
            stack.iter().map(|site| site.0).chain(regions).collect()
        }
    };
    BuildHasherDefault::<DefaultHasher>::new().hash_one((Key::of(finding), op_sites, matched, details))
}
