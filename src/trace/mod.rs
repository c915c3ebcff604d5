//! Traces: reading them, judging them, and making them from running programs.

mod judge;
pub mod live;
mod recording;
