//! What the hooks in users' programs take for granted. These numbers are part of the `__aerodrome_v1_` symbols.

// In the context that the gate points to.
pub const JOURNAL: usize = 0;
pub const USER_SITE: usize = 8;

// In the journal.
pub const CURSOR: usize = 0;
pub const LIMIT: usize = 8;
pub const LISTED: usize = 32;
pub const LOGGED: usize = LISTED + 2 * 8 * PLACES;
pub const ENTRIES: usize = LOGGED + 2 * 512 * PLACES + 32;

pub const SHORT: usize = 1 << 18;
pub const PLACES: usize = 1024;
pub const STRIDE: u32 = 4_349_632;
