//! From a cycle to something that a stranger can act on.

mod excerpt;
mod finding;
mod frame;
mod json;
mod ledger;
mod output;
mod pattern;
mod reporter;
mod sink;
mod story;
mod suppressions;
mod text;
mod witness;

pub use finding::{Finding, Names, OpenRegion};
pub use frame::Frame;
pub use output::VIOLATION_FILE_VARIABLE;
pub use reporter::{Reporter, Verdict};
