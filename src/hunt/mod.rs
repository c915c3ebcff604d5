//! Finds atomicity bugs in a program in which nothing is named. `docs/hunt.md` has the method.
//!
//! A *step* is one hold of a lock, or one atomic operation. A *window* lies between two steps within one call of a
//! function, and an *intruder* is a step of another thread that conflicts with them. An *episode* is one time that
//! intruders ran inside a window.
//!
//! The command runs the program many times. It gives each run a [`plan`]; [`live`] carries that out inside each
//! process, and answers in a [`log`]. The two sides share nothing else.

#![forbid(unsafe_code)]

// What the command and the processes tell each other.
pub mod log;
pub mod plan;

// In each process.
pub mod live;

// In the command: whether an episode did harm.
#[cfg(feature = "cli")]
mod judge;

// Which run to make next.
#[cfg(feature = "cli")]
pub mod search;

// What the user is told, and can run again.
#[cfg(feature = "cli")]
pub mod findings;
#[cfg(feature = "cli")]
pub mod replay;
