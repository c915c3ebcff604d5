//! One event as text, and the `name(operand)` spelling that STD and CSV share.

use super::lines::trim;
use super::vocabulary::{Vocabulary, quote};
use crate::engine::event::{Action, Event};
use crate::trace::judge::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Read,
    Write,
    Acquire,
    Release,
    Fork,
    Join,
    Begin,
    End,
}

/// `None` stands for the words that carry nothing.
const WORDS: [(&str, Option<Verb>); 14] = [
    ("r", Some(Verb::Read)),
    ("w", Some(Verb::Write)),
    ("acq", Some(Verb::Acquire)),
    ("rel", Some(Verb::Release)),
    ("fork", Some(Verb::Fork)),
    ("start", Some(Verb::Fork)),
    ("join", Some(Verb::Join)),
    ("begin", Some(Verb::Begin)),
    ("enter", Some(Verb::Begin)),
    ("end", Some(Verb::End)),
    ("exit", Some(Verb::End)),
    ("dummy", None),
    ("branch", None),
    ("req", None),
];

/// Where a reader puts events.
pub struct Events<'a> {
    pub vocabulary: &'a mut Vocabulary,
    pub events: Vec<Event>,
    pub warnings: Vec<String>,
}

impl Events<'_> {
    pub fn add(&mut self, thread: &[u8], verb: Verb, operand: &[u8], location: &[u8]) -> Result<(), String> {
        let vocabulary = &mut *self.vocabulary;
        let thread = vocabulary.number(Kind::Thread, thread)?;
        let action = match verb {
            Verb::Read => Action::Read(vocabulary.number(Kind::Variable, operand)?),
            Verb::Write => Action::Write(vocabulary.number(Kind::Variable, operand)?),
            Verb::Acquire => Action::Acquire(vocabulary.number(Kind::Lock, operand)?),
            Verb::Release => Action::Release(vocabulary.number(Kind::Lock, operand)?),
            Verb::Fork => Action::Fork(vocabulary.number(Kind::Thread, operand)?),
            Verb::Join => Action::Join(vocabulary.number(Kind::Thread, operand)?),
            Verb::Begin => Action::Begin(vocabulary.label(operand)?),
            Verb::End => Action::End,
        };
        self.events.push(Event { thread, action, site: vocabulary.site(location)? });
        Ok(())
    }
}

/// The verb and operand of a trimmed operation, or `None` if it carries nothing.
pub fn parse(text: &[u8]) -> Result<Option<(Verb, &[u8])>, String> {
    let (word, rest) = text.split_at(text.iter().position(|byte| !byte.is_ascii_alphabetic()).unwrap_or(text.len()));
    let Some(&(word, verb)) =
        WORDS.iter().find(|(known, _)| word.eq_ignore_ascii_case(known.as_bytes())).or_else(|| {
            let begins_word =
                |known: &str| word.get(..known.len()).is_some_and(|it| it.eq_ignore_ascii_case(known.as_bytes()));
            WORDS.iter().find(|(known, _)| matches!(*known, "begin" | "end") && begins_word(known))
        })
    else {
        return Err(format!("unknown operation {}; expected r, w, acq, rel, fork, join, begin or end", quote(text)));
    };
    match verb {
        None => Ok(None),
        // Anything may follow these two.
        Some(verb @ (Verb::Begin | Verb::End)) => {
            let rest = &text[word.len()..];
            let separators = rest.iter().take_while(|byte| b" \t:_=-".contains(byte)).count();
            Ok(Some((verb, in_parentheses(rest).unwrap_or(&rest[separators..]))))
        }
        Some(verb) => match in_parentheses(rest) {
            Some(operand) if is_one_name(operand) => Ok(Some((verb, operand))),
            _ => Err(format!("expected {word}(NAME), found {}", quote(text))),
        },
    }
}

pub fn in_parentheses(text: &[u8]) -> Option<&[u8]> {
    Some(trim(trim(text).strip_prefix(b"(")?.strip_suffix(b")")?))
}

/// False for what is left of `r(x) w(y)`, which is two operations.
fn is_one_name(operand: &[u8]) -> bool {
    !operand.is_empty() && closing_parenthesis(operand).is_none()
}

/// The place of the first `)` in `text` that no `(` in it opens.
pub fn closing_parenthesis(text: &[u8]) -> Option<usize> {
    let mut depth = 0;
    text.iter().position(|&byte| {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        depth < 0
    })
}

/// Whether more text could make an operation of `text`.
pub fn could_continue(text: &[u8]) -> bool {
    let starts =
        |(word, _): &(&str, _)| word.as_bytes().get(..text.len()).is_some_and(|it| it.eq_ignore_ascii_case(text));
    WORDS.iter().any(starts) || parse(text).is_ok() || parse(&[text, b"x)"].concat()).is_ok()
}
