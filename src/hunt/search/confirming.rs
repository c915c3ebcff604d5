//! Finds the window that made a run fail: the command must fail again when that alone is entered, and pass when it is
//! held shut through a pause of the same length.

use super::catalogue::{Candidate, Confirmation, Extent, Shut};
use super::{Outcome, Runner, Search, Stopped};
use crate::hunt::plan::Window;
use crate::report::{Failure, HuntVerdict};

/// A window is forced alone this often at most, to see it fail enough times.
const MAX_FORCED_RUNS: u32 = 8;
/// The runs with a window shut must all pass. There are so many that this would happen by chance at most this often.
const MAX_CHANCE: f64 = 0.05;
const MIN_SHUT_RUNS: u32 = 3;
const MAX_SHUT_RUNS: u32 = 8;
/// How many windows one failure is tried against, one by one.
const MAX_TRIALS: usize = 7;
/// The search for one failure's cause outlasts this many bisections in which every run passes.
const MAX_FRUITLESS_BISECTIONS: u32 = 1;
/// After this many failures without a cause, the command is taken to fail by itself.
const MAX_UNEXPLAINED: u32 = 3;
const MAX_SHUT_WINDOWS: usize = 64;
const MAX_RIVALS: usize = 8;
const MAX_RIVALS_TRIED: usize = 4;

enum Trial {
    Confirmed,
    /// The command does not fail often enough when the window is entered.
    Passes,
    /// It fails with the window shut too.
    FailsAnyway,
    /// It passes when these other windows are shut.
    Blames(Vec<Window>),
}

/// The runs that forced one window.
#[derive(Default)]
struct Forced {
    runs: u32,
    /// Those that failed after the window had been entered.
    failures: Vec<Outcome>,
}

impl Forced {
    fn add(&mut self, window: Window, outcome: Outcome) {
        self.runs += 1;
        self.failures.extend(Some(outcome).filter(|it| it.failure.is_some() && it.has_entered(window)));
    }
}

pub(super) fn shut(windows: &[Window], extent: Extent) -> Vec<Shut> {
    windows.iter().map(|&window| (window, extent)).collect()
}

/// How many runs must pass in a row to show that a failure is gone, which came in `failed` of so many `runs`.
pub(super) fn shut_runs(failed: u32, runs: u32) -> u32 {
    let pass_rate = 1.0 - f64::from(failed) / f64::from(runs + 1);
    (MAX_CHANCE.log(pass_rate).ceil() as u32).clamp(MIN_SHUT_RUNS, MAX_SHUT_RUNS)
}

impl<R: Runner> Search<R> {
    /// Whether a command that has always failed passes with its windows shut.
    pub(super) fn can_pass(&mut self) -> Result<bool, Stopped> {
        let mut windows: Vec<_> = self.catalogue.candidates().filter(|it| !it.shape().goes_round).collect();
        windows.sort_by_key(|candidate| -candidate.promise());
        let windows: Vec<_> = windows.iter().map(|candidate| candidate.window).collect();
        // With too many shut at once, threads that need each other may wait for each other.
        for count in [MAX_SHUT_WINDOWS, windows.len().div_ceil(4)] {
            let shut = shut(&windows[..count.min(windows.len())], Extent::Window);
            if !shut.is_empty() && self.passes_all("holding windows shut", &[], &shut, 1)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Looks for the cause of the failure of a run that forced `windows`.
    pub(super) fn find_cause(&mut self, windows: &[Window], outcome: Outcome) -> Result<(), Stopped> {
        let (failure, mut suspects) = (outcome.failure.clone(), self.suspects(&outcome));
        // No shutting is watertight, and a bug that slips through would be blamed on its caller.
        let is_known = suspects.extract_if(.., |suspect| self.calls_confirmed(*suspect, &failure)).count() > 0;
        let mut first_run = Some(outcome).filter(|_| windows.len() == 1);
        let (mut others_shut, mut unguided_from, mut fruitless) = (Vec::new(), 1, 0);
        for trial in 0..MAX_TRIALS {
            // Evidence of harm is a better guide than halving.
            let best = suspects.first().and_then(|&best| self.catalogue.get(best).verdict());
            if unguided_from <= trial && best != Some(HuntVerdict::Likely) && suspects.len() > 1 {
                fruitless += u32::from(!self.bisect(&mut suspects, &others_shut)?);
            }
            if fruitless > MAX_FRUITLESS_BISECTIONS {
                break;
            }
            let Some(&window) = suspects.first() else { break };
            suspects.remove(0);
            let mut result = self.try_window(window, &others_shut, first_run.take())?;
            if matches!(result, Trial::FailsAnyway) && others_shut.is_empty() {
                // Another bug may be failing the command by itself.
                others_shut = self.other_suspects();
                if others_shut.iter().any(|other| !self.may_overlap(window, *other)) {
                    result = self.try_window(window, &others_shut, None)?;
                }
            }
            match result {
                Trial::Confirmed => return Ok(()),
                Trial::Blames(mut rivals) => {
                    // If none of them fails the command by itself, this window has the blame after all.
                    rivals.truncate(MAX_RIVALS_TRIED);
                    unguided_from = trial + rivals.len() + 2;
                    suspects.retain(|suspect| !rivals.contains(suspect));
                    suspects.splice(..0, rivals.into_iter().chain([window]));
                }
                Trial::Passes | Trial::FailsAnyway => {}
            }
        }
        if is_known || (!self.has_watched && self.explain_own_failures()?) {
            return Ok(());
        }
        self.unexplained += 1;
        let is_own = self.own_failure.as_ref().zip(failure.as_ref()).is_some_and(|(own, new)| own.is_like(new));
        self.ignores_failures = self.unexplained >= MAX_UNEXPLAINED - u32::from(is_own);
        self.unexplained_failure = failure;
        Ok(())
    }

    /// Whether `window` is around one that is confirmed to cause such a `failure`.
    fn calls_confirmed(&self, window: Window, failure: &Option<Failure>) -> bool {
        let causes = |inner: &&Candidate| {
            inner.confirmation.as_ref().zip(failure.as_ref()).is_some_and(|(known, new)| known.failure.is_like(new))
        };
        self.catalogue.candidates().filter(causes).any(|inner| self.catalogue.get(window).may_enclose(inner))
    }

    /// The windows that were entered in a run, the most suspicious first.
    pub(super) fn suspects(&self, outcome: &Outcome) -> Vec<Window> {
        let mut suspects: Vec<Window> = Vec::new();
        for episode in outcome.episodes.iter().rev() {
            if !suspects.contains(&episode.window) {
                suspects.push(episode.window);
            }
        }
        suspects.sort_by_cached_key(|&window| self.catalogue.get(window).suspicion());
        suspects
    }

    pub(super) fn other_suspects(&self) -> Vec<Window> {
        let mut all: Vec<_> = self.catalogue.candidates().filter(|it| !it.shape().goes_round).collect();
        all.sort_by_cached_key(|candidate| candidate.suspicion());
        all.iter().take(MAX_SHUT_WINDOWS).map(|candidate| candidate.window).collect()
    }

    /// Whether shutting `other` could shut `window` too.
    pub(super) fn may_overlap(&self, window: Window, other: Window) -> bool {
        self.catalogue.get(other).may_enclose(self.catalogue.get(window))
    }

    /// Moves a window that makes the command fail to the front, by forcing half of those that are left at a time.
    /// False if no run failed.
    fn bisect(&mut self, suspects: &mut [Window], others: &[Window]) -> Result<bool, Stopped> {
        let (mut left, mut has_failed) = (suspects.to_vec(), false);
        while left.len() > 1 {
            let rest = left.split_off(left.len() / 2);
            let others: Vec<_> =
                others.iter().copied().filter(|&it| left.iter().all(|&own| !self.may_overlap(own, it))).collect();
            if self.passes_all("bisecting", &left, &shut(&others, Extent::Window), 1)? {
                left = rest;
            } else {
                has_failed = true;
            }
        }
        suspects.sort_by_key(|window| !left.contains(window));
        Ok(has_failed)
    }

    fn try_window(
        &mut self,
        window: Window,
        others_shut: &[Window],
        first_run: Option<Outcome>,
    ) -> Result<Trial, Stopped> {
        let others: Vec<_> = others_shut.iter().copied().filter(|&other| !self.may_overlap(window, other)).collect();
        let others = shut(&others, Extent::Window);
        let candidate = self.catalogue.get_mut(window);
        candidate.solo_attempts += 1;
        let is_likely = candidate.verdict() == Some(HuntVerdict::Likely);
        let (needed, mut forced) = (if is_likely { 2 } else { 3 }, Forced::default());
        // One pause opens all the windows that end at the same step.
        let mut alike = self.in_function_of(window);
        alike.retain(|&other| other.second == window.second && other != window && !is_likely);
        first_run.into_iter().filter(|_| alike.is_empty()).for_each(|outcome| forced.add(window, outcome));
        while forced.failures.len() < needed {
            // Each failure earns more runs.
            if forced.runs >= MAX_FORCED_RUNS.min(2 + 3 * forced.failures.len() as u32) {
                return Ok(Trial::Passes);
            }
            let plan = self.with_watches(self.plan(&[window], &others), &alike);
            let plans = vec![plan; self.jobs().min(needed - forced.failures.len())];
            self.run("forcing one window", plans)?.into_iter().for_each(|outcome| forced.add(window, outcome));
        }

        let failed = forced.failures.len() as u32;
        let shut_runs = shut_runs(failed, forced.runs);
        // A pause here may only bring on a bug nearby, which shutting this window would shut too.
        let rivals = if self.catalogue.get(window).has_blamed_rivals { Vec::new() } else { self.rivals(window) };
        for extent in [Extent::Window, Extent::Call].into_iter().filter(|_| !rivals.is_empty()) {
            if self.passes_all("ruling out other windows", &[window], &shut(&rivals, extent), shut_runs)? {
                self.catalogue.get_mut(window).has_blamed_rivals = true;
                return Ok(Trial::Blames(rivals));
            }
        }

        alike.retain(|&other| forced.failures.iter().all(|outcome| outcome.has_entered(other)));
        let blamed =
            [window].into_iter().chain(alike).min_by_key(|&it| self.catalogue.get(it).blame()).unwrap_or(window);
        let all = self.in_function_of(blamed);
        let mut ever_more = vec![shut(&all[..1], Extent::Window), shut(&all, Extent::Window), shut(&all, Extent::Call)];
        ever_more.dedup_by(|one, other| one == other);
        for shut in ever_more {
            if self.passes_all("holding one window shut", &[window], &[&shut[..], &others].concat(), shut_runs)? {
                let (failure, episode) =
                    forced.failures.pop().and_then(|it| it.failure_in(blamed)).expect("it has failed");
                let confirmation =
                    Confirmation { failure, failed, forced: forced.runs, passed_when_shut: shut_runs, episode };
                self.confirm(shut[0], confirmation);
                return Ok(Trial::Confirmed);
            }
        }
        Ok(Trial::FailsAnyway)
    }

    /// `window` and then the others in its function. One bug may be several of them, such as one for each branch.
    pub(super) fn in_function_of(&self, window: Window) -> Vec<Window> {
        let function = self.catalogue.get(window).function();
        let in_function = self.catalogue.candidates().filter(|it| it.function() == function && !it.shape().goes_round);
        let siblings = in_function.map(|it| it.window).filter(|&it| it != window).take(MAX_SHUT_WINDOWS);
        [window].into_iter().chain(siblings).collect()
    }

    pub(super) fn confirm(&mut self, (window, extent): Shut, confirmation: Confirmation) {
        self.catalogue.get_mut(window).confirmation = Some(confirmation);
        for sibling in self.in_function_of(window) {
            self.catalogue.get_mut(sibling).attempts += 1;
            self.kept_shut.push((sibling, extent));
        }
    }

    /// The windows in the functions that `window` calls at its ends and, unless it shows harm, the others that do.
    fn rivals(&self, window: Window) -> Vec<Window> {
        let ours = self.catalogue.get(window);
        let is_likely = |candidate: &Candidate| candidate.verdict() == Some(HuntVerdict::Likely);
        let is_rival = |other: &&Candidate| {
            let is_near = self.may_overlap(other.window, window) || (is_likely(other) && !is_likely(ours));
            is_near
                && !self.may_overlap(window, other.window)
                && !other.shape().goes_round
                && other.confirmation.is_none()
        };
        let mut rivals: Vec<_> = self.catalogue.candidates().filter(is_rival).collect();
        rivals.sort_by_cached_key(|rival| rival.suspicion());
        rivals.iter().take(MAX_RIVALS).map(|rival| rival.window).collect()
    }

    pub(super) fn passes_all(
        &mut self,
        activity: &str,
        forced: &[Window],
        shut: &[Shut],
        times: u32,
    ) -> Result<bool, Stopped> {
        let mut left = times as usize;
        while left > 0 {
            let plans = vec![self.plan(forced, shut); self.jobs().min(left)];
            left -= plans.len();
            if self.run(activity, plans)?.iter().any(|outcome| outcome.failure.is_some()) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
