//! Keeps the marks of a running program by address. `docs/architecture.md` has the way of an access through it.

mod cell;
#[cfg(feature = "jvm")]
mod deferred;
mod entry;
mod filter;
#[cfg(test)]
pub mod hook_model;
mod journal;
mod journals;
mod latch;
mod lease;
mod leasing;
mod lull;
mod opening;
mod pieces;
mod readers;
mod recycling;
mod replay;
mod shadow;
mod shortcuts;
mod tenancy;
mod thinning;
mod tracker;

pub use journal::Journal;
pub use pieces::{PAGE_BYTES, Span};
pub use tenancy::Interruption;
pub use tracker::{Memory, Outcome, Tracker};
