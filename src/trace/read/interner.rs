//! Numbers names densely, in the order in which they appear.

use rustc_hash::FxHashMap;

/// A name that fits in the table itself, padded with zeroes. Finding it touches no other memory.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Short([u32; 3]);

impl Short {
    const BYTES: usize = size_of::<Short>();

    #[inline]
    fn new(padded: u128) -> Short {
        Short([padded as u32, (padded >> 32) as u32, (padded >> 64) as u32])
    }
}

#[derive(Default)]
pub struct Interner {
    short: FxHashMap<Short, u32>,
    long: FxHashMap<Box<[u8]>, u32>,
    /// All names, end to end.
    text: Vec<u8>,
    ends: Vec<usize>,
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
        match window.first_chunk() {
            Some(&bytes) if length <= Short::BYTES => {
                self.short.get(&Short::new(u128::from_le_bytes(bytes) & ((1 << (8 * length)) - 1))).copied()
            }
            _ => self.get(&window[..length]),
        }
    }

    /// The number of `name`; `None` if it is new and there are `limit` names already.
    pub fn intern(&mut self, name: &[u8], limit: u32) -> Option<u32> {
        self.get(name).or_else(|| {
            let number = u32::try_from(self.len()).ok().filter(|&number| number < limit)?;
            match short(name) {
                Some(key) => self.short.insert(key, number),
                None => self.long.insert(name.into(), number),
            };
            self.text.extend(name);
            self.ends.push(self.text.len());
            Some(number)
        })
    }

    fn get(&self, name: &[u8]) -> Option<u32> {
        short(name).map_or_else(|| self.long.get(name), |key| self.short.get(&key)).copied()
    }
}

fn short(name: &[u8]) -> Option<Short> {
    let padded = || name.iter().rfold(0, |padded, &byte| padded << 8 | u128::from(byte));
    (name.len() <= Short::BYTES && name.last() != Some(&0)).then(|| Short::new(padded()))
}
