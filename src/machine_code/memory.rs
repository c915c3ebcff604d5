//! Values, and the memory that holds them.
//!
//! Whatever is unknown gets an arbitrary number, and arithmetic is done on those. Two addresses then have the same
//! number if they were worked out alike, by whichever instructions (Gulwani and Necula's random interpretation).

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

pub const STACK: Range<u64> = 0x7ffe_0000_0000..0x7ffe_1000_0000;
/// The size of the widest register, and so of any entry.
const WIDEST: u64 = 64;

/// How a value depends on the one that is followed. Where two meet, the greater wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Taint {
    #[default]
    Clean,
    Data,
    /// A function's result, which may be a reference: what is loaded through it is `Data`.
    Result,
    /// The outcome of a comparison.
    Condition,
}

#[derive(Clone, Copy, Default)]
pub struct Value {
    pub number: u64,
    pub taint: Taint,
}

impl Value {
    /// A clean value whose number is the same for the same `origin`.
    pub fn unknown(origin: impl Hash) -> Value {
        Value { number: hash(origin), taint: Taint::Clean }
    }

    pub fn is_tainted(&self) -> bool {
        self.taint != Taint::Clean
    }

    pub fn with(self, taint: Taint) -> Value {
        Value { taint, ..self }
    }

    /// Its lowest `size` bytes, which are too few for a reference.
    pub fn truncated(self, size: u64) -> Value {
        if size >= 8 {
            return self;
        }
        let taint = if self.taint == Taint::Result { Taint::Data } else { self.taint };
        Value { number: self.number & ((1 << (8 * size)) - 1), taint }
    }
}

pub fn hash(what: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    what.hash(&mut hasher);
    hasher.finish()
}

pub fn bytes(address: u64, size: u64) -> Range<u64> {
    address..address.saturating_add(size)
}

pub fn overlap(one: &Range<u64>, other: &Range<u64>) -> bool {
    one.start < other.end && other.start < one.end
}

/// What has been stored, by address, each with its size.
#[derive(Clone, Default)]
pub struct Memory(BTreeMap<u64, (u64, Value)>);

impl Memory {
    fn overlapping(&self, range: Range<u64>) -> impl Iterator<Item = Value> {
        let near = self.0.range(range.start.saturating_sub(WIDEST)..range.end);
        near.filter(move |&(&address, &(size, _))| overlap(&bytes(address, size), &range)).map(|(_, entry)| entry.1)
    }

    pub fn load(&self, address: u64, size: u64) -> Value {
        let taint = self.overlapping(bytes(address, size)).map(|value| value.taint).max().unwrap_or_default();
        self.0.get(&address).map_or_else(|| Value::unknown(address), |entry| entry.1).with(taint).truncated(size)
    }

    pub fn store(&mut self, address: u64, size: u64, value: Value) {
        self.forget(bytes(address, size));
        self.0.insert(address, (size, value));
    }

    pub fn forget(&mut self, range: Range<u64>) {
        if !range.is_empty() {
            self.0.extract_if(range, |_, _| true).for_each(drop);
        }
    }

    /// Whether a small object on the stack holds taint, itself or behind at most `indirections` pointers.
    pub fn leads_to_taint(&self, pointer: u64, indirections: u32) -> bool {
        let leads_on = |value: Value| indirections > 0 && self.leads_to_taint(value.number, indirections - 1);
        STACK.contains(&pointer) && self.overlapping(bytes(pointer, 32)).any(|it| it.is_tainted() || leads_on(it))
    }

    pub fn taints(&self) -> impl Iterator<Item = (u64, Taint)> {
        self.0.iter().filter(|(_, entry)| entry.1.is_tainted()).map(|(&address, entry)| (address, entry.1.taint))
    }
}
