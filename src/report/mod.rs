//! From a cycle to something that a stranger can act on.

mod finding;
mod reporter;

pub use finding::{Finding, Frame, Names, OpenRegion};
pub use reporter::{Reporter, Verdict};
