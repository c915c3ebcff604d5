//! Holds windows shut: a thread that is in one, and the steps that would intrude on it, take turns.
//!
//! This adds a lock to the program, so it could deadlock. No thread waits for it long, and one that gives up goes on
//! as if the window were open. The run may then fail, which only makes the hunt more cautious.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::step::Hold;
use crate::sync::{lock, nap};
use crate::time::Instant;

const POLL: Duration = Duration::from_micros(100);
const LEAST_PATIENCE: Duration = Duration::from_millis(1);
/// An owner that comes straight back would starve the others, so one that has waited this long goes next.
const LONGEST_UNFAIR_WAIT: Duration = Duration::from_millis(5);

#[derive(Clone, Copy)]
struct Wait {
    began: Instant,
    /// The owner's turn that is being waited out, and since when.
    turn: u64,
    turn_began: Instant,
}

struct State {
    owner: Option<u64>,
    next: Option<u64>,
    /// The owner waits on a condition, and so needs a thread that would otherwise be kept out.
    owner_waits: bool,
    /// Counts the owners, so that each gets its own time.
    turn: u64,
    /// How long an owner is waited for. It halves whenever that was not enough.
    patience: Duration,
}

pub struct Exclusion {
    state: Mutex<State>,
    /// The program's lock that the owner is about to take.
    owner_needs: AtomicU64,
}

impl Exclusion {
    pub fn new(patience: Duration) -> Exclusion {
        let state = Mutex::new(State { owner: None, next: None, owner_waits: false, turn: 0, patience });
        Exclusion { state, owner_needs: AtomicU64::new(0) }
    }

    /// False if the thread must go on without it, because the owner needs one of the locks that it `holds`, or needs its
    /// signal. A thread that `is_in_window` is taken for another waiter.
    pub fn enter(&self, thread: u64, holds: &[Hold], is_in_window: bool, is_owner_paused: impl Fn() -> bool) -> bool {
        let mut state = lock(&self.state);
        let mut wait = None;
        while state.owner.or(state.next).is_some_and(|first| first != thread) {
            let now = Instant::now();
            let Wait { began, turn, turn_began } =
                wait.get_or_insert(Wait { began: now, turn: state.turn, turn_began: now });
            let is_needed = holds.iter().any(|hold| hold.lock == self.owner_needs.load(Relaxed));
            let is_new_turn = state.turn != *turn || is_owner_paused();
            if (state.owner_waits && !is_in_window) || (is_needed && !is_new_turn) {
                state.next.take_if(|next| *next == thread);
                return false;
            } else if is_new_turn {
                (*turn, *turn_began) = (state.turn, now);
            } else if now - *turn_began > state.patience {
                state.patience = (state.patience / 2).max(LEAST_PATIENCE);
                break;
            }
            if now - *began > LONGEST_UNFAIR_WAIT {
                state.next.get_or_insert(thread);
            }
            drop(state);
            nap(POLL);
            state = lock(&self.state);
        }
        state.next.take_if(|next| *next == thread);
        // An owner that spins comes here again and again, and may be waiting for one of those that wait for it.
        if state.owner.replace(thread) != Some(thread) {
            (state.turn, state.owner_waits) = (state.turn + 1, false);
        }
        true
    }

    /// The owner is about to take `lock`.
    pub fn need(&self, lock: u64) {
        self.owner_needs.store(lock, Relaxed);
    }

    /// `thread` begins or ends a wait on a condition.
    pub fn note_wait(&self, thread: u64, waits: bool) {
        let mut state = lock(&self.state);
        if state.owner == Some(thread) {
            state.owner_waits = waits;
        }
    }

    pub fn leave(&self, thread: u64) {
        let mut state = lock(&self.state);
        if state.owner.take_if(|owner| *owner == thread).is_some() {
            state.owner_waits = false;
            self.need(0);
        }
    }
}
