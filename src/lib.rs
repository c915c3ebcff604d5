//! A sanitizer for atomicity bugs.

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
