//! Numbers names densely, in the order in which they appear.
//!
//! Most of the time that a large trace takes is spent waiting for this table's memory. So a short name lies in one
//! slot beside its number, and a reader can ask for many slots before it needs the first.

use prefetch_index::prefetch_index;
use rustc_hash::FxHashMap;

/// A name of one to twelve bytes, padded with zeroes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Short(u128);

impl Short {
    const BYTES: usize = 12;
    /// For each length from 1 on. Shifting so wide a number would take a dozen instructions.
    const MASKS: [u128; Short::BYTES] = {
        let (mut masks, mut index) = ([0xff; _], 1);
        while index < masks.len() {
            masks[index] |= masks[index - 1] << 8;
            index += 1;
        }
        masks
    };

    /// The first `length` bytes of `window`, if they are few enough. The last of them must not be zero.
    #[inline]
    pub fn at_start(window: &[u8], length: usize) -> Option<Short> {
        let bytes = u128::from_le_bytes(*window.first_chunk()?);
        Some(Short(bytes & Short::MASKS.get(length.wrapping_sub(1))?))
    }

    fn of(name: &[u8]) -> Option<Short> {
        let padded = || Short(name.iter().rfold(0, |padded, &byte| padded << 8 | u128::from(byte)));
        (name.len() <= Short::BYTES && name.last().is_some_and(|&last| last != 0)).then(padded)
    }

    #[inline]
    fn hash(self) -> usize {
        let fold = |word: u64, factor: u64| {
            let product = u128::from(word) * u128::from(factor);
            product as u64 ^ (product >> 64) as u64
        };
        fold(fold(self.0 as u64, 0x9e37_79b9_7f4a_7c15) ^ (self.0 >> 64) as u64, 0xd6e8_feb8_6659_fd93) as usize
    }
}

/// A short name and, above it, its number. Zero is an empty slot.
#[derive(Clone, Copy, Default)]
struct Slot(u128);

impl Slot {
    const NUMBER_SHIFT: usize = 8 * Short::BYTES;

    #[inline]
    fn name(self) -> Short {
        Short(self.0 & ((1 << Slot::NUMBER_SHIFT) - 1))
    }

    #[inline]
    fn number(self) -> Option<u32> {
        (self.0 != 0).then_some((self.0 >> Slot::NUMBER_SHIFT) as u32)
    }
}

pub struct Interner {
    /// Open addressing; a power of two in length, and at most half full.
    short: Vec<Slot>,
    long: FxHashMap<Box<[u8]>, u32>,
    /// All names, end to end.
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Default for Interner {
    fn default() -> Interner {
        Interner {
            short: vec![Slot::default(); 1 << 10],
            long: FxHashMap::default(),
            text: Vec::new(),
            ends: Vec::new(),
        }
    }
}

impl Interner {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn name(&self, number: u32) -> &[u8] {
        let start = number.checked_sub(1).map_or(0, |previous| self.ends[previous as usize]);
        &self.text[start..self.ends[number as usize]]
    }

    /// The number of the name in the first `length` bytes of `window`, if it is known. It must not end in a zero.
    #[inline]
    pub fn find(&self, window: &[u8], length: usize) -> Option<u32> {
        match Short::at_start(window, length) {
            Some(name) => self.short[self.place(name)].number(),
            None => self.get(&window[..length]),
        }
    }

    /// The number of `name`; `None` if it is new and there are `limit` names already.
    pub fn intern(&mut self, name: &[u8], limit: u32) -> Option<u32> {
        self.get(name).or_else(|| (self.len() < limit as usize).then(|| self.add(name)))
    }

    /// Asks the processor for the slot of `name`.
    #[inline]
    pub fn prefetch(&self, name: Short) {
        prefetch_index(&self.short, name.hash() & (self.short.len() - 1));
    }

    #[inline]
    pub fn intern_short(&mut self, name: Short) -> u32 {
        self.short[self.place(name)].number().unwrap_or_else(|| {
            let length = name.0.ilog2() as usize / 8 + 1;
            self.add(&name.0.to_le_bytes()[..length])
        })
    }

    fn get(&self, name: &[u8]) -> Option<u32> {
        Short::of(name).map_or_else(|| self.long.get(name).copied(), |name| self.short[self.place(name)].number())
    }

    /// The slot that has `name`, or the empty one that it would take.
    #[inline]
    fn place(&self, name: Short) -> usize {
        let mask = self.short.len() - 1;
        let mut place = name.hash() & mask;
        while self.short[place].name() != name && self.short[place].0 != 0 {
            place = (place + 1) & mask;
        }
        place
    }

    #[cold]
    fn add(&mut self, name: &[u8]) -> u32 {
        let number = self.len() as u32;
        self.text.extend(name);
        self.ends.push(self.text.len());
        match Short::of(name) {
            Some(name) => self.put(Slot(name.0 | u128::from(number) << Slot::NUMBER_SHIFT)),
            None => _ = self.long.insert(name.into(), number),
        }
        if 2 * (self.len() - self.long.len()) > self.short.len() {
            let larger = vec![Slot::default(); 2 * self.short.len()];
            std::mem::replace(&mut self.short, larger)
                .into_iter()
                .filter(|slot| slot.0 != 0)
                .for_each(|slot| self.put(slot));
        }
        number
    }

    fn put(&mut self, slot: Slot) {
        let place = self.place(slot.name());
        self.short[place] = slot;
    }
}
