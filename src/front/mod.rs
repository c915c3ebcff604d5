//! The ways in. Each turns what a program does into calls on the monitor.

pub mod c_api;
#[cfg(feature = "interpose")]
mod interpose;
#[cfg(feature = "jvm")]
mod jvm;
pub mod native;
pub mod rust_api;
pub mod symbols;
