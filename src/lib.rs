//! A sanitizer for atomicity bugs.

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
mod monitor;
mod report;
mod sync;
mod trace;
