//! Shares a run's time among its windows and their intruders, and learns which pauses are in vain.

use std::time::Duration;

use crate::hunt::plan::{Key, Pacing, Target};
use crate::time::Instant;

const SHORTEST_PAUSE: Duration = Duration::from_micros(200);
/// Each window gets this many pauses, whatever the others have spent.
const FREE_PAUSES: u32 = 2;
/// How often in a run intruders wait for a thread to enter one window.
const MAX_HOLD_BACKS: u32 = 2;
/// A pause that was in vain counts as this many that paid, in the choice of the intruder to wait for.
const WEIGHT_OF_A_MISS: u32 = 4;
/// How many more steps an intruder gets after it has conflicted with both ends. Harm may need more, or be undone.
const FURTHER_STEPS: [u32; 5] = [0, 0, 1, 3, 16];
/// The same for its first time, which in a lazy initialisation is the only one. Runs take turns with these.
const FIRST_FURTHER_STEPS: [u32; 2] = [0, 3];

#[derive(Clone, Copy)]
struct Intruder {
    step: Key,
    hits: u32,
    /// Since its latest hit.
    misses: u32,
    turns: u32,
}

#[derive(Default)]
struct Account {
    intruders: Vec<Intruder>,
    pauses: u32,
    hold_backs: u32,
    spent: Duration,
}

/// The terms of one pause.
pub struct Terms {
    pub intruder: Key,
    pub longest: Duration,
    pub steps_of_others: u64,
    pub further_steps: u32,
}

pub struct Budget {
    pacing: Pacing,
    /// When the first window was entered. A program's start-up earns no pauses.
    started: Option<Instant>,
    /// One for each target.
    accounts: Vec<Account>,
    forced_windows: u32,
    random: fastrand::Rng,
}

impl Budget {
    pub fn new(targets: &[Target], pacing: Pacing) -> Budget {
        let intruder = |&step: &Key| Intruder { step, hits: 0, misses: 0, turns: 0 };
        let account = |target: &Target| Account {
            intruders: target.force.iter().flatten().map(intruder).collect(),
            ..Account::default()
        };
        Budget {
            pacing,
            started: None,
            accounts: targets.iter().map(account).collect(),
            forced_windows: targets.iter().filter(|target| target.force.is_some()).count().max(1) as u32,
            random: fastrand::Rng::with_seed(pacing.seed),
        }
    }

    pub fn can_afford(&mut self, target: usize) -> bool {
        let (elapsed, account) = (self.started.get_or_insert_with(Instant::now).elapsed(), &self.accounts[target]);
        let share = (self.pacing.allowance + elapsed / 2) / self.forced_windows;
        account.pauses < FREE_PAUSES || (account.spent < share && elapsed < self.pacing.period)
    }

    /// How many of its next visits a thread lets pass, after a pause that was in vain or that it could not afford.
    pub fn visits_to_skip(&mut self, target: usize) -> u32 {
        let misses = self.accounts[target].intruders.iter().map(|intruder| intruder.misses).min().unwrap_or(0);
        let spread = if self.can_afford(target) { 1 << misses.min(12) } else { 64 };
        self.random.u32(..=spread)
    }

    pub fn plan_pause(&mut self, target: usize) -> Option<Terms> {
        let account = &mut self.accounts[target];
        let intruder = *account.intruders.iter().min_by_key(|intruder| intruder.turns)?;
        account.pauses += 1;
        let further_steps = match intruder.hits {
            0 => FIRST_FURTHER_STEPS[self.pacing.seed as usize % FIRST_FURTHER_STEPS.len()],
            _ => FURTHER_STEPS[self.random.usize(..FURTHER_STEPS.len())],
        };
        // Many intruders that never come must not each get the longest pause.
        let in_vain = account.intruders.iter().filter(|other| other.misses > 0).count() as u32;
        Some(Terms {
            intruder: intruder.step,
            longest: (self.pacing.longest_pause / (1 << (intruder.misses + in_vain / 2).min(16))).max(SHORTEST_PAUSE),
            steps_of_others: self.pacing.steps_of_others << intruder.misses.min(8),
            further_steps,
        })
    }

    /// Books a pause that waited for `intruder`.
    pub fn settle(&mut self, target: usize, intruder: Key, has_come: bool, length: Duration) {
        let account = &mut self.accounts[target];
        account.spent += length;
        for it in account.intruders.iter_mut().filter(|it| it.step == intruder) {
            (it.hits, it.misses) = if has_come { (it.hits + 1, 0) } else { (it.hits, it.misses + 1) };
            it.turns += if has_come { 1 } else { WEIGHT_OF_A_MISS << it.misses.min(16) };
        }
    }

    /// How long `intruder` may wait for a thread to enter the window, if it has yet to meet one there.
    pub fn plan_hold_back(&mut self, target: usize, intruder: Key) -> Option<Duration> {
        let account = &mut self.accounts[target];
        let is_wanted = account.intruders.iter().any(|it| it.step == intruder && it.hits == 0);
        (self.pacing.holds_back && is_wanted && account.hold_backs < MAX_HOLD_BACKS).then(|| {
            account.hold_backs += 1;
            self.pacing.longest_pause / account.hold_backs
        })
    }
}
