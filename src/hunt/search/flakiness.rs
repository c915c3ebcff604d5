//! Explains a command that fails by itself. A pause may hide such a failure as well as bring it on, so nothing is
//! forced here: the windows are only watched, and then shut until the command passes.

use std::collections::BTreeSet;

use super::catalogue::{Confirmation, Extent, Shut};
use super::confirming::{shut, shut_runs};
use super::{Outcome, Runner, Search, Stopped};
use crate::hunt::plan::Window;

/// A failure that does not come twice in this many runs is too rare to be found by its absence.
const MAX_WATCHED_RUNS: u32 = 4;
const FAILURES_NEEDED: usize = 2;

/// The runs in which windows were watched.
#[derive(Default)]
struct Watched {
    runs: u32,
    failed: Vec<Outcome>,
}

impl Watched {
    /// How many passes in a row show that a failure is gone.
    fn shut_runs(&self) -> u32 {
        shut_runs(self.failed.len() as u32, self.runs)
    }
}

impl<R: Runner> Search<R> {
    /// Confirms the functions whose shutting makes the command pass. False if there is none.
    pub(super) fn explain_own_failures(&mut self) -> Result<bool, Stopped> {
        let (bugs_known, mut has_other_cause) = (self.kept_shut.len(), true);
        self.has_watched = true;
        while has_other_cause {
            let watched = self.watch()?;
            has_other_cause = watched.failed.len() == FAILURES_NEEDED && self.confirm_one_cause(watched)?;
        }
        Ok(self.kept_shut.len() > bugs_known)
    }

    fn watch(&mut self) -> Result<Watched, Stopped> {
        let mut watched = Watched::default();
        while watched.failed.len() < FAILURES_NEEDED
            && watched.runs + (FAILURES_NEEDED - watched.failed.len()) as u32 <= MAX_WATCHED_RUNS
        {
            let plan = self.with_watches(self.plan(&[], &[]), &self.other_suspects());
            for outcome in self.run("watching windows", vec![plan])? {
                self.note_unforced(&outcome);
                watched.runs += 1;
                watched.failed.extend(outcome.failure.is_some().then_some(outcome));
            }
        }
        Ok(watched)
    }

    /// True if it has confirmed a function that is not the only cause.
    fn confirm_one_cause(&mut self, watched: Watched) -> Result<bool, Stopped> {
        let functions = self.innermost_first(&watched);
        let mut found = self.fewest_to_shut(&functions, Extent::Window, &watched)?;
        // Shutting a caller shuts much, so it is blamed only if the functions before it will not do even as wholes.
        let inner = found.as_ref().map_or(functions.len(), |(needed, _)| needed.len() - 1);
        let calls_others = |needed: &[Shut]| functions[..inner].iter().any(|&it| self.may_overlap(it, needed[inner].0));
        if found.as_ref().is_none_or(|(needed, _)| calls_others(needed))
            && self.passes_with_shut(&shut(&functions[..inner], Extent::Call), 1)?
        {
            found = self.fewest_to_shut(&functions[..inner], Extent::Call, &watched)?.or(found);
        }
        let Some((needed, is_alone)) = found else { return Ok(false) };

        let (last, failed) = (needed[needed.len() - 1], watched.failed.len() as u32);
        let (forced, passed_when_shut) = (watched.runs, watched.shut_runs());
        let latest = watched.failed.into_iter().rev().find_map(|outcome| outcome.failure_in(last.0));
        let (failure, episode) = latest.expect("a suspect was entered in a run that failed");
        self.confirm(last, Confirmation { failure, failed, forced, passed_when_shut, episode });
        Ok(!is_alone)
    }

    /// The most suspicious window of each function that was entered in a run that failed, callers after their callees.
    fn innermost_first(&self, watched: &Watched) -> Vec<Window> {
        let mut suspects: Vec<Window> = watched.failed.iter().flat_map(|outcome| self.suspects(outcome)).collect();
        suspects.sort_by_cached_key(|&window| self.catalogue.get(window).suspicion());
        let (all, mut seen) = (suspects.clone(), BTreeSet::new());
        let function = |window| self.catalogue.get(window).function();
        suspects.retain(|&window| seen.insert(function(window)));
        suspects.sort_by_cached_key(|&outer| {
            let inner = all.iter().filter(|&&inner| self.may_overlap(inner, outer));
            inner.map(|&inner| function(inner)).collect::<BTreeSet<_>>().len()
        });
        suspects
    }

    /// Just so many of the first `functions` that the command passes when they are shut, and whether the last of them,
    /// which is needed, is enough too.
    fn fewest_to_shut(
        &mut self,
        functions: &[Window],
        extent: Extent,
        watched: &Watched,
    ) -> Result<Option<(Vec<Shut>, bool)>, Stopped> {
        // A pass by chance only sends the search to a function that will not be confirmed.
        let runs = if watched.runs as usize == watched.failed.len() { 1 } else { 2 };
        let (functions, mut too_few, mut enough) = (shut(functions, extent), 0, None);
        while enough.unwrap_or(functions.len() + 1) > too_few + 1 {
            let count = enough.map_or((2 * too_few).clamp(1, functions.len()), |enough| too_few.midpoint(enough));
            match self.passes_with_shut(&functions[..count], runs)? {
                true => enough = Some(count),
                false => too_few = count,
            }
        }
        let Some(needed) = enough.map(|count| &functions[..count]) else { return Ok(None) };
        let is_alone = self.passes_with_shut(&needed[too_few..], watched.shut_runs())?;
        let passes = is_alone || (too_few > 0 && self.passes_with_shut(needed, watched.shut_runs())?);
        Ok(passes.then(|| (needed.to_vec(), is_alone)))
    }

    /// `functions` has one window of each.
    fn passes_with_shut(&mut self, functions: &[Shut], runs: u32) -> Result<bool, Stopped> {
        let windows = functions.iter().flat_map(|&(window, extent)| shut(&self.in_function_of(window), extent));
        let windows: Vec<_> = windows.collect();
        Ok(!windows.is_empty() && self.passes_all("holding windows shut", &[], &windows, runs)?)
    }
}
