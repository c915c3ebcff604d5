//! Makes room in a journal of many epochs that are still live, as most soon will not be.

use super::super::filter::Filter;
use super::super::page::Piece;
use super::entry::Entry;
use super::journal::{Journal, Locked};
use crate::engine::access::Op;
use crate::engine::epoch::Epoch;

/// Drops the entries from before `earliest_live`, and those for which later ones stand: whatever reaches an access
/// reaches all that its thread does afterwards. False if that leaves too little room to be worth doing again.
#[inline(never)]
pub fn compact(journal: &Locked, earliest_live: Epoch) -> bool {
    let is_live_header = |entry| matches!(entry, Entry::Header(epoch, _) if epoch.0 >= earliest_live.0);
    let dead = journal.entries(journal.cursor()).take_while(|&entry| !is_live_header(entry)).count();
    let (mut later, mut is_latest_epoch, mut keeps_header) = (Filter::new(), true, false);
    journal.retain(
        dead,
        #[inline(always)]
        |entry| {
            let (op, span) = match entry {
                Entry::Access(span, details) => (details.op(), span),
                Entry::Forget(span) => (Op::Write, span),
                Entry::Header(..) => {
                    is_latest_epoch = false;
                    return std::mem::take(&mut keeps_header);
                }
            };
            // The first access of a region makes the best report, so the latest epoch is left whole.
            let is_kept = is_latest_epoch
                | match Piece::whole(span.address, span.size) {
                    Some(piece) => later.admits(op, piece, 0),
                    None => span.fold(false, |is_new, piece| is_new | later.admits(op, piece, 0)),
                };
            keeps_header |= is_kept;
            is_kept
        },
    );
    journal.cursor() <= Journal::SHORT / 4 * 3
}
