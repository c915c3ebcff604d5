//! Makes room in a journal of many epochs that are still live, as most soon will not be.

use super::entry::Entry;
use super::filter::Filter;
use super::journal::{Journal, Locked};
use super::pieces::Piece;
use crate::engine::access::Op;
use crate::engine::epoch::Epoch;

/// Drops the entries from before `earliest_live`, and those for which later ones stand: whatever reaches an access
/// reaches all that its thread does afterwards. False if that leaves too little room to be worth doing again.
#[inline(never)]
pub fn thin(journal: &Locked, earliest_live: Epoch) -> bool {
    let is_live_turn = |entry| matches!(entry, Entry::Turn(epoch, _) if epoch.0 >= earliest_live.0);
    let dead = journal.entries(journal.cursor()).take_while(|&entry| !is_live_turn(entry)).count();
    let (mut later, mut is_latest_turn, mut keeps_turn) = (Filter::new(), true, false);
    journal.retain(
        dead,
        #[inline(always)]
        |entry| {
            let (op, span) = match entry {
                Entry::Access(span, manner) => (manner.op(), span),
                Entry::Forget(span) => (Op::Write, span),
                Entry::Turn(..) => {
                    is_latest_turn = false;
                    return std::mem::take(&mut keeps_turn);
                }
            };
            // The first access of a region makes the best report, so the latest turn is left whole.
            let is_kept = is_latest_turn
                | match Piece::whole(span.address, span.size) {
                    Some(piece) => later.admits(op, piece, 0),
                    None => span.fold(false, |is_new, piece| is_new | later.admits(op, piece, 0)),
                };
            keeps_turn |= is_kept;
            is_kept
        },
    );
    journal.cursor() <= Journal::SHORT / 4 * 3
}
