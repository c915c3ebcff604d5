//! The order that OpenMP's teams, barriers and tasks make, as signals and waits on addresses that no program has.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::Context;
use crate::engine::access::Op;
use crate::front::native::keys::OPENMP_KEYS;

/// Numbers go round, so that memory stays flat.
const TASK_BITS: u32 = 22;
const TEAM_BITS: u32 = 18;
/// Each round of a team's barrier has another key. With one, a thread that is slow to leave would seem to have waited
/// for a fast one's arrival in the next round.
const ROUNDS: u64 = 4;
/// A task has a key for its start, and one for the ends of its children.
const KEYS_PER_TASK: u64 = 2;
/// A team has a key for each round, and then one for its start.
const KEYS_PER_TEAM: u64 = 8;

/// A number from 1 that fits in `bits`.
fn draw(counter: &AtomicU64, bits: u32) -> u64 {
    counter.fetch_add(1, Relaxed) % ((1 << bits) - 1) + 1
}

/// The threads of one parallel region. 0 is none that we know.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Team(u64);

impl Team {
    fn key(self, index: u64) -> u64 {
        OPENMP_KEYS.start + (KEYS_PER_TASK << TASK_BITS) + self.0 * KEYS_PER_TEAM + index
    }
}

/// An explicit task, or one thread's share of a parallel region. It fits the word that LLVM's runtime keeps for a tool:
/// from the lowest bit, its number, its parent's, its team's, and the round of the barrier that it must end before.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub struct Task(u64);

impl Task {
    fn new(parent: u64, team: Team, round: u64) -> Task {
        static TASKS: AtomicU64 = AtomicU64::new(0);
        Task(draw(&TASKS, TASK_BITS) | (parent | (team.0 | round << TEAM_BITS) << TASK_BITS) << TASK_BITS)
    }

    fn number(self) -> u64 {
        self.0 % (1 << TASK_BITS)
    }

    fn parent(self) -> u64 {
        (self.0 >> TASK_BITS) % (1 << TASK_BITS)
    }

    fn team(self) -> Team {
        Team((self.0 >> (2 * TASK_BITS)) % (1 << TEAM_BITS))
    }

    fn round(self) -> u64 {
        self.0 >> (2 * TASK_BITS + TEAM_BITS)
    }

    /// Outside a parallel region one thread runs all tasks, and there is nothing to order.
    fn has_team(self) -> bool {
        self.team().0 != 0
    }

    fn start_key(self) -> u64 {
        OPENMP_KEYS.start + self.number() * KEYS_PER_TASK
    }

    fn barrier_key(self) -> u64 {
        self.team().key(self.round())
    }

    /// The same task after a barrier.
    pub fn in_next_round(self) -> Task {
        const _: () = assert!(2 * TASK_BITS + TEAM_BITS + ROUNDS.ilog2() == u64::BITS);
        Task(self.0.wrapping_add(1 << (2 * TASK_BITS + TEAM_BITS)))
    }
}

fn children_key(task_number: u64) -> u64 {
    OPENMP_KEYS.start + task_number * KEYS_PER_TASK + 1
}

impl Context {
    /// The thread is about to begin a parallel region.
    pub fn form_team(&mut self, pc: u64) -> Team {
        static TEAMS: AtomicU64 = AtomicU64::new(0);
        let team = Team(draw(&TEAMS, TEAM_BITS));
        self.forget(team.key(0), KEYS_PER_TEAM);
        self.synchronise(Op::Signal, team.key(ROUNDS), pc);
        team
    }

    /// The thread begins its share of that region.
    pub fn join_team(&mut self, team: Team, pc: u64) -> Task {
        let task = Task::new(0, team, 0);
        self.forget(task.start_key(), KEYS_PER_TASK);
        self.order(task, Op::Await, team.key(ROUNDS), pc);
        task
    }

    /// The end of a parallel region is a barrier too, which only the thread that began it leaves.
    pub fn arrive_at_barrier(&mut self, task: Task, pc: u64) {
        self.order(task, Op::Signal, task.barrier_key(), pc);
    }

    pub fn leave_barrier(&mut self, task: Task, pc: u64) {
        self.order(task, Op::Await, task.barrier_key(), pc);
    }

    pub fn create_task(&mut self, parent: Task, pc: u64) -> Task {
        let task = Task::new(parent.number(), parent.team(), parent.round());
        self.forget(task.start_key(), KEYS_PER_TASK);
        self.order(task, Op::Signal, task.start_key(), pc);
        task
    }

    pub fn start_task(&mut self, task: Task, pc: u64) {
        self.order(task, Op::Await, task.start_key(), pc);
    }

    pub fn complete_task(&mut self, task: Task, pc: u64) {
        self.order(task, Op::Signal, children_key(task.parent()), pc);
        self.arrive_at_barrier(task, pc);
    }

    /// The thread is back from a `taskwait`.
    pub fn await_children(&mut self, task: Task, pc: u64) {
        self.order(task, Op::Await, children_key(task.number()), pc);
    }

    fn order(&mut self, task: Task, op: Op, key: u64, pc: u64) {
        if task.has_team() {
            self.synchronise(op, key, pc);
        }
    }
}
