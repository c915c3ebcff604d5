//! Logs of each thread's reads of [open](Claim::OPEN) lines, so that threads which only read share no cache line.
//!
//! A reader adds to its log only while it holds the log's lock and sees the line open and unlocked. A writer locks the
//! line and then each log. So a read is either in the log when the writer comes, or waits for the writer.

use super::cell::Cell;
use crate::engine::access::Deed;
use crate::engine::epoch::{Claim, Clock, Epoch, Line};
use crate::sync::{Mutex, lock};

/// Threads in later slots leave their marks in the line. This bounds what closing a line costs.
pub const MAX_LOGS: u32 = 256;
const SETS: usize = 64;
const WAYS: usize = 4;

/// No bytes, no read.
#[derive(Clone, Copy, Default)]
struct Read {
    base: u64,
    bytes: u64,
    epoch: Epoch,
    deed: Deed,
}

/// The reads of the threads that have had one slot. The claim of its cell is not used.
#[derive(Default)]
pub struct Log(Cell<Sets>);

struct Sets(Box<[[Read; WAYS]]>);

impl Default for Sets {
    fn default() -> Sets {
        Sets(vec![Default::default(); SETS].into())
    }
}

impl Sets {
    #[inline(always)]
    fn of(&mut self, base: u64) -> &mut [Read] {
        let index = base.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - SETS.ilog2());
        self.0.get_mut(index as usize).map_or(&mut [], |set| set)
    }
}

impl Log {
    /// Notes a read of `bytes` in the line of `cell`, and then runs `noted`. False if there is no room, or the line is
    /// not open.
    #[inline(always)]
    pub fn try_add(&self, cell: &Cell, clock: &Clock, deed: Deed, base: u64, bytes: u64, noted: impl FnOnce()) -> bool {
        let (epoch, live_from) = (clock.epoch(), clock.earliest_live());
        self.0.try_update(
            Claim::default(),
            #[inline(always)]
            |sets| {
                cell.is_unlocked_with(Claim::OPEN).then_some(())?;
                for read in sets.of(base) {
                    let same = read.base == base && read.deed == deed;
                    if read.epoch.0 < live_from.0 || (same && read.bytes & !bytes == 0) {
                        *read = Read { base, bytes, epoch, deed };
                    } else if same && read.epoch == epoch {
                        read.bytes |= bytes;
                    } else {
                        continue;
                    }
                    noted();
                    return Some(Claim::default());
                }
                None
            },
        )
    }
}

/// Every log, with its slot.
#[derive(Default)]
pub struct Readers(Mutex<Vec<(u32, &'static Log)>>);

impl Readers {
    pub fn log_of(&self, clock: &Clock) -> Option<&'static Log> {
        let slot = Some(clock.epoch().slot()).filter(|&slot| slot < MAX_LOGS)?;
        let mut logs = lock(&self.0);
        let known = logs.iter().find(|&&(owner, _)| owner == slot).copied();
        Some(known.unwrap_or_else(|| *logs.push_mut((slot, Box::leak(Box::default())))).1)
    }

    /// Moves every logged read of the line at `base` into `line`, whose lock the caller holds.
    #[cold]
    pub fn collect(&self, line: &mut Line, base: u64) {
        for (_, log) in lock(&self.0).iter() {
            log.0.update(|sets, unused| {
                for read in sets.of(base).iter_mut().filter(|read| read.base == base && read.bytes != 0) {
                    let read = std::mem::take(read);
                    line.insert(read.epoch, read.deed, read.bytes);
                }
                unused
            });
        }
    }
}
