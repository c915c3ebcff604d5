//! What an atomic operation means.

mod operation;

pub use operation::{Change, Kind, Operation, Order};
