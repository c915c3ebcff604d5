//! What the runs so far have shown: the windows, their intruders, and the worst that happened in each.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use crate::hunt::judge::{Judgement, judge};
use crate::hunt::log::{self, Episode, ProcessTrait, Record, Shape, Sighting};
use crate::hunt::plan::{Key, Target, Window};
use crate::machine_code::Disassembler;
use crate::report::{Failure, Frame, HuntVerdict};

/// A window is forced against this many intruders at most.
const MAX_INTRUDERS: usize = 12;
const WEIGHT_OF_BENIGN: i32 = 25;

/// How long a window is held shut.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// From its first step to its second.
    Window,
    /// From its first step until its function returns. The harm may lie further on than any window reaches.
    Call,
}

/// A window that is held shut.
pub type Shut = (Window, Extent);

/// A window, and how it has fared.
pub struct Candidate {
    pub window: Window,
    /// The frames of its two ends, innermost first.
    pub ends: [Vec<Frame>; 2],
    pub program: String,
    sightings: Vec<Sighting>,
    /// The functions that were running around the one that holds it, when it was entered.
    callers: BTreeSet<String>,
    /// How many runs have aimed at it, and how many of those at it alone.
    pub attempts: u32,
    pub solo_attempts: u32,
    pub was_reached: bool,
    pub was_entered: bool,
    /// A failure that came of forcing it has gone away with other windows shut.
    pub has_blamed_rivals: bool,
    /// The worst episode that was seen to its end or, failing that, one that was not.
    pub worst: Option<(Judgement, Episode)>,
    pub confirmation: Option<Confirmation>,
}

/// The runs that show a window to be the cause of a failure.
pub struct Confirmation {
    pub failure: Failure,
    pub failed: u32,
    pub forced: u32,
    pub passed_when_shut: u32,
    /// The latest episode of a run that failed.
    pub episode: Episode,
}

impl Candidate {
    /// How many frames at the outer end of both ends are only the callers of an inlined function that holds both.
    pub fn shared_frames(&self) -> usize {
        let pairs = || self.ends[0].iter().rev().zip(self.ends[1].iter().rev());
        let is_inlined = |inner: &Frame, outer: &Frame| inner.module.is_some() && inner.module == outer.module;
        let levels = pairs().zip(pairs().skip(1)).take_while(|((first, second), (inner_first, inner_second))| {
            first.place() == second.place()
                && inner_first.function == inner_second.function
                && !inner_first.library
                && is_inlined(inner_first, first)
                && is_inlined(inner_second, second)
        });
        levels.count()
    }

    /// Where the function that holds the window is, at its first end or its second.
    pub fn holder(&self, end: usize) -> &Frame {
        &self.ends[end][self.ends[end].len() - 1 - self.shared_frames()]
    }

    /// The function that is blamed. Without symbols, that is the place of the first step.
    pub fn function(&self) -> String {
        let holder = self.holder(0);
        holder.function.clone().or_else(|| holder.place()).unwrap_or_else(|| "<unknown>".into())
    }

    /// Whether shutting this window could shut `inner` too: it is in the same function, or in one that calls that.
    pub fn may_enclose(&self, inner: &Candidate) -> bool {
        let function = &inner.holder(0).function;
        self.window == inner.window
            || self.ends.iter().flatten().any(|frame| frame.function == *function)
            || self.holder(0).function.as_ref().is_some_and(|ours| inner.callers.contains(ours))
    }

    /// Whether its second step has ever been seen to its end.
    fn has_ended(&self) -> bool {
        self.sightings.iter().any(|sighting| sighting.has_ended)
    }

    /// A window is as good as the best way in which it was seen.
    pub fn shape(&self) -> Shape {
        let any = |has: fn(&Shape) -> bool| self.sightings.iter().any(|sighting| has(&sighting.shape));
        Shape {
            reads_then_writes: any(|shape| shape.reads_then_writes),
            shares_data: any(|shape| shape.shares_data),
            shares_object: any(|shape| shape.shares_object),
            is_adjacent: any(|shape| shape.is_adjacent),
            is_condition_wait: any(|shape| shape.is_condition_wait),
            goes_round: !any(|shape| !shape.goes_round),
            spans_wait: !any(|shape| !shape.spans_wait),
            is_locks_only: self
                .sightings
                .iter()
                .filter(|it| it.has_ended == self.has_ended())
                .all(|it| it.shape.is_locks_only),
        }
    }

    /// How much its shape looks like that of a bug.
    pub fn promise(&self) -> i32 {
        let shape = self.shape();
        let is_guarded = self.sightings.iter().any(|sighting| sighting.guards > 0);
        let weights = [
            (shape.goes_round, -200),
            (shape.spans_wait, -50),
            (shape.reads_then_writes, 40),
            (shape.shares_data, 20),
            (shape.shares_object, 15),
            (shape.is_adjacent, 5),
            (shape.is_locks_only, -30),
            // Whoever holds a lock across two steps means them to belong together.
            (is_guarded && shape.shares_object, 10),
        ];
        weights.into_iter().filter(|&(has, _)| has).map(|(_, weight)| weight).sum()
    }

    pub fn verdict(&self) -> Option<HuntVerdict> {
        let judged = self.worst.as_ref().filter(|(_, episode)| !episode.is_to_come()).map(|(it, _)| it.verdict);
        self.confirmation.as_ref().map(|_| HuntVerdict::Confirmed).or(judged)
    }

    /// Of windows that end at one step and fail the same runs, the lowest is shown. A step that only lies on the way,
    /// such as an allocation, is seldom on the object of the last.
    pub fn blame(&self) -> (bool, bool) {
        let shape = self.shape();
        (self.verdict() != Some(HuntVerdict::Likely), !(shape.shares_object && shape.shares_data))
    }

    /// Lower is more likely to be the cause of a failure. A check that is made again may still be in vain, so short of
    /// evidence of harm the shape of a window counts for more than its verdict.
    pub fn suspicion(&self) -> (bool, i32) {
        let is_benign = self.verdict() == Some(HuntVerdict::Benign);
        (self.verdict() != Some(HuntVerdict::Likely), if is_benign { WEIGHT_OF_BENIGN } else { 0 } - self.promise())
    }
}

#[derive(Default)]
pub struct Catalogue {
    candidates: BTreeMap<Window, Candidate>,
    /// For each step, its intruders, each with how many of the step's guards it can pass.
    conflicts: FxHashMap<Key, BTreeMap<Key, u8>>,
    /// The digests of the sightings and conflicts.
    pub known: BTreeSet<u64>,
    /// What each program has shown of itself.
    pub programs: BTreeMap<String, BTreeSet<ProcessTrait>>,
    pub is_sampled: bool,
    disassembler: Disassembler,
}

impl Catalogue {
    /// Takes in a record. Returns the episode, if it is one, with what its machine code does filled in.
    pub fn add(&mut self, record: Record) -> Option<Episode> {
        match record {
            Record::Process(process) => {
                _ = self.programs.entry(process.program).or_default().insert(process.trait_shown)
            }
            Record::Window { program, sighting, first, second } => {
                self.add_sighting(program, sighting, [first, second])
            }
            Record::Conflict(conflict) => {
                self.known.insert(log::digest(&conflict));
                let passes = self.conflicts.entry(conflict.step).or_default().entry(conflict.intruder).or_default();
                *passes = conflict.passes_guards.max(*passes);
            }
            Record::Reached(window) => self.candidates.get_mut(&window)?.was_reached = true,
            Record::Episode(episode) => return self.add_episode(*episode),
            Record::Sampling => self.is_sampled = true,
            Record::Stuck { .. } => {}
        }
        None
    }

    fn add_sighting(&mut self, program: String, sighting: Sighting, ends: [Vec<Frame>; 2]) {
        if self.known.insert(log::digest(&sighting)) && ends.iter().all(|end| end.last().is_some_and(|it| !it.library))
        {
            let new = || Candidate {
                window: sighting.window,
                ends,
                program,
                sightings: Vec::new(),
                callers: BTreeSet::new(),
                attempts: 0,
                solo_attempts: 0,
                was_reached: false,
                was_entered: false,
                has_blamed_rivals: false,
                worst: None,
                confirmation: None,
            };
            self.candidates.entry(sighting.window).or_insert_with(new).sightings.push(sighting);
        }
    }

    fn add_episode(&mut self, mut episode: Episode) -> Option<Episode> {
        let candidate = self.candidates.get_mut(&episode.window)?;
        read_machine_code(&mut episode, &mut self.disassembler);
        let judgement = judge(&episode, candidate.shape());
        let order = |judgement: &Judgement, episode: &Episode| (episode.stage, judgement.severity());
        candidate.was_entered = true;
        let callers = episode.first.sites.iter().skip(episode.holder_sites[0] + 1).flatten();
        candidate.callers.extend(callers.filter_map(|frame| frame.function.clone()));
        if candidate.worst.as_ref().is_none_or(|(old, then)| order(&judgement, &episode) < order(old, then)) {
            candidate.worst = Some((judgement, episode.clone()));
        }
        Some(episode)
    }

    /// Whether a program has more to show than its locks.
    pub fn is_instrumented(&self, program: &str) -> bool {
        self.programs.get(program).is_some_and(|traits| traits.iter().any(|&it| it != ProcessTrait::Threaded))
    }

    pub fn has_instrumented_code(&self) -> bool {
        self.programs.keys().any(|program| self.is_instrumented(program))
    }

    /// The windows that another thread could get into. Beside instrumented code, other programs are taken for the
    /// tools that run the tests.
    pub fn candidates(&self) -> impl Iterator<Item = &Candidate> {
        let has_instrumented_code = self.has_instrumented_code();
        let is_hunted =
            move |candidate: &&Candidate| !has_instrumented_code || self.is_instrumented(&candidate.program);
        let is_open = |candidate: &&Candidate| {
            let has_intruder_at_second = || self.intruders_at(candidate, 1).next().is_some();
            // In a lazy initialisation only the first thread writes, until it is paused.
            let may_get_intruder = candidate.shape().reads_then_writes && has_intruder_at_second();
            may_get_intruder
                || (self.has_known_intruder(candidate) && (has_intruder_at_second() || !candidate.has_ended()))
        };
        self.candidates.values().filter(is_hunted).filter(is_open)
    }

    pub fn get(&self, window: Window) -> &Candidate {
        &self.candidates[&window]
    }

    pub fn get_mut(&mut self, window: Window) -> &mut Candidate {
        self.candidates.get_mut(&window).expect("windows come from the catalogue")
    }

    /// Whether another thread has been seen to conflict with the first step.
    pub fn has_known_intruder(&self, candidate: &Candidate) -> bool {
        self.intruders_at(candidate, 0).next().is_some()
    }

    fn intruders_at(&self, candidate: &Candidate, end: usize) -> impl Iterator<Item = Key> {
        candidate.sightings.iter().flat_map(move |sighting| {
            let conflicts = self.conflicts.get(&sighting.steps[end]).into_iter().flatten();
            conflicts.filter(|&(_, &passes)| passes >= sighting.guards).map(|(&intruder, _)| intruder)
        })
    }

    /// A target that pauses in the window, keeps its intruders out, or both.
    pub fn target(&self, window: Window, force: bool, shut: Option<Extent>) -> Target {
        let candidate = self.get(window);
        let [of_first, of_second] = [0, 1].map(|end| self.intruders_at(candidate, end).collect::<BTreeSet<_>>());
        let mut wanted: Vec<Key> = if of_first.is_empty() { &of_second } else { &of_first }.iter().copied().collect();
        // The thread that signals comes anyway. A wake-up is stolen by one that would have waited at the same place.
        let is_waiter = |intruder: &Key| {
            candidate.sightings.iter().any(|it| it.shape.is_condition_wait && it.steps[0] == *intruder)
        };
        wanted.sort_by_key(|intruder| (!is_waiter(intruder), !of_second.contains(intruder)));
        wanted.truncate(MAX_INTRUDERS);
        // A thread that waits needs the one that signals, so only other waiters are kept out.
        let shuts_call = shut == Some(Extent::Call);
        let lets_in = candidate.shape().is_condition_wait && !shuts_call;
        let kept_out = if lets_in { BTreeSet::new() } else { &of_first | &of_second };
        Target {
            window,
            force: force.then_some(wanted),
            shut: shut.map(|_| kept_out.into_iter().collect()),
            shuts_call,
        }
    }
}

/// Fills in what native code does with the values that the steps get.
pub fn read_machine_code(episode: &mut Episode, disassembler: &mut Disassembler) {
    let mut usage = |frames: &[Frame]| {
        disassembler.usage(&frames.iter().map_while(|frame| frame.module.clone()).collect::<Vec<_>>())
    };
    for (step, holder) in [&mut episode.first, &mut episode.second].into_iter().zip(episode.holder_sites) {
        step.result = step.result.or_else(|| usage(step.sites.get(holder)?));
    }
    for step in
        [&mut episode.first, &mut episode.second].into_iter().chain(&mut episode.later).chain(&mut episode.intrusions)
    {
        step.accesses.iter_mut().for_each(|access| access.usage = access.usage.or_else(|| usage(&access.frames)));
    }
}
