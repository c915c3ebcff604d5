//! RoadRunner's logs: `@  Rd(1,@03.pkg/C.f_I)  Final  C.java:50:7`, among a banner and the program's own output.

use rustc_hash::FxHashMap;

use super::lines::trim;
use super::operation::{Events, Verb, closing_parenthesis};
use super::vocabulary::quote;

#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Event(Verb),
    /// Logged before and after `Object.wait`, in place of its release and its acquire.
    Wait,
    /// Orders threads in a way that a trace cannot express.
    Barrier,
    Nothing,
}

const WORDS: [(&str, Meaning); 24] = {
    use {Meaning::*, Verb::*};
    [
        ("Rd", Event(Read)),
        ("Wr", Event(Write)),
        ("ARd", Event(Read)),
        ("AWr", Event(Write)),
        ("VRd", Event(Read)),
        ("VWr", Event(Write)),
        ("Acquire", Event(Acquire)),
        ("Release", Event(Release)),
        ("Start", Event(Fork)),
        ("Join", Event(Join)),
        ("Enter", Event(Begin)),
        ("Exit", Event(End)),
        ("Wait", Wait),
        ("Barrier", Barrier),
        ("Notify", Nothing),
        ("NotifyAll", Nothing),
        ("Sleep", Nothing),
        ("Interrupt", Nothing),
        ("Interrupted", Nothing),
        ("ClassInited", Nothing),
        // So RoadRunner spells it.
        ("ClassAccssed", Nothing),
        ("ClassAccessed", Nothing),
        ("Dummy", Nothing),
        ("Branch", Nothing),
    ]
};

/// A line that has the form of an event.
pub struct Entry<'a> {
    text: &'a [u8],
    meaning: Option<Meaning>,
    /// What follows the word.
    rest: &'a [u8],
}

impl Entry<'_> {
    /// The event in a trimmed line. Output that lacks its line ending leaves one in the middle of a line.
    pub fn find(line: &[u8]) -> Option<Entry<'_>> {
        memchr::memchr_iter(b'@', line).find_map(|at| {
            let text = line[at + 1..].trim_ascii_start();
            let (word, rest) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_alphabetic()).count());
            let meaning =
                WORDS.iter().find(|(known, _)| word.eq_ignore_ascii_case(known.as_bytes())).map(|word| word.1);
            let (rest, is_spaced) = (rest.trim_ascii_start(), line.get(at + 1).is_some_and(u8::is_ascii_whitespace));
            let has_thread = matches!(rest, [b'(', b'0'..=b'9', ..]) && !word.is_empty();
            let is_entry = match (at, meaning) {
                // Threads announce themselves as `@ NAME[tid = 1] started`, under any name.
                (0, _) if memchr::memmem::find(rest, b"[tid").is_some() && !has_thread => false,
                (0, Some(Meaning::Event(_))) => {
                    rest.starts_with(b"(") || (is_spaced && rest.first().is_none_or(u8::is_ascii_digit))
                }
                (0, _) => {
                    is_spaced && has_thread && (meaning.is_some() || memchr::memmem::find(rest, b"[tid").is_none())
                }
                _ => is_spaced && has_thread && meaning.is_some(),
            };
            is_entry.then_some(Entry { text, meaning, rest })
        })
    }

    /// The thread, the operand and what follows them.
    fn parts(&self) -> Option<[&[u8]; 3]> {
        let inside = self.rest.strip_prefix(b"(")?;
        let (inside, after) = inside.split_at(closing_parenthesis(inside)?);
        let comma = memchr::memchr(b',', inside)?;
        let (thread, operand) = (trim(&inside[..comma]), trim(&inside[comma + 1..]));
        let is_number = !thread.is_empty() && thread.iter().all(u8::is_ascii_digit);
        (is_number && !operand.is_empty()).then_some([thread, operand, &after[1..]])
    }

    pub fn is_cut_short(&self) -> bool {
        self.meaning.is_some() && self.rest.strip_prefix(b"(").is_none_or(|rest| closing_parenthesis(rest).is_none())
    }
}

#[derive(Default)]
pub struct RoadRunner {
    /// The lock that each waiting thread has let go.
    waiting: FxHashMap<Vec<u8>, Vec<u8>>,
    has_barrier: bool,
}

impl RoadRunner {
    pub fn read_line(&mut self, line: &[u8], out: &mut Events) -> Result<(), String> {
        let Some(entry) = Entry::find(line) else { return Ok(()) };
        let meaning = entry.meaning.ok_or_else(|| format!("unknown RoadRunner event {}", quote(entry.text)))?;
        if meaning == Meaning::Barrier && !std::mem::replace(&mut self.has_barrier, true) {
            out.warnings.push("Barrier events are not checked, so a violation through a barrier may be missed".into());
        }
        if matches!(meaning, Meaning::Barrier | Meaning::Nothing) {
            return Ok(());
        }
        let [thread, operand, after] =
            entry.parts().ok_or_else(|| format!("expected EVENT(THREAD,OPERAND), found {}", quote(entry.text)))?;
        // A wait that is interrupted is logged only once, and its thread has the lock again by its next event.
        let resumed = self.waiting.remove(thread);
        if let Some(lock) = &resumed {
            out.add(thread, Verb::Acquire, lock, b"")?;
        }
        match meaning {
            Meaning::Event(verb) => out.add(thread, verb, operand, location(after)),
            _ if resumed.as_deref() == Some(operand) => Ok(()),
            _ => {
                self.waiting.insert(thread.into(), operand.into());
                out.add(thread, Verb::Release, operand, b"")
            }
        }
    }
}

/// The last word of `text`, if it has the form `C.java:50:7`.
fn location(text: &[u8]) -> &[u8] {
    let word = text.rsplit(u8::is_ascii_whitespace).next().unwrap_or_default();
    if word.contains(&b':') && word.last().is_some_and(u8::is_ascii_digit) { word } else { b"" }
}
