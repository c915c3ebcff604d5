//! Traces: reading them, judging them, and making them from running programs.

#[cfg(feature = "cli")]
pub mod check;
mod judge;
pub mod live;
#[cfg(feature = "cli")]
mod rapid_bin;
#[cfg(feature = "cli")]
pub mod read;
mod recording;
#[cfg(feature = "cli")]
pub mod selection;
#[cfg(feature = "cli")]
pub mod write;

#[cfg(feature = "cli")]
pub use judge::Kind;
