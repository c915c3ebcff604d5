//! The algorithms: safe Rust, no I/O, no globals.

#![forbid(unsafe_code)]

pub mod access;
pub mod epoch;
pub mod event;
#[cfg(test)]
pub mod oracle;
mod paper;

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

/// The entry of a densely numbered thing, which is made when the number is first seen.
#[inline]
pub fn grow_to<T: Default>(entries: &mut Vec<T>, index: usize) -> &mut T {
    if entries.len() <= index {
        entries.resize_with(index + 1, T::default);
    }
    &mut entries[index]
}
