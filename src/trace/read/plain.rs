//! Reads STD as programs write it, with a few vector instructions a line: short lines without spaces, whose
//! locations are numbers. Every other line is left to [`standard`](super::standard), which would read these alike.

use wide::i8x32;

use super::interner::{Interner, Short};
use super::operation::Events;
use super::vocabulary::{MAX_NAMES, Vocabulary, numeric_site};
use crate::engine::access::Label;
use crate::engine::event::{Action, Event};
use crate::trace::judge::Kind;

/// How many variables are looked up together, by when their places have come from memory.
const GROUP: usize = 128;

#[derive(Default)]
pub struct Plain {
    /// Events that lack their variables' numbers, by index.
    unnumbered: Vec<(usize, Short)>,
    threads: Recent,
    locks: Recent,
}

/// The numbers of names that fit a word, in front of a table whose few names come again and again.
struct Recent(Box<[(u64, u32); 1 << u8::BITS]>);

impl Default for Recent {
    fn default() -> Recent {
        // No name fills the word.
        Recent(Box::new([(u64::MAX, 0); _]))
    }
}

impl Recent {
    /// As [`Interner::find`].
    #[inline]
    fn find(&mut self, table: &Interner, window: &[u8], length: usize) -> Option<u32> {
        if length >= size_of::<u64>() {
            return table.find(window, length);
        }
        let word = u64::from_le_bytes(*window.first_chunk()?) & ((1 << (8 * length)) - 1);
        let entry = &mut self.0[(word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - u8::BITS)) as usize];
        if entry.0 != word {
            std::hint::cold_path();
            *entry = (word, table.find(window, length)?);
        }
        Some(entry.1)
    }
}

impl Plain {
    /// Reads the plain lines at the start of `text`, and returns the rest.
    pub fn read<'a>(&mut self, mut text: &'a [u8], out: &mut Events) -> &'a [u8] {
        loop {
            while self.unnumbered.len() < GROUP
                && let Some((event, length)) = self.read_line(text, out.events.len(), out.vocabulary)
            {
                out.events.push(event);
                text = &text[length..];
            }
            let is_full = self.unnumbered.len() == GROUP;
            let variables = out.vocabulary.table(Kind::Variable);
            for (index, name) in self.unnumbered.drain(..) {
                if let Action::Read(variable) | Action::Write(variable) = &mut out.events[index].action {
                    *variable = variables.intern_short(name);
                }
            }
            if !is_full {
                return text;
            }
        }
    }

    /// The event on the first line of `text`, which will have this `index`, and the length of that line.
    #[inline]
    fn read_line(&mut self, text: &[u8], index: usize, vocabulary: &mut Vocabulary) -> Option<(Event, usize)> {
        // Twice the longest line, so that one load takes a name wherever it starts.
        let window: &[u8; 64] = text.first_chunk()?;
        let bytes = i8x32::from_array(std::array::from_fn(|at| window[at] as i8));
        let places_of = |byte: u8| bytes.simd_eq(i8x32::splat(byte as i8)).to_bitmask();
        // As signed numbers, bytes beyond ASCII are below the space too.
        let end = bytes.simd_lt(i8x32::splat(b'!' as i8)).to_bitmask().trailing_zeros() as usize;
        let length = match window[end..] {
            [b'\n', ..] => end + 1,
            [b'\r', b'\n', ..] => end + 2,
            _ => return None,
        };
        let bars = places_of(b'|');
        let (first, second) = (bars.trailing_zeros() as usize, (bars & bars.wrapping_sub(1)).trailing_zeros() as usize);
        let site = numeric_site(window.get(second + 1..end)?)?;
        let thread = self.threads.find(vocabulary.table(Kind::Thread), window, first)?;
        let name_at = |start: usize| (&window[start..], second - 1 - start);
        let action = match window.get(first + 1..second)? {
            [letter @ (b'r' | b'w'), b'(', _, .., b')'] => {
                let ((name, length), variables) = (name_at(first + 3), vocabulary.table(Kind::Variable));
                let is_closed_once = places_of(b')').trailing_zeros() as usize == second - 1;
                let variable = match Short::at_start(name, length) {
                    Some(name) if is_closed_once && variables.len() + GROUP < MAX_NAMES as usize => {
                        variables.prefetch(name);
                        self.unnumbered.push((index, name));
                        0
                    }
                    _ => variables.find(name, length)?,
                };
                if *letter == b'r' { Action::Read(variable) } else { Action::Write(variable) }
            }
            [word @ (b'a' | b'r'), rest @ .., b')']
                if rest.starts_with(if *word == b'a' { b"cq(" } else { b"el(" }) =>
            {
                let (name, length) = name_at(first + 5);
                let lock = self.locks.find(vocabulary.table(Kind::Lock), name, length)?;
                if *word == b'a' { Action::Acquire(lock) } else { Action::Release(lock) }
            }
            b"begin" => Action::Begin(Label::UNNAMED),
            b"end" => Action::End,
            _ => return None,
        };
        Some((Event { thread, action, site }, length))
    }
}
