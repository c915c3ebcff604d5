//! Keeps the marks of a running program by address. [`tracker`] has the way of an access, from top to bottom.
//!
//! Each part imports only from those above it here.
//!
//! | Part | Its state |
//! |---|---|
//! | [`page`] | The cells and the lease of one page |
//! | [`shadow`] | Which page belongs to each address |
//! | [`marker`] | One thread's clock, with which it changes cells |
//! | [`filter`] | What that thread has marked lately |
//! | [`read_sharing`] | Reads that are kept apart from the lines that many threads only read |
//! | [`leases`] | Accesses that are kept in journals, for pages that a thread has to itself |
//! | [`quiescence`] | Whether no transaction is open |

mod filter;
mod leases;
mod marker;
mod page;
mod quiescence;
mod read_sharing;
mod shadow;
mod tracker;

#[cfg(test)]
pub use leases::hook_model;
pub use leases::{Interruption, Journal};
pub use marker::Outcome;
pub use page::{PAGE_BYTES, Span};
pub use tracker::{Memory, Tracker};
