//! Addresses that no program has, which stand for threads and for the objects of OpenMP. Another kind of object that
//! has no address gets a range of its own here.

use super::process;
use crate::engine::epoch::MAX_THREADS;

/// Forks and joins are operations on a key in the kernel's half of the address space.
const FIRST_KEY: u64 = 0xffff_ae00_0000_0000;
/// Keys go round, so that memory stays flat however many threads come and go.
const KEYS: u64 = MAX_THREADS as u64;

/// The addresses, in the kernel's half, that stand for OpenMP's teams and tasks.
pub const OPENMP_KEYS: std::ops::Range<u64> = 0xffff_af00_0000_0000..0xffff_af01_0000_0000;
/// Those of the two locks that libgomp keeps to itself.
pub const OPENMP_CRITICAL: u64 = OPENMP_KEYS.end;
pub const OPENMP_ATOMIC: u64 = OPENMP_KEYS.end + 1;

pub fn of_thread(number: u64) -> u64 {
    FIRST_KEY + number % KEYS
}

/// The number of the latest thread to have `key`.
pub fn thread_number(key: u64) -> u64 {
    let latest = process::monitor().map_or(0, |monitor| monitor.threads_made().saturating_sub(1));
    latest.saturating_sub(latest.wrapping_sub(key - FIRST_KEY) % KEYS)
}
