//! Moves a journal's live entries into the cells. They conflict with nothing there, or they would have had no lease.

use prefetch_index::prefetch_index;

use super::super::filter::Filter;
use super::super::marker::Marker;
use super::super::page::{Piece, Span};
use super::entry::{Details, Entry};
use super::journal::Locked;
use crate::engine::access::{Label, OpSite};
use crate::engine::epoch::Epoch;

/// How many marks it takes for a cell to come from memory.
const LOOK_AHEAD: usize = 8;

/// An array that is built on the heap: the program's stack may be small.
pub fn filled<T: Clone, const N: usize>(with: T) -> Box<[T; N]> {
    vec![with; N].try_into().ok().expect("it has that length")
}

/// Accesses in order, with the steps of each site through a line joined up.
struct Batch {
    marks: Box<[(Piece, Details); Batch::FULL]>,
    length: usize,
    /// By the hash of some details, where the latest mark with them may be.
    latest: Box<[u8; 1 << Batch::HASH_BITS]>,
}

impl Batch {
    const FULL: usize = if cfg!(test) { 4 } else { 1 << u8::BITS };
    const HASH_BITS: u32 = 9;

    fn new() -> Batch {
        Batch { marks: filled((Piece { base: 0, bytes: 0 }, Details(0))), length: 0, latest: filled(0) }
    }

    /// Returns whether it is full now.
    #[inline]
    fn add(&mut self, piece: Piece, details: Details) -> bool {
        let hash = details.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - Batch::HASH_BITS);
        let latest = &mut self.latest[hash as usize];
        let (old, old_details) = &mut self.marks[usize::from(*latest) % Batch::FULL];
        if old.base == piece.base && *old_details == details && usize::from(*latest) < self.length {
            old.bytes |= piece.bytes;
            return false;
        }
        *latest = self.length as u8;
        self.marks[self.length % Batch::FULL] = (piece, details);
        self.length += 1;
        self.length == Batch::FULL
    }

    fn take(&mut self) -> &[(Piece, Details)] {
        &self.marks[..std::mem::take(&mut self.length)]
    }
}

/// Replays the entries before `cursor`, which may be another thread's.
#[inline(never)]
pub fn replay(marker: &mut Marker, journal: &Locked, cursor: u64) {
    let mut entries = journal.entries(cursor);
    // Whatever reaches an epoch reaches the later ones too.
    let first_live = entries.find_map(|entry| match entry {
        Entry::Header(epoch, label) => marker.clock.is_live(marker.graph, epoch).then_some((epoch, label)),
        _ => None,
    });
    let Some(mut header) = first_live else { return };
    let (mut batch, mut filter) = (Batch::new(), Filter::new());
    for entry in entries {
        match entry {
            Entry::Access(span, details) => match Piece::whole(span.address, span.size) {
                Some(piece) if batch.add(piece, details) => record(marker, batch.take(), header, &mut filter),
                Some(_) => {}
                None => span.for_each(|piece| {
                    if batch.add(piece, details) {
                        record(marker, batch.take(), header, &mut filter);
                    }
                }),
            },
            Entry::Forget(span) => {
                record(marker, batch.take(), header, &mut filter);
                filter.forget(span.address, span.size);
                forget_data(marker, span);
            }
            Entry::Header(epoch, label) => {
                record(marker, batch.take(), header, &mut filter);
                header = (epoch, label);
            }
        }
    }
    record(marker, batch.take(), header, &mut filter);
}

#[inline(never)]
fn record(marker: &mut Marker, marks: &[(Piece, Details)], (epoch, label): (Epoch, Label), filter: &mut Filter) {
    for (index, &(piece, details)) in marks.iter().enumerate() {
        if let Some((upcoming, _)) = marks.get(index + LOOK_AHEAD) {
            marker.shadow.find(upcoming.base).inspect(|page| prefetch_index(page.cells, upcoming.line()));
        }
        if !filter.admits(details.op(), piece, epoch.0) {
            continue;
        }
        let page = marker.shadow.find(piece.base).expect("it is leased");
        let op_site = OpSite::new(details.op(), details.site(), label);
        marker.update(
            page.cell(piece),
            #[inline(always)]
            |marker, line, summary| {
                page.lease.note_mark();
                line.record(summary, marker.graph, &mut marker.clock, epoch, op_site, piece.bytes)
            },
        );
    }
}

/// Locks were forgotten at once, and new ones may have been used since.
fn forget_data(marker: &Marker, span: Span) {
    let page = marker.shadow.find(span.address).expect("it is leased");
    for piece in span {
        page.cell(piece).update(|line, summary| line.forget_data(summary, piece.bytes));
    }
}
