//! Finds atomicity bugs in a program in which nothing is named. `docs/hunt.md` has the method.
//!
//! A *step* is one hold of a lock, or one atomic operation. A *window* lies between two steps within one call of a
//! function, and an *intruder* is a step of another thread that conflicts with them. The command runs the program many
//! times. It gives each run a [`plan`]; [`live`] carries that out inside each process, and answers in a [`log`].

#![forbid(unsafe_code)]

#[cfg(feature = "cli")]
pub mod catalogue;
#[cfg(feature = "cli")]
mod confirming;
#[cfg(feature = "cli")]
pub mod findings;
#[cfg(feature = "cli")]
mod flakiness;
#[cfg(feature = "cli")]
mod judge;
pub mod live;
pub mod log;
pub mod plan;
#[cfg(feature = "cli")]
pub mod replay;
#[cfg(feature = "cli")]
pub mod search;
