//! Writes the events of a trace that is being read as STD, CSV or RapidBin.

use std::io::{self, Write};

use super::judge::Kind;
use super::rapid_bin::{self, Header, VERBS};
use super::read::{Verb, Vocabulary};
use crate::engine::access::{Label, Site};
use crate::engine::event::{Action, Event};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Layout {
    /// THREAD|OPERATION|LOCATION
    Std,
    /// RAPID's table, with a column for each thread and no locations
    Csv,
    /// RAPID's binary format, with numbers for all names
    Rapidbin,
}

/// How to spell events.
#[derive(Clone, Copy)]
pub struct Spelling<'a> {
    pub layout: Layout,
    /// Numbers stand for all names and locations.
    pub numeric: bool,
    pub vocabulary: &'a Vocabulary,
}

impl Spelling<'_> {
    pub fn write(self, event: Event, out: &mut Vec<u8>) -> io::Result<()> {
        match self.layout {
            Layout::Std => {
                self.name(Kind::Thread, event.thread, out)?;
                out.push(b'|');
                self.operation(event.action, out)?;
                out.push(b'|');
                self.location(event.site, out)?;
            }
            Layout::Csv => {
                out.extend(std::iter::repeat_n(b',', event.thread as usize));
                let mut cell = Vec::new();
                self.operation(event.action, &mut cell)?;
                if cell.iter().any(|byte| b",\"".contains(byte)) {
                    cell = cell.split(|&byte| byte == b'"').collect::<Vec<_>>().join(&b"\"\""[..]);
                    cell = [b"\"", &cell[..], b"\""].concat();
                }
                out.extend(cell);
                out.push(b',');
            }
            Layout::Rapidbin => return out.write_all(&self.pack(event).map_err(io::Error::other)?),
        }
        out.write_all(b"\n")
    }

    /// What RapidBin has before so many `events`, once they have all been read.
    pub fn header(self, events: u64) -> Vec<u8> {
        let [threads, locks, variables] =
            [Kind::Thread, Kind::Lock, Kind::Variable].map(|it| self.vocabulary.count(it));
        Header { threads: threads as u16, locks: locks as u32, variables: variables as u32, events }.to_bytes()
    }

    fn pack(self, event: Event) -> Result<[u8; rapid_bin::EVENT_BYTES], String> {
        let (verb, operand) = match event.action {
            Action::Read(variable) => (Verb::Read, variable),
            Action::Write(variable) => (Verb::Write, variable),
            Action::Acquire(lock) => (Verb::Acquire, lock),
            Action::Release(lock) => (Verb::Release, lock),
            Action::Fork(child) => (Verb::Fork, child),
            Action::Join(child) => (Verb::Join, child),
            Action::Begin(_) => (Verb::Begin, 0),
            Action::End => (Verb::End, 0),
        };
        let operation = VERBS.iter().position(|&it| it == verb).expect("every verb has a number") as u64;
        let location = match self.vocabulary.location(event.site) {
            None => event.site.0,
            Some([]) => 0,
            Some(_) => (event.site.0 as u32).into(),
        };
        // A thread that is only created must fit too, since the header counts it.
        let last_thread =
            if matches!(verb, Verb::Fork | Verb::Join) { operand.max(event.thread) } else { event.thread };
        rapid_bin::pack([last_thread.into(), 0, 0, 0])?;
        rapid_bin::pack([event.thread.into(), operation, operand.into(), location])
    }

    fn operation(self, action: Action, out: &mut Vec<u8>) -> io::Result<()> {
        let word = |standard, csv| if self.layout == Layout::Std { standard } else { csv };
        let (word, kind, number) = match action {
            Action::Read(variable) => ("r", Kind::Variable, variable),
            Action::Write(variable) => ("w", Kind::Variable, variable),
            Action::Acquire(lock) => ("acq", Kind::Lock, lock),
            Action::Release(lock) => ("rel", Kind::Lock, lock),
            Action::Fork(child) => (word("fork", "start"), Kind::Thread, child),
            Action::Join(child) => ("join", Kind::Thread, child),
            Action::Begin(label) => return self.region(word("begin", "enter"), label, out),
            Action::End => return out.write_all(word("end", "exit(_)").as_bytes()),
        };
        write!(out, "{word}(")?;
        self.name(kind, number, out)?;
        out.write_all(b")")
    }

    fn region(self, word: &str, label: Label, out: &mut Vec<u8>) -> io::Result<()> {
        out.extend(word.as_bytes());
        match self.vocabulary.region(label) {
            [_, ..] if self.numeric && self.layout == Layout::Std => {}
            [] if self.layout == Layout::Std => {}
            [] => out.extend(b"(_)"),
            name => {
                out.push(b'(');
                copy(name, out);
                out.push(b')');
            }
        }
        Ok(())
    }

    fn name(self, kind: Kind, number: u32, out: &mut Vec<u8>) -> io::Result<()> {
        // A table knows threads by their columns.
        if self.numeric || (kind == Kind::Thread && self.layout == Layout::Csv) {
            return write!(out, "{}{number}", kind.letter());
        }
        copy(self.vocabulary.name(kind, number), out);
        Ok(())
    }

    fn location(self, site: Site, out: &mut Vec<u8>) -> io::Result<()> {
        match self.vocabulary.location(site) {
            None => write!(out, "{}", site.0),
            Some([]) => write!(out, "0"),
            Some(_) if self.numeric => write!(out, "{}", site.0 as u32),
            Some(location) => {
                copy(location, out);
                Ok(())
            }
        }
    }
}

/// A bar would part the fields of STD, so a broken one takes its place.
fn copy(text: &[u8], out: &mut Vec<u8>) {
    for &byte in text {
        if byte == b'|' { out.extend("¦".as_bytes()) } else { out.push(byte) }
    }
}
