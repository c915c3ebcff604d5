//! Moves a journal's live entries into the cells. They conflict with nothing there, or they would have had no lease.

use prefetch_index::prefetch_index;

use super::entry::{Entry, Manner};
use super::filter::Filter;
use super::journal::Locked;
use super::pieces::{Piece, Span};
use super::tracker::Tracker;
use crate::engine::access::{Deed, Label};
use crate::engine::epoch::Epoch;

/// How many marks it takes for a cell to come from memory.
const LOOK_AHEAD: usize = 8;

/// An array that is built on the heap: the program's stack may be small.
pub fn filled<T: Clone, const N: usize>(with: T) -> Box<[T; N]> {
    vec![with; N].try_into().ok().expect("it has that length")
}

/// Accesses in order, with the steps of each site through a line joined up.
struct Batch {
    marks: Box<[(Piece, Manner); Batch::FULL]>,
    length: usize,
    /// For each manner, by its hash, where its latest mark may be.
    latest: Box<[u8; 1 << Batch::HASH_BITS]>,
}

impl Batch {
    const FULL: usize = if cfg!(test) { 4 } else { 1 << u8::BITS };
    const HASH_BITS: u32 = 9;

    fn new() -> Batch {
        Batch { marks: filled((Piece { base: 0, bytes: 0 }, Manner(0))), length: 0, latest: filled(0) }
    }

    /// Returns whether it is full now.
    #[inline(always)]
    fn add(&mut self, piece: Piece, manner: Manner) -> bool {
        let hash = manner.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - Batch::HASH_BITS);
        let latest = &mut self.latest[hash as usize];
        let (old, old_manner) = &mut self.marks[usize::from(*latest) % Batch::FULL];
        if old.base == piece.base && *old_manner == manner && usize::from(*latest) < self.length {
            old.bytes |= piece.bytes;
            return false;
        }
        *latest = self.length as u8;
        self.marks[self.length % Batch::FULL] = (piece, manner);
        self.length += 1;
        self.length == Batch::FULL
    }

    fn take(&mut self) -> &[(Piece, Manner)] {
        &self.marks[..std::mem::take(&mut self.length)]
    }
}

impl Tracker {
    /// Replays the entries before `cursor`, which may be another thread's.
    #[inline(never)]
    pub(super) fn replay(&mut self, journal: &Locked, cursor: u64) {
        let mut entries = journal.entries(cursor);
        // Whatever reaches a turn reaches the later ones too.
        let first_live = entries.find_map(|entry| match entry {
            Entry::Turn(epoch, label) => self.clock.is_live(&self.memory.graph, epoch).then_some((epoch, label)),
            _ => None,
        });
        let Some(mut turn) = first_live else { return };
        let (mut batch, mut filter) = (Batch::new(), Filter::new());
        for entry in entries {
            match entry {
                Entry::Access(span, manner) => match Piece::whole(span.address, span.size) {
                    Some(piece) if batch.add(piece, manner) => self.record(batch.take(), turn, &mut filter),
                    Some(_) => {}
                    None => span.for_each(|piece| {
                        if batch.add(piece, manner) {
                            self.record(batch.take(), turn, &mut filter);
                        }
                    }),
                },
                Entry::Forget(span) => {
                    self.record(batch.take(), turn, &mut filter);
                    filter.forget(span.address, span.size);
                    self.forget_data(span);
                }
                Entry::Turn(epoch, label) => {
                    self.record(batch.take(), turn, &mut filter);
                    turn = (epoch, label);
                }
            }
        }
        self.record(batch.take(), turn, &mut filter);
    }

    #[inline(never)]
    fn record(&mut self, marks: &[(Piece, Manner)], (epoch, label): (Epoch, Label), filter: &mut Filter) {
        for (index, &(piece, manner)) in marks.iter().enumerate() {
            if let Some((upcoming, _)) = marks.get(index + LOOK_AHEAD) {
                self.shadow.find(upcoming.base).inspect(|page| prefetch_index(page.cells, upcoming.line()));
            }
            if !filter.admits(manner.op(), piece, epoch.0) {
                continue;
            }
            let page = self.shadow.find(piece.base).expect("it is leased");
            let deed = Deed::new(manner.op(), manner.site(), label);
            self.update_cell(
                page.cell(piece),
                #[inline(always)]
                |tracker, line, claim| {
                    page.lease.note_mark();
                    line.record(claim, &tracker.memory.graph, &mut tracker.clock, epoch, deed, piece.bytes)
                },
            );
        }
    }

    /// Locks were forgotten at once, and new ones may have been used since.
    fn forget_data(&self, span: Span) {
        let page = self.shadow.find(span.address).expect("it is leased");
        for piece in span {
            page.cell(piece).update(|line, claim| line.forget_data(claim, piece.bytes));
        }
    }
}
