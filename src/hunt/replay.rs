//! Plans the runs that force a stored finding again, and says what came of them.

use std::time::Duration;

use super::findings::cycle;
use super::judge::judge;
use super::log::{Record, Shape};
use super::plan::{End, Key, Pacing, Plan, Target, Window};
use super::search::catalogue::read_machine_code;
use super::search::pacing_for;
use crate::machine_code::Disassembler;
use crate::report::{Excerpt, Failure, HuntVerdict, Hunted, Story, WindowEnd};

/// Worst for the program first.
pub enum Replayed {
    Again(Box<Story>),
    /// With the reason.
    Harmless(String),
    NotEntered,
    Gone,
}

pub struct Replay<'a> {
    story: &'a Story,
    hunted: &'a Hunted,
    /// The program has been changed, so places are known by their functions alone.
    ignores_lines: bool,
    was_reached: bool,
    harmless: Option<String>,
    again: Option<Story>,
    disassembler: Disassembler,
}

impl Replay<'_> {
    /// `None` if the story is not a hunt's.
    pub fn of(story: &Story) -> Option<Replay<'_>> {
        let hunted = story.hunt.as_deref()?;
        let has_changed = |end: &WindowEnd| Excerpt::read(&end.holder).is_some_and(|now| Some(now) != end.source);
        Some(Replay {
            story,
            hunted,
            ignores_lines: hunted.ends.iter().any(has_changed),
            was_reached: false,
            harmless: None,
            again: None,
            disassembler: Disassembler::default(),
        })
    }

    pub fn plain_time(&self) -> Duration {
        Duration::try_from_secs_f64(self.hunted.run_seconds).unwrap_or_default().min(Duration::from_secs(1 << 20))
    }

    /// The plan for the run after so many `earlier` ones.
    pub fn plan(&self, earlier: u32) -> Plan {
        let [first, second] = self.hunted.ends.each_ref().map(|end| End::of(&end.frames, self.ignores_lines));
        let intruders = self.hunted.intruders.iter().map(|frames| Key::of(frames, self.ignores_lines)).collect();
        let pacing = pacing_for(self.plain_time());
        Plan {
            targets: vec![Target {
                window: Window { first, second },
                force: Some(intruders),
                shut: None,
                shuts_call: false,
            }],
            ignores_lines: self.ignores_lines,
            unwinds: self.hunted.is_locks_only,
            // There is only this window to spend time on, and a debugger slows every thread's start.
            pacing: Pacing {
                longest_pause: 4 * pacing.longest_pause,
                allowance: 2 * pacing.allowance,
                period: 4 * pacing.period,
                steps_of_others: pacing.steps_of_others << (4 * earlier),
                holds_back: earlier != 2,
                seed: earlier.into(),
                ..pacing
            },
            ..Plan::default()
        }
    }

    /// Takes in a run, and says what all the runs so far have shown.
    pub fn judge(&mut self, records: Vec<Record>, failure: Option<Failure>) -> Replayed {
        let shape = Shape { is_adjacent: true, is_condition_wait: self.hunted.is_condition_wait, ..Shape::default() };
        let mut episodes = Vec::new();
        for record in records {
            self.was_reached |= matches!(record, Record::Reached(_));
            if let Record::Episode(mut episode) = record {
                read_machine_code(&mut episode, &mut self.disassembler);
                episodes.push((judge(&episode, shape), episode));
            }
        }
        self.ignores_lines |= !self.was_reached;
        episodes.sort_by_key(|(judgement, episode)| (episode.stage, judgement.severity()));
        if let Some((judgement, episode)) = episodes.first() {
            let is_as_before = judgement.verdict != HuntVerdict::Benign || judgement.kind == self.hunted.kind;
            let steps = cycle(episode, judgement.variables).filter(|_| is_as_before || failure.is_some());
            match steps {
                Some(steps) => {
                    let hunt = Some(Box::new(Hunted {
                        is_to_come: episode.is_to_come(),
                        failure,
                        replay: None,
                        ..self.hunted.clone()
                    }));
                    let (pid, stack) = (Some(episode.pid), episode.second.sites.concat());
                    self.again = Some(Story { steps, pid, stack, hunt, ..self.story.clone() });
                }
                None => self.harmless = Some(judgement.reason.clone()),
            }
        }
        match (&self.again, &self.harmless) {
            (Some(story), _) => Replayed::Again(story.clone().into()),
            (None, Some(reason)) => Replayed::Harmless(reason.clone()),
            (None, None) if self.was_reached => Replayed::NotEntered,
            (None, None) => Replayed::Gone,
        }
    }

    /// Whether another run could show no more: the violation has happened, with its failure if it had one.
    pub fn is_complete(&self, replayed: &Replayed) -> bool {
        let Replayed::Again(story) = replayed else { return false };
        self.hunted.failure.is_none() || story.hunt.as_ref().is_some_and(|hunt| hunt.failure.is_some())
    }
}
