//! A sanitizer for atomicity bugs: it reports when a block that is meant to be atomic was not.
//!
//! Mark the block with a [`Region`], and keep shared data in a [`Mutex`] of this crate. [`Held`], [`read`] and
//! [`write()`] tell of other locks and data. A violation is reported on standard error, and the exit status becomes 66.
//!
//! ```
//! use aerodrome::{Mutex, Region};
//!
//! let balance = Mutex::new(100);
//! let _atomic = Region::begin("withdraw");
//! *balance.lock().unwrap() -= 30;
//! assert_eq!(aerodrome::violation_count(), 0);
//! ```

// Each build leaves out some front end. `make lint` turns them all on, and finds what none of them uses.
#![cfg_attr(
    not(all(feature = "cli", feature = "interpose", feature = "jvm")),
    allow(dead_code, unused_imports, unused_macros)
)]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod config;
mod engine;
mod front;
mod hunt;
#[cfg(feature = "cli")]
mod machine_code;
mod monitor;
mod report;
mod sync;
mod time;
mod trace;

pub use front::rust_api::{Held, Mutex, MutexGuard, Region, forget, read, violation_count, write};
