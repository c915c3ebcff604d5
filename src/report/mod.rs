//! From a cycle to something that a stranger can act on.

mod excerpt;
mod finding;
mod frame;
#[cfg(feature = "cli")]
pub mod html;
mod json;
mod ledger;
#[cfg(feature = "cli")]
mod merge;
mod output;
mod pattern;
#[cfg(feature = "cli")]
mod refinement;
mod reported;
mod reporter;
#[cfg(feature = "cli")]
pub mod sarif;
mod sink;
mod story;
mod suppressions;
#[cfg(test)]
mod tests;
mod text;
mod usage;
mod witness;

pub use finding::{Finding, Names, OpenRegion};
pub use frame::Frame;
#[cfg(feature = "cli")]
pub use merge::{Merged, logged_warnings};
pub use output::VIOLATION_FILE_VARIABLE;
#[cfg(feature = "cli")]
pub use refinement::Refinement;
pub use reported::Reported;
pub use reporter::{Reporter, Verdict};
pub use sink::Sink;
pub use story::StoredOp;
#[cfg(feature = "cli")]
pub use text::{Style, counted, printable};
pub use usage::Usage;
