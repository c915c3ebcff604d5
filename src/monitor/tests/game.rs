//! Random programs, played through a [`Front`] and through the definition at once.

use std::ops::Range;

use fastrand::Rng;

use super::front::{Access, Front, Nameless};
use crate::engine::access::{Op, Site};
use crate::engine::oracle::Definition;
use crate::monitor::memory::hook_model::Hook;
use crate::monitor::{Monitor, PAGE_BYTES};

struct Player {
    front: Front,
    depth: u32,
    locks: Vec<u64>,
    /// An access whose thread lost its processor in the middle of the hook.
    preempted: Option<(Hook, Access)>,
}

/// What a seed makes of a program. Each is one in so many.
struct Odds {
    /// That another thread goes on.
    switch: u32,
    /// That an access is not to the thread's own page.
    stray: u32,
    write: u32,
    /// That a step is no access.
    other: u32,
}

pub struct Game {
    monitor: &'static Monitor,
    seed: u64,
    rng: Rng,
    odds: Odds,
    memory: Range<u64>,
    players: Vec<Player>,
    definition: Definition,
    /// The operation, the line and the bytes of each event.
    history: Vec<(Op, u64, u64)>,
    violated: bool,
}

/// A range is one step a line, like the copy that it stands for.
fn lines(address: u64, size: u64) -> impl Iterator<Item = (u64, u64)> {
    let bytes_in = move |line| (address..address + size).filter(|at| at / 64 == line).map(|at| 1 << (at % 64)).sum();
    (address / 64..=(address + size - 1) / 64).map(move |line| (line, bytes_in(line)))
}

impl Game {
    /// Plays until the first violation, and returns whether there was one.
    pub fn play(monitor: &'static Monitor, seed: u64) -> bool {
        let mut rng = Rng::with_seed(seed);
        let mut any = |odds: [u32; 3]| odds[rng.usize(..3)];
        let odds =
            Odds { switch: any([1, 4, 20]), stray: any([1, 6, 30]), write: any([2, 4, 20]), other: any([2, 4, 25]) };
        // Pages are used again, with whatever leases and back-offs earlier games have left.
        let base = [0, u64::MAX << 20][rng.usize(..2)] + 4 * PAGE_BYTES * (seed % 1024);
        let (memory, players) = (base..base + 64 * rng.u64(1..=8), Vec::new());
        let (definition, history) = Default::default();
        let mut game = Game { monitor, seed, rng, odds, memory, players, definition, history, violated: false };
        game.players = (0..game.rng.usize(2..7)).map(|_| game.spawn()).collect();

        let (length, mut index) = (game.rng.usize(10..300), 0);
        while !game.violated && game.history.len() < length {
            if game.one_in(game.odds.switch) {
                index = game.rng.usize(..game.players.len());
            }
            game.step(index);
        }
        game.players.into_iter().for_each(|player| player.front.thread.finish(&Nameless));
        game.violated
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    fn spawn(&mut self) -> Player {
        Player { front: Front::spawn(self.monitor, !self.one_in(5)), depth: 0, locks: Vec::new(), preempted: None }
    }

    fn pick(&mut self, index: usize, longest: u64) -> Access {
        let page = if self.one_in(self.odds.stray) { self.rng.u64(..4) } else { index as u64 };
        let offset =
            page * PAGE_BYTES + if self.one_in(2) { self.rng.u64(..PAGE_BYTES) } else { 8 * self.rng.u64(..3) };
        let address = self.memory.start + offset % (self.memory.end - self.memory.start);
        let op = if self.one_in(self.odds.write) { Op::Write } else { Op::Read };
        Access { op, address, size: self.rng.u64(1..=longest), site: Site(self.rng.u64(..6)) }
    }

    fn step(&mut self, index: usize) {
        if let Some((hook, access)) = self.players[index].preempted.take() {
            if self.one_in(2) {
                self.handle_signal(index);
            }
            if !self.violated {
                self.players[index].front.finish_hook(Some(hook), access);
                self.judge_access(index, access);
            }
        } else if self.one_in(self.odds.other) {
            self.do_other(index);
        } else {
            self.access(index);
        }
    }

    fn access(&mut self, index: usize) {
        let roll = self.rng.u32(..16);
        let access = self.pick(index, if roll == 0 { 150 } else { 12 });
        let player = &mut self.players[index];
        match roll {
            0..2 => player.front.range(access),
            2 => player.front.atomically(access),
            _ => match player.front.start_hook(access) {
                Some(hook) if roll == 3 => return player.preempted = Some((hook, access)),
                hook => player.front.finish_hook(hook, access),
            },
        }
        self.judge_access(index, access);
    }

    fn handle_signal(&mut self, index: usize) {
        let tracker = &mut self.players[index].front.thread.tracker;
        let interruption = tracker.may_be_logging().then(|| tracker.interrupt()).flatten();
        for _ in 0..self.rng.u32(..20) {
            let access = self.pick(index, 12);
            if !self.violated {
                self.players[index].front.hook(access);
                self.judge_access(index, access);
            }
        }
        interruption.inspect(|&it| self.players[index].front.thread.tracker.resume(it));
    }

    fn do_other(&mut self, index: usize) {
        let (Access { address, size, .. }, newcomer) = (self.pick(index, 24), self.one_in(2));
        let lock = address / 32 * 32;
        let is_held = |range: Range<u64>| self.players.iter().flat_map(|it| &it.locks).any(|lock| range.contains(lock));
        let (may_lock, may_free) = (!is_held(lock..lock + 1), !is_held(address..address + size));
        let player = &mut self.players[index];
        let sections = i32::from(self.monitor.infers_regions);
        match self.rng.u32(..16) {
            0..5 if player.depth < 3 => {
                player.front.begin();
                player.depth += 1;
                self.judge(index, 1, Op::Read, None);
            }
            5..9 if player.depth > 0 => {
                player.front.end();
                player.depth -= 1;
                self.judge(index, -1, Op::Read, None);
            }
            9..11 if may_lock => {
                player.front.acquire(lock);
                player.locks.push(lock);
                let nesting = if player.locks.len() == 1 { sections } else { 0 };
                self.judge(index, nesting, Op::Acquire, lines(lock, 1));
            }
            9..14 if !player.locks.is_empty() => {
                let lock = player.locks.swap_remove(self.rng.usize(..player.locks.len()));
                player.front.release(lock);
                let nesting = if player.locks.is_empty() { -sections } else { 0 };
                self.judge(index, nesting, Op::Release, lines(lock, 1));
            }
            14 if may_free => {
                player.front.free(address, size);
                for (line, bytes) in lines(address, size) {
                    self.history.iter_mut().filter(|event| event.1 == line).for_each(|event| event.2 &= !bytes);
                }
            }
            15 if newcomer && player.depth == 0 && player.locks.is_empty() => {
                let newcomer = self.spawn();
                std::mem::replace(&mut self.players[index], newcomer).front.thread.finish(&Nameless);
            }
            _ => {}
        }
    }

    fn judge_access(&mut self, index: usize, access: Access) {
        self.judge(index, 0, access.op, lines(access.address, access.size));
    }

    /// Tells the definition what the player has just done, and compares the verdicts.
    fn judge(&mut self, index: usize, nesting: i32, op: Op, pieces: impl IntoIterator<Item = (u64, u64)>) {
        let thread = &mut self.players[index].front.thread;
        let mut pieces = pieces.into_iter();
        for (line, bytes) in [pieces.next().unwrap_or_default()].into_iter().chain(pieces) {
            self.violated |= self.definition.add(thread.number() as u32, nesting, |earlier| {
                let (earlier_op, earlier_line, earlier_bytes) = self.history[earlier];
                use Op::{Acquire, Read, Release, Write};
                let ops_conflict =
                    matches!((earlier_op, op), (Write, Read) | (Read | Write, Write) | (Release, Acquire));
                ops_conflict && earlier_line == line && earlier_bytes & bytes != 0
            });
            self.history.push((op, line, bytes));
        }
        assert_eq!(thread.take_report().is_some(), self.violated, "seed {}, event {}", self.seed, self.history.len());
    }
}
