//! The algorithms: safe Rust, no I/O, no globals.

#![forbid(unsafe_code)]

pub mod access;
pub mod epoch;
#[cfg(test)]
mod epoch_tests;
pub mod event;
#[cfg(test)]
pub mod oracle;
mod paper;

pub use event::grow_to;

use crate::config::options::EngineKind;

/// An engine that takes one event at a time.
pub fn new(kind: EngineKind) -> Box<dyn event::Engine> {
    use paper::{Basic, Driver, Optimized, Velodrome};
    match kind {
        EngineKind::Epoch => Box::new(epoch::Sequential::default()),
        EngineKind::Aerodrome => Box::new(Driver::<Optimized>::default()),
        EngineKind::AerodromeBasic => Box::new(Driver::<Basic>::default()),
        EngineKind::Velodrome => Box::new(Driver::<Velodrome>::default()),
    }
}
