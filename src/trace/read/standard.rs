//! STD: `T1|r(V3)|42`.

use wide::i8x32;

use super::lines::trim;
use super::operation::{self, Events, Verb, in_parentheses};
use super::vocabulary::{Vocabulary, numeric_site, quote};
use crate::engine::access::Label;
use crate::engine::event::{Action, Event};
use crate::trace::judge::Kind;

/// Reads a trimmed line in any spelling.
pub fn read_line(line: &[u8], out: &mut Events) -> Result<(), String> {
    let shape = || format!("expected THREAD|OPERATION|LOCATION, found {}", quote(line));
    let bars = memchr::memchr(b'|', line).zip(memchr::memrchr(b'|', line));
    let (first, last) = bars.filter(|(first, last)| first < last).ok_or_else(shape)?;
    let (thread, text, location) = (trim(&line[..first]), trim(&line[first + 1..last]), trim(&line[last + 1..]));
    if text.contains(&b'|') && !is_region_with_bar(text) {
        return Err(shape());
    }
    if thread.is_empty() {
        return Err(format!("the thread is missing from {}", quote(line)));
    }
    operation::parse(text)?.map_or(Ok(()), |(verb, operand)| out.add(thread, verb, operand, location))
}

/// Tells `begin(operator|)` from two lines that have run together.
fn is_region_with_bar(text: &[u8]) -> bool {
    let word = text.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    matches!(operation::parse(text), Ok(Some((Verb::Begin | Verb::End, _))))
        && in_parentheses(&text[word..]).is_some_and(|name| operation::closing_parenthesis(name).is_none())
}

/// Whether `line` is the start of an event, as a writer that is killed leaves it.
pub fn is_cut_short(line: &[u8]) -> bool {
    match line.split(|&byte| byte == b'|').collect::<Vec<_>>()[..] {
        [[b'T', digits @ ..]] => digits.iter().all(u8::is_ascii_digit),
        [[_, ..], operation] => operation::could_continue(operation),
        _ => false,
    }
}

/// Reads the first line of `text` with a few vector instructions, if it is as programs write it: short, without
/// spaces, and made of names that have appeared. Returns its event and its length. [`read_line`] reads all others.
#[inline]
pub fn read_plain_line(text: &[u8], vocabulary: &Vocabulary) -> Option<(Event, usize)> {
    // Twice the longest line, so that a name is found by one load wherever it starts.
    let window: &[u8; 64] = text.first_chunk()?;
    let bytes = i8x32::new(std::array::from_fn(|at| window[at] as i8));
    // As signed numbers, bytes beyond ASCII are below the space too.
    let end = bytes.simd_lt(i8x32::splat(b'!' as i8)).to_bitmask().trailing_zeros() as usize;
    let length = match window[end..] {
        [b'\n', ..] => end + 1,
        [b'\r', b'\n', ..] => end + 2,
        _ => return None,
    };
    let bars = bytes.simd_eq(i8x32::splat(b'|' as i8)).to_bitmask();
    let (first, second) = (bars.trailing_zeros() as usize, (bars & bars.wrapping_sub(1)).trailing_zeros() as usize);
    let site = numeric_site(window.get(second + 1..end)?)?;
    let thread = vocabulary.find(Kind::Thread, window, first)?;
    let find = |kind, name: &[u8]| vocabulary.find(kind, &window[second - 1 - name.len()..], name.len());
    let action = match window.get(first + 1..second)? {
        [letter @ (b'r' | b'w'), b'(', name @ .., b')'] => {
            let variable = find(Kind::Variable, name)?;
            if *letter == b'r' { Action::Read(variable) } else { Action::Write(variable) }
        }
        [b'a', b'c', b'q', b'(', name @ .., b')'] => Action::Acquire(find(Kind::Lock, name)?),
        [b'r', b'e', b'l', b'(', name @ .., b')'] => Action::Release(find(Kind::Lock, name)?),
        b"begin" => Action::Begin(Label::UNNAMED),
        b"end" => Action::End,
        _ => return None,
    };
    Some((Event { thread, action, site }, length))
}
