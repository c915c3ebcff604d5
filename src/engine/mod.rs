//! The algorithms: safe Rust, no I/O, no globals.

#![forbid(unsafe_code)]

pub mod access;
pub mod epoch;
pub mod event;
#[cfg(test)]
pub mod oracle;
