//! STD: `T1|r(V3)|42`.

use super::lines::trim;
use super::operation::{self, Events, Verb, in_parentheses};
use super::vocabulary::quote;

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
