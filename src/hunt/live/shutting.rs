//! Holds windows shut: a thread that is in one, and the steps that would intrude on it, take turns.
//!
//! This adds a lock to the program, so it could deadlock. No thread waits for it long, and one that gives up goes on
//! as if the window were open. The run may then fail, which only makes the hunt more cautious.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::step::Hold;
use crate::sync::lock;

const POLL: Duration = Duration::from_millis(1);

struct State {
    owner: Option<u64>,
    /// The owner waits on a condition, and so needs a thread that would otherwise be kept out.
    owner_waits: bool,
    /// Counts the owners, so that each gets its own time.
    turn: u64,
    /// How long an owner is waited for. It halves whenever that was not enough.
    patience: Duration,
}

pub struct Exclusion {
    state: Mutex<State>,
    freed: Condvar,
    /// The program's lock that the owner is about to take.
    owner_needs: AtomicU64,
}

impl Exclusion {
    pub fn new(patience: Duration) -> Exclusion {
        let state = Mutex::new(State { owner: None, owner_waits: false, turn: 0, patience });
        Exclusion { state, freed: Condvar::new(), owner_needs: AtomicU64::new(0) }
    }

    /// False if the thread must go on without it, because the owner needs one of the locks that it `holds`, or needs its
    /// signal. A thread that `is_in_window` is taken for another waiter.
    pub fn enter(&self, thread: u64, holds: &[Hold], is_in_window: bool, is_owner_paused: impl Fn() -> bool) -> bool {
        let mut state = lock(&self.state);
        let (mut turn, mut since) = (state.turn, Instant::now());
        while state.owner.is_some_and(|owner| owner != thread) {
            if state.owner_waits && !is_in_window {
                return false;
            } else if state.turn != turn || is_owner_paused() {
                (turn, since) = (state.turn, Instant::now());
            } else if holds.iter().any(|hold| hold.lock == self.owner_needs.load(Relaxed)) {
                return false;
            } else if since.elapsed() > state.patience {
                state.patience = (state.patience / 2).max(POLL);
                break;
            }
            state = self.freed.wait_timeout(state, POLL).unwrap_or_else(PoisonError::into_inner).0;
        }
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
        if lock(&self.state).owner.take_if(|owner| *owner == thread).is_some() {
            self.need(0);
            self.freed.notify_one();
        }
    }
}
