//! For tests: `front/interpose/linked/hooks.s` in Rust, in two halves, so that much can happen between them.

use std::sync::atomic::Ordering::{Relaxed, Release};

use super::super::page::Span;
use super::entry::Entry;
use super::journal::Journal;
use crate::engine::access::{Op, Site};
use crate::sync::fence_if_asked;

/// A hook that has found its page listed.
pub struct Hook {
    journal: &'static Journal,
    /// `None` if the access has been logged already.
    entry: Option<Entry>,
    cursor: u64,
}

/// Where a hook goes from its end.
pub enum Exit {
    Return,
    Attend,
    Unlisted,
}

impl Hook {
    pub fn start(journal: &'static Journal, op: Op, address: u64, size: u64, site: Site) -> Option<Hook> {
        let span = Span::whole(address, size).filter(|_| journal.lists(op, address))?;
        let mut is_new = !journal.skips_repeats();
        for piece in span.filter(move |_| !is_new) {
            let bytes = &journal.logged[usize::from(op == Op::Write)][Journal::place_of(address)][piece.line()];
            is_new |= piece.bytes & !bytes.fetch_or(piece.bytes, Relaxed) != 0;
        }
        Some(Hook {
            journal,
            entry: is_new.then(|| Entry::access(op, span, site)),
            cursor: journal.cursor.load(Relaxed),
        })
    }

    pub fn finish(self) -> Exit {
        let Hook { journal, entry, cursor } = self;
        let Some(entry) = entry else { return if journal.is_recalled() { Exit::Unlisted } else { Exit::Return } };
        for (place, word) in journal.entries[(cursor / Entry::BYTES) as usize].iter().zip(entry.pack()) {
            place.store(word, Relaxed);
        }
        journal.cursor.store(cursor + Entry::BYTES, Release);
        fence_if_asked();
        if cursor + Entry::BYTES >= journal.limit.load(Relaxed) { Exit::Attend } else { Exit::Return }
    }
}
