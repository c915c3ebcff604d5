//! Each thread's log of its reads of [read-shared](Summary::is_read_shared) lines.
//!
//! A reader adds to its log only while it holds the log's lock and sees the line read-shared and unlocked. A writer
//! locks the line and then each log. So a read is either in the log when the writer comes, or waits for the writer.
//!
//! Such a line may hold live writes. A thread checks against those on its first read, under the line's lock. Its entry
//! then shows that it has, until the reads are collected.

use super::super::page::{Cell, Page, Piece};
use crate::engine::access::OpSite;
use crate::engine::epoch::{Clock, Epoch, Line, Summary};
use crate::sync::{Mutex, lock};

/// Threads in later slots leave their marks in the line. This bounds what collecting a line's reads costs.
pub const MAX_LOGS: u32 = 256;
const SETS: usize = 64;
const WAYS: usize = 4;

/// Without bytes, it is an empty place.
#[derive(Clone, Copy, Default)]
struct Read {
    base: u64,
    bytes: u64,
    epoch: Epoch,
    op_site: OpSite,
}

/// The reads of the threads that have had one slot. The summary of its cell is not used.
#[derive(Default)]
pub struct Log(Cell<Sets>);

struct Sets(Box<[[Read; WAYS]]>);

impl Default for Sets {
    fn default() -> Sets {
        Sets(vec![Default::default(); SETS].into())
    }
}

impl Sets {
    #[inline]
    fn of(&mut self, base: u64) -> &mut [Read] {
        let index = base.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - SETS.ilog2());
        self.0.get_mut(index as usize).map_or(&mut [], |set| set)
    }
}

impl Log {
    /// Notes a read of a line whose summary is `shared`, and then runs `noted`. False if there is no room, the read may
    /// conflict, or the summary or the page's mode has changed.
    #[inline(never)]
    pub fn try_add(
        &self,
        page: Page,
        shared: Summary,
        clock: &Clock,
        op_site: OpSite,
        piece: Piece,
        noted: impl FnOnce(),
    ) -> bool {
        self.try_with(
            piece,
            #[inline(always)]
            |reads| {
                let is_checked = |read: &Read| read.base == piece.base && piece.bytes & !read.bytes == 0;
                let is_free = shared.is_unchanged() || reads.iter().any(is_checked);
                let is_current = page.cell(piece).is_unlocked_with(shared) && page.lease.is_unleased();
                (is_free && is_current && add(reads, clock, op_site, piece)).then(noted).is_some()
            },
        )
    }

    /// Notes a read that has just been made under the lock of its line, which stays read-shared.
    pub fn note_checked(&self, clock: &Clock, op_site: OpSite, piece: Piece) {
        self.try_with(piece, |reads| add(reads, clock, op_site, piece));
    }

    #[inline]
    fn try_with(&self, piece: Piece, work: impl FnOnce(&mut [Read]) -> bool) -> bool {
        self.0.try_update(
            Summary::default(),
            #[inline(always)]
            |sets| work(sets.of(piece.base)).then(Summary::default),
        )
    }
}

#[inline]
fn add(reads: &mut [Read], clock: &Clock, op_site: OpSite, Piece { base, bytes }: Piece) -> bool {
    let (epoch, live_from) = (clock.epoch(), clock.earliest_live());
    for read in reads {
        let same = read.base == base && read.op_site == op_site;
        if read.epoch.0 < live_from.0 || (same && read.bytes & !bytes == 0) {
            *read = Read { base, bytes, epoch, op_site };
            return true;
        } else if same && read.epoch == epoch {
            read.bytes |= bytes;
            return true;
        }
    }
    false
}

/// Every log, with its slot.
#[derive(Default)]
pub struct ReadLogs(Mutex<Vec<(u32, &'static Log)>>);

impl ReadLogs {
    pub fn log_of(&self, clock: &Clock) -> Option<&'static Log> {
        let slot = Some(clock.epoch().slot()).filter(|&slot| slot < MAX_LOGS)?;
        let mut logs = lock(&self.0);
        let known = logs.iter().find(|&&(owner, _)| owner == slot).copied();
        Some(known.unwrap_or_else(|| *logs.push_mut((slot, Box::leak(Box::default())))).1)
    }

    /// Moves every logged read of the line at `base` into `line`, whose lock the caller holds.
    #[inline]
    pub fn collect(&self, line: &mut Line, summary: Summary, base: u64) {
        if summary.is_read_shared() {
            self.move_reads(line, base);
        }
    }

    #[cold]
    fn move_reads(&self, line: &mut Line, base: u64) {
        for (_, log) in lock(&self.0).iter() {
            log.0.update(|sets, unused| {
                for read in sets.of(base).iter_mut().filter(|read| read.base == base && read.bytes != 0) {
                    let read = std::mem::take(read);
                    line.insert(read.epoch, read.op_site, read.bytes);
                }
                unused
            });
        }
    }
}
