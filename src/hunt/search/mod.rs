//! Chooses the runs of a hunt: a survey, then sweeps that force many windows at once, and after a failure the runs
//! that find its cause.

pub mod catalogue;
mod confirming;
mod flakiness;

use std::time::Duration;

use self::catalogue::{Candidate, Catalogue, Shut};
use crate::hunt::log::{Episode, Record};
use crate::hunt::plan::{Pacing, Plan, Target, Window};
use crate::report::{Failure, HuntVerdict};

/// Without a time limit, a hunt makes this many sweeps at most.
const SWEEPS: usize = 12;
const MAX_WINDOWS_IN_SWEEP: usize = 40;
/// Each earlier attempt at a window takes this much from its promise.
const COST_OF_ATTEMPT: i32 = 45;

/// A run this short has few chances at each window, and is cheap to repeat. Such a command gets more attempts at a
/// window that it cannot judge yet, and more surveys once there is nothing left to force.
const QUICK_RUN: Duration = Duration::from_millis(200);
const MORE_ATTEMPTS: u32 = 3;
const LAST_SURVEYS: u32 = 2;

const SHORTEST_FIRST_PAUSE: Duration = Duration::from_millis(40);
const LONGEST_FIRST_PAUSE: Duration = Duration::from_millis(250);
/// In a run that forces more windows than this, pauses are shorter.
const WINDOWS_WITH_FULL_PAUSES: usize = 8;
const LEAST_ALLOWANCE: Duration = Duration::from_millis(300);
const LEAST_PERIOD: Duration = Duration::from_millis(1500);
const STEPS_OF_OTHERS: u64 = 256;

/// What came of one run of the command.
pub struct Run {
    pub failure: Option<Failure>,
    pub records: Vec<Record>,
    pub time: Duration,
    /// It was cut short, and so has neither passed nor failed.
    pub was_stopped: bool,
}

/// What a hunt is doing, for its progress line.
pub struct Progress<'a> {
    pub activity: &'a str,
    pub catalogue: &'a Catalogue,
}

pub trait Runner {
    /// Runs the command once for each plan. It gives fewer runs once the hunt must stop.
    fn run(&mut self, plans: Vec<Plan>, progress: Progress) -> Vec<Run>;

    /// How many runs may overlap.
    fn jobs(&self) -> usize;

    fn has_time_limit(&self) -> bool;
}

/// A run, once its records are in the catalogue.
pub struct Outcome {
    pub failure: Option<Failure>,
    /// In the order in which they were logged.
    pub episodes: Vec<Episode>,
}

impl Outcome {
    pub fn has_entered(&self, window: Window) -> bool {
        self.episodes.iter().any(|episode| episode.window == window)
    }

    /// The failure, with the latest episode in `window`, if the run had both.
    pub fn failure_in(self, window: Window) -> Option<(Failure, Episode)> {
        self.failure.zip(self.episodes.into_iter().rfind(|episode| episode.window == window))
    }
}

/// The hunt has run out of time, or was interrupted.
pub struct Stopped;

pub struct Search<R> {
    pub runner: R,
    pub catalogue: Catalogue,
    pub runs: u32,
    pub passes: u32,
    /// How often the command failed in a run that forced nothing, and the latest such failure.
    pub failures_unforced: u32,
    pub own_failure: Option<Failure>,
    /// The failures under forcing that no window was shown to cause, and the latest of them.
    pub unexplained: u32,
    pub unexplained_failure: Option<Failure>,
    /// Nothing more can be learned from whether the command fails.
    pub ignores_failures: bool,
    /// It has been seen whether the command fails when nothing is forced.
    has_watched: bool,
    /// The windows of confirmed bugs. They stay shut, so that they do not fail the runs that look for others.
    kept_shut: Vec<Shut>,
    /// That of the quickest run that forced nothing.
    pub plain_time: Option<Duration>,
}

impl<R: Runner> Search<R> {
    pub fn new(runner: R) -> Search<R> {
        Search {
            runner,
            catalogue: Catalogue::default(),
            runs: 0,
            passes: 0,
            failures_unforced: 0,
            own_failure: None,
            unexplained: 0,
            unexplained_failure: None,
            ignores_failures: false,
            has_watched: false,
            kept_shut: Vec::new(),
            plain_time: None,
        }
    }

    /// Whatever it returns, the catalogue has what was found.
    pub fn hunt(&mut self) -> Result<(), Stopped> {
        self.survey()?;
        let mut sweeps_left = if self.runner.has_time_limit() { usize::MAX } else { SWEEPS };
        let mut surveys_left = if self.catalogue.candidates().next().is_some() { LAST_SURVEYS } else { 0 };
        while sweeps_left > 0 {
            let sweeps: Vec<_> =
                (0..self.runner.jobs().min(sweeps_left)).map_while(|_| self.next_sweep(sweeps_left)).collect();
            if sweeps.is_empty() {
                if !self.is_quick() || surveys_left == 0 {
                    break;
                }
                // A forced run may never take the branch that has another window.
                surveys_left -= 1;
                self.run_unforced()?;
            }
            sweeps_left -= sweeps.len();
            let plans = sweeps.iter().map(|windows| self.plan_sweep(windows)).collect();
            let bugs_known = self.kept_shut.len();
            for (windows, outcome) in sweeps.iter().zip(self.run_seeded("forcing windows", plans)?) {
                if outcome.failure.is_some() && !self.ignores_failures {
                    self.retry_unreached(windows);
                    // A bug that has been confirmed since this run began may be the cause again.
                    if self.kept_shut.len() == bugs_known {
                        self.find_cause(windows, outcome)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn survey(&mut self) -> Result<(), Stopped> {
        self.run_unforced()?;
        if self.failures_unforced > 0 {
            self.explain_own_failures()?;
        } else if self.catalogue.candidates().next().is_none() && !self.catalogue.programs.is_empty() {
            // One schedule may hide a window, or its intruder.
            self.run_unforced()?;
        }
        if self.passes == 0 {
            self.ignores_failures = !self.can_pass()?;
        }
        Ok(())
    }

    fn run_unforced(&mut self) -> Result<(), Stopped> {
        self.run("surveying", vec![self.plan(&[], &[])])?.iter().for_each(|outcome| self.note_unforced(outcome));
        Ok(())
    }

    fn note_unforced(&mut self, outcome: &Outcome) {
        self.failures_unforced += u32::from(outcome.failure.is_some());
        self.own_failure = outcome.failure.clone().or(self.own_failure.take());
    }

    /// A crash may have kept the run from coming to some of its windows, and that was no fair attempt at them.
    fn retry_unreached(&mut self, windows: &[Window]) {
        for &window in windows {
            let candidate = self.catalogue.get_mut(window);
            candidate.attempts -= u32::from(windows.len() > 1 && !candidate.was_reached);
        }
    }

    fn is_kept_shut(&self, window: Window) -> bool {
        self.kept_shut.iter().any(|&(shut, _)| shut == window)
    }

    fn is_quick(&self) -> bool {
        self.plain_time.is_some_and(|time| time < QUICK_RUN)
    }

    fn wants_attempt(&self, candidate: &Candidate) -> bool {
        let more = if self.is_quick() { MORE_ATTEMPTS } else { 0 };
        let wanted = match candidate.verdict() {
            _ if self.is_kept_shut(candidate.window) => 0,
            _ if candidate.shape().goes_round => 1,
            // A window that has a run to itself is forced far more often, so its test may notice.
            Some(HuntVerdict::Likely) if !self.ignores_failures => return candidate.solo_attempts < 2,
            Some(HuntVerdict::Likely | HuntVerdict::Confirmed) => 1,
            // With no accesses to judge, only a failure can show harm.
            Some(HuntVerdict::Possible) if candidate.shape().is_locks_only => 2 + more,
            Some(HuntVerdict::Possible | HuntVerdict::Benign) => 2,
            None if self.catalogue.has_known_intruder(candidate) => 3 + more,
            None => 1 + more,
        };
        candidate.attempts < wanted
    }

    /// The windows for the next run. There are fewer as the hunt nears its end, since they compete for pauses.
    fn next_sweep(&mut self, sweeps_left: usize) -> Option<Vec<Window>> {
        let priority = |candidate: &Candidate| {
            let bonus = match candidate.verdict() {
                Some(HuntVerdict::Likely) if candidate.solo_attempts == 0 => COST_OF_ATTEMPT,
                Some(HuntVerdict::Benign) => -COST_OF_ATTEMPT,
                None if !self.catalogue.has_known_intruder(candidate) => -COST_OF_ATTEMPT,
                _ => 0,
            };
            candidate.promise() - COST_OF_ATTEMPT * candidate.attempts as i32 + bonus
        };
        let mut waiting: Vec<_> = self.catalogue.candidates().filter(|it| self.wants_attempt(it)).collect();
        waiting.sort_by_cached_key(|candidate| -priority(candidate));
        // The way round a loop is taken as often as any window in it, and would use up their pauses.
        let best = *waiting.first()?;
        waiting.retain(|candidate| candidate.shape().goes_round == best.shape().goes_round);
        let size = match best.verdict() {
            Some(HuntVerdict::Likely) => 1,
            _ if best.attempts == 0 => MAX_WINDOWS_IN_SWEEP,
            _ => (2 * waiting.len()).div_ceil(sweeps_left.min(SWEEPS)).min(MAX_WINDOWS_IN_SWEEP),
        };
        if size > 1 {
            waiting.retain(|candidate| candidate.verdict() != Some(HuntVerdict::Likely));
        }
        let windows: Vec<_> = waiting.iter().take(size).map(|candidate| candidate.window).collect();
        for &window in &windows {
            let candidate = self.catalogue.get_mut(window);
            candidate.attempts += 1;
            candidate.solo_attempts += u32::from(windows.len() == 1);
        }
        Some(windows)
    }

    /// Seeds take turns in how far an intruder gets. The number of the run would not do for one: of two windows that
    /// take turns too, each would always be forced in the same way.
    fn plan_sweep(&self, windows: &[Window]) -> Plan {
        let mut plan = self.plan(windows, &[]);
        plan.pacing.seed = windows.iter().map(|&window| self.catalogue.get(window).attempts).max().unwrap_or(0).into();
        plan
    }

    /// A plan that pauses in the windows `forced`, and holds shut those in `shut` and those of confirmed bugs.
    fn plan(&self, forced: &[Window], shut: &[Shut]) -> Plan {
        let mut windows = forced.to_vec();
        for (window, _) in shut.iter().chain(&self.kept_shut) {
            if !windows.contains(window) {
                windows.push(*window);
            }
        }
        let extent = |window| shut.iter().chain(&self.kept_shut).find(|it| it.0 == window).map(|it| it.1);
        let targets: Vec<Target> = windows
            .iter()
            .map(|window| self.catalogue.target(*window, forced.contains(window), extent(*window)))
            .collect();
        // What has not worked so far is tried differently.
        let unentered = forced.iter().map(|&window| self.catalogue.get(window)).filter(|it| !it.was_entered);
        let attempt = unentered.map(|candidate| candidate.attempts).max().unwrap_or(0);
        let attempts = attempt.clamp(1, 3);
        let pacing = pacing_for(self.plain_time.unwrap_or_default());
        // Each window gets its first pauses whatever the others have spent.
        let crowd = forced.len().div_ceil(WINDOWS_WITH_FULL_PAUSES).max(1) as u32;
        Plan {
            targets,
            surveys: true,
            known: self.catalogue.known.iter().copied().collect(),
            unwinds: !self.catalogue.has_instrumented_code(),
            pacing: Pacing {
                longest_pause: (pacing.longest_pause / crowd).max(SHORTEST_FIRST_PAUSE / 2) * attempts,
                steps_of_others: pacing.steps_of_others << (5 * (attempts - 1)),
                holds_back: attempt != 3,
                ..pacing
            },
            ..Plan::default()
        }
    }

    /// `plan`, which also logs the intrusions on `windows`, without pausing in them.
    fn with_watches(&self, mut plan: Plan, windows: &[Window]) -> Plan {
        let watch = |&window| Target { window, force: Some(Vec::new()), shut: None, shuts_call: false };
        plan.targets.extend(windows.iter().filter(|&&window| !self.is_kept_shut(window)).map(watch));
        plan
    }

    fn jobs(&self) -> usize {
        self.runner.jobs()
    }

    fn run(&mut self, activity: &str, mut plans: Vec<Plan>) -> Result<Vec<Outcome>, Stopped> {
        plans.iter_mut().zip(self.runs..).for_each(|(plan, number)| plan.pacing.seed = number.into());
        self.run_seeded(activity, plans)
    }

    fn run_seeded(&mut self, activity: &str, plans: Vec<Plan>) -> Result<Vec<Outcome>, Stopped> {
        let (wanted, is_plain) = (plans.len(), plans.iter().all(Plan::is_plain));
        let mut outcomes = Vec::new();
        for run in self.runner.run(plans, Progress { activity, catalogue: &self.catalogue }) {
            let episodes = run.records.into_iter().filter_map(|record| self.catalogue.add(record)).collect();
            if run.was_stopped {
                continue;
            }
            self.runs += 1;
            self.passes += u32::from(run.failure.is_none());
            if is_plain && run.failure.as_ref().is_none_or(|failure| !failure.is_hang) {
                self.plain_time = Some(self.plain_time.unwrap_or(run.time).min(run.time));
            }
            outcomes.push(Outcome { failure: run.failure, episodes });
        }
        if outcomes.len() == wanted { Ok(outcomes) } else { Err(Stopped) }
    }
}

/// For a command that takes `plain_time` when nothing is forced. Threads of a slow one need longer to get anywhere.
pub fn pacing_for(plain_time: Duration) -> Pacing {
    let longest_pause = (plain_time / 8).clamp(SHORTEST_FIRST_PAUSE, LONGEST_FIRST_PAUSE);
    Pacing {
        longest_pause,
        patience: 4 * longest_pause,
        allowance: LEAST_ALLOWANCE.max(plain_time / 2),
        period: LEAST_PERIOD + 3 * plain_time,
        steps_of_others: STEPS_OF_OTHERS,
        holds_back: true,
        seed: 0,
    }
}
