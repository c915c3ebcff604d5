//! Carries out the runs that the search asks for, and shows how far it has got.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::failure::{UsualOutput, describe_hang};
use super::launch::{Ending, Launched, Launcher, Patience};
use super::{interrupt, processes};
use crate::hunt::plan::Plan;
use crate::hunt::search::{Progress, Run, Runner};
use crate::report::{HuntVerdict, counted};

pub struct Runs<'a> {
    launcher: &'a Launcher,
    jobs: usize,
    deadline: Option<Instant>,
    /// It draws only on a terminal.
    bar: ProgressBar,
    started: u32,
    /// That of the longest run so far that forced nothing and did not hang, or that was the first to pass.
    plain_time: Option<Duration>,
    has_passed: bool,
    usual_output: UsualOutput,
    pub warnings: BTreeSet<String>,
    /// Why the command could not be run.
    pub error: Option<String>,
}

impl Runs<'_> {
    pub fn new(launcher: &Launcher, jobs: usize, time: Option<Duration>) -> Runs<'_> {
        let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}").expect("the template is valid");
        let bar = ProgressBar::new_spinner().with_style(style);
        bar.enable_steady_tick(Duration::from_millis(200));
        Runs {
            launcher,
            jobs,
            deadline: time.and_then(|time| Instant::now().checked_add(time)),
            bar,
            started: 0,
            plain_time: None,
            has_passed: false,
            usual_output: UsualOutput::default(),
            warnings: BTreeSet::new(),
            error: None,
        }
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }

    fn show(&self, Progress { activity, catalogue }: &Progress) {
        let count =
            |holds: fn(Option<HuntVerdict>) -> bool| catalogue.candidates().filter(|it| holds(it.verdict())).count();
        self.bar.set_message(format!(
            "run {}, {activity}: {}, {} entered, {} confirmed, {} likely",
            self.started,
            counted(count(|_| true) as u64, "window"),
            count(|verdict| verdict.is_some()),
            count(|verdict| verdict == Some(HuntVerdict::Confirmed)),
            count(|verdict| verdict == Some(HuntVerdict::Likely)),
        ));
    }

    fn patience(&self) -> Patience {
        match self.plain_time {
            Some(time) if !self.has_passed => Patience::for_failing_command(time),
            time => Patience::for_command(time),
        }
    }

    fn take_in(&mut self, launched: Launched, is_plain: bool) -> Run {
        let Launched { ending, time, records, output, warnings } = launched;
        self.warnings.extend(warnings);
        if let Ending::Exited(status) = &ending {
            if is_plain || (status.success() && !self.has_passed) {
                self.plain_time = self.plain_time.max(Some(time));
            }
            self.has_passed |= status.success();
        }
        let failure = match ending {
            Ending::Exited(status) if status.success() => {
                self.usual_output.learn(&output);
                None
            }
            Ending::Exited(status) => Some(self.usual_output.describe(status, &output)),
            Ending::Hung => Some(describe_hang(&records, &output)),
            Ending::Stopped => None,
        };
        Run { failure, records, time, was_stopped: matches!(ending, Ending::Stopped) }
    }
}

impl Runner for Runs<'_> {
    fn run(&mut self, plans: Vec<Plan>, progress: Progress) -> Vec<Run> {
        let mut runs = Vec::new();
        for plans in plans.chunks(self.jobs) {
            if self.error.is_some() || interrupt::has_come() || self.deadline.is_some_and(|it| Instant::now() > it) {
                break;
            }
            self.started += plans.len() as u32;
            self.show(&progress);
            let (launcher, patience, deadline) = (self.launcher, self.patience(), self.deadline);
            let launched: Vec<_> = std::thread::scope(|scope| {
                let start = |plan: &Plan| {
                    let plan = plan.clone();
                    scope.spawn(move || launcher.launch(plan, patience, deadline))
                };
                let running: Vec<_> = plans.iter().map(start).collect();
                running.into_iter().map(|run| run.join().expect("a run does not panic")).collect()
            });
            processes::end_orphans();
            for (plan, launched) in plans.iter().zip(launched) {
                match launched {
                    Ok(launched) => runs.push(self.take_in(launched, plan.is_plain())),
                    Err(error) => self.error = Some(error),
                }
            }
        }
        runs
    }

    fn jobs(&self) -> usize {
        self.jobs
    }

    fn has_time_limit(&self) -> bool {
        self.deadline.is_some()
    }
}
