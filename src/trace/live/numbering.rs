//! The dense numbers of a trace, and what each stands for in the program.

use rustc_hash::FxHashMap;

use crate::engine::access::{Op, Site};
use crate::engine::epoch::MAX_THREADS;
use crate::trace::judge::Kind;

/// Half of what a number holds, because one access can take many.
const MAX_OBJECTS: u32 = 1 << 31;

#[derive(Default)]
pub struct Numbering {
    /// By kind and number. A thread's address is the one by which it was last forked or joined.
    addresses: [Vec<u64>; 3],
    threads: FxHashMap<u64, u32>,
    callers_threads: FxHashMap<u32, u64>,
    locations: FxHashMap<(Op, Site), Site>,
    operations: Vec<(Op, Site)>,
}

impl Numbering {
    /// A number that has not been used, for something at `address`.
    pub fn fresh(&mut self, kind: Kind, address: u64) -> u32 {
        self.addresses[kind as usize].push(address);
        self.count(kind) - 1
    }

    pub fn count(&self, kind: Kind) -> u32 {
        self.addresses[kind as usize].len() as u32
    }

    pub fn address(&self, kind: Kind, number: u32) -> u64 {
        self.addresses[kind as usize][number as usize]
    }

    pub fn set_thread_address(&mut self, number: u32, address: u64) {
        self.addresses[Kind::Thread as usize][number as usize] = address;
    }

    /// The limit that the next operation could pass.
    pub fn exhausted(&self) -> Option<String> {
        if self.count(Kind::Thread) + 2 > MAX_THREADS {
            return Some(format!("{} threads", MAX_THREADS - 2));
        }
        let objects = self.count(Kind::Variable).max(self.count(Kind::Lock));
        (objects > MAX_OBJECTS).then(|| format!("{MAX_OBJECTS} variables or locks"))
    }

    pub fn thread(&mut self, thread: u64) -> u32 {
        self.threads.get(&thread).copied().unwrap_or_else(|| {
            let number = self.fresh(Kind::Thread, 0);
            self.bind(thread, number);
            number
        })
    }

    /// Gives the caller's `thread` this number, unless either is taken.
    pub fn bind(&mut self, thread: u64, number: u32) {
        if !self.threads.contains_key(&thread) && !self.callers_threads.contains_key(&number) {
            self.threads.insert(thread, number);
            self.callers_threads.insert(number, thread);
        }
    }

    pub fn callers_thread(&self, number: u32) -> u64 {
        self.callers_threads[&number]
    }

    /// A location stands for an operation as well as a site, because the events that it comes to do not tell which.
    pub fn location(&mut self, op: Op, site: Site) -> Site {
        *self.locations.entry((op, site)).or_insert_with(|| {
            self.operations.push((op, site));
            Site(self.operations.len() as u64 - 1)
        })
    }

    pub fn operation(&self, location: Site) -> (Op, Site) {
        self.operations[location.0 as usize]
    }
}
