//! What the user asked for: options, and which functions are atomic.

pub mod channel;
mod names;
pub mod options;
pub mod spec;
pub mod text_file;

pub use names::{implemented_trait, plain_name, without_generics};
