//! The shared part of the survey: which steps have touched each variable, and so which of them conflict.

use rustc_hash::FxHashMap;

use super::step::{Hold, Step};
use crate::hunt::log::Conflict;
use crate::hunt::plan::Key;

/// The table starts over at this size, which bounds it. Variables that are gone are dropped then too.
const MAX_ENTRIES: usize = 1 << 17;
/// The oldest of a word's users gives way beyond this many.
const MAX_USERS: usize = 24;
/// Only the start of a long access is looked at.
const MAX_WORDS: usize = 8;
const WORD_BYTES: u64 = u8::BITS as u64;
/// How many of the locks around a step are remembered.
const MAX_GUARDS: usize = 3;

/// The steps at one place that have read, or written, some bytes of one word.
#[derive(Clone, Copy)]
struct User {
    step: Key,
    /// `None` once there has been more than one.
    thread: Option<u64>,
    writes: bool,
    /// A bit for each.
    bytes: u8,
    /// For a lock: whether the step's variables were seen. If both sides' were, the lock itself is no conflict.
    has_variables: bool,
    guards: [Option<Hold>; MAX_GUARDS],
    own_lock: Option<Hold>,
}

impl User {
    fn conflict_with(&self, intruder: &User) -> Conflict {
        let held = || intruder.guards.iter().chain([&intruder.own_lock]).flatten();
        let keeps_out = |guard: &Hold| held().any(|theirs| guard.excludes(theirs));
        let passed = self.guards.iter().flatten().position(keeps_out);
        Conflict { step: self.step, intruder: intruder.step, passes_guards: passed.map_or(u8::MAX, |at| at as u8) }
    }
}

#[derive(Default)]
pub struct Users {
    /// By address, and whether it is that of a lock.
    by_address: FxHashMap<(u64, bool), Vec<User>>,
}

impl Users {
    /// Takes in a step that has ended, and gives each conflict that it is in, both ways round.
    pub fn add(&mut self, step: &Step, mut found: impl FnMut(Conflict)) {
        if self.by_address.len() >= MAX_ENTRIES {
            self.by_address.clear();
        }
        let user = User {
            step: step.path.key(),
            thread: Some(step.thread),
            writes: false,
            bytes: u8::MAX,
            has_variables: false,
            guards: std::array::from_fn(|at| step.guards.get(at).copied()),
            own_lock: step.hold(),
        };
        for access in &step.accesses {
            let (start, end) = (access.address, access.address.saturating_add(access.size));
            for word in (start - start % WORD_BYTES..end).step_by(WORD_BYTES as usize).take(MAX_WORDS) {
                let below = |address: u64| ((1u16 << address.saturating_sub(word).min(WORD_BYTES)) - 1) as u8;
                self.add_user(
                    (word, false),
                    User { writes: access.writes, bytes: below(end) & !below(start), ..user },
                    &mut found,
                );
            }
        }
        if let Some(hold) = step.hold() {
            let has_variables = !step.accesses.is_empty();
            self.add_user((hold.lock, true), User { writes: !hold.shared, has_variables, ..user }, &mut found);
        }
    }

    fn add_user(&mut self, address: (u64, bool), mut new: User, found: &mut impl FnMut(Conflict)) {
        let users = self.by_address.entry(address).or_default();
        let identity = |user: &User| (user.step, user.writes, user.bytes, user.has_variables);
        let same = users.iter().position(|old| identity(old) == identity(&new));
        let locks = |user: &User| user.guards.map(|guard| guard.map(|guard| guard.lock));
        let is_known = |old: &User| (old.thread.is_none() || old.thread == new.thread) && locks(old) == locks(&new);
        // Whoever came since has found its conflicts with this user by itself.
        if same.is_some_and(|at| is_known(&users[at])) {
            return;
        }
        for old in users.iter().filter(|old| old.thread != new.thread && old.bytes & new.bytes != 0) {
            if (old.writes || new.writes) && !(old.has_variables && new.has_variables) {
                found(old.conflict_with(&new));
                found(new.conflict_with(old));
            }
        }
        if let Some(old) = same.or((users.len() == MAX_USERS).then_some(0)).map(|at| users.remove(at)) {
            new.thread = new.thread.filter(|_| same.is_none() || old.thread == new.thread);
        }
        users.push(new);
    }
}
