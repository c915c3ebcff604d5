//! Finds and changes flags in a command line for Cargo, and leaves alone what comes after `--`.

use std::ffi::{OsStr, OsString};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

#[derive(Clone)]
pub struct Arguments {
    for_cargo: Vec<OsString>,
    /// With the `--`.
    for_program: Vec<OsString>,
}

impl Arguments {
    pub fn new(mut words: Vec<OsString>) -> Arguments {
        let for_program = words.split_off(words.iter().position(|word| word == "--").unwrap_or(words.len()));
        Arguments { for_cargo: words, for_program }
    }

    /// Where `FLAG VALUE` or `FLAG=VALUE` is, and the value.
    fn find(&self, flag: &str) -> Option<(Range<usize>, &OsStr)> {
        self.for_cargo.iter().enumerate().find_map(|(at, word)| {
            match word.as_bytes().strip_prefix(flag.as_bytes())? {
                [] => Some((at..at + 2, self.for_cargo.get(at + 1)?.as_os_str())),
                [b'=', value @ ..] => Some((at..at + 1, OsStr::from_bytes(value))),
                _ => None,
            }
        })
    }

    pub fn has(&self, flag: &str) -> bool {
        self.for_cargo.iter().any(|word| word == flag) || self.find(flag).is_some()
    }

    pub fn value(&self, flag: &str) -> Option<&OsStr> {
        self.find(flag).map(|(_, value)| value)
    }

    /// Removes a flag that has a value.
    pub fn take(&mut self, flag: &str) -> Option<OsString> {
        let (words, value) = self.find(flag).map(|(words, value)| (words, value.to_owned()))?;
        self.for_cargo.drain(words);
        Some(value)
    }

    pub fn add(&mut self, flag: &str) {
        self.for_cargo.insert(0, flag.into());
    }

    pub fn into_words(self) -> impl Iterator<Item = OsString> {
        self.for_cargo.into_iter().chain(self.for_program)
    }
}
