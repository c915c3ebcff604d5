//! From a cycle to something that a stranger can act on.

mod evidence;
mod excerpt;
mod finding;
#[cfg(feature = "cli")]
mod findings;
mod folding;
mod frame;
#[cfg(feature = "cli")]
pub mod html;
mod hunted;
mod json;
mod ledger;
mod lost_updates;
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
#[cfg(feature = "cli")]
mod source_paths;
mod story;
mod suppressions;
#[cfg(test)]
mod tests;
mod text;
mod usage;
mod witness;

pub use excerpt::Excerpt;
pub use finding::{Finding, Names, OpenRegion};
#[cfg(feature = "cli")]
pub use findings::{findings_as_json, findings_as_text};
pub use frame::Frame;
pub use hunted::{Failure, HuntVerdict, Hunted, WindowEnd};
pub use lost_updates::Sign;
#[cfg(feature = "cli")]
pub use merge::{Merged, logged_warnings};
pub use output::VIOLATION_FILE_VARIABLE;
pub use pattern::Pattern;
#[cfg(feature = "cli")]
pub use refinement::Refinement;
pub use reported::Reported;
pub use reporter::{Reporter, Verdict};
pub use sink::Sink;
#[cfg(feature = "cli")]
pub use source_paths::SourceRoot;
pub use story::{Region, RegionKind, Step, StoredOp, Story};
pub use suppressions::{IDLE_IGNORE_HINT, Suppressions};
#[cfg(any(feature = "cli", feature = "interpose"))]
pub use text::printable;
#[cfg(feature = "cli")]
pub use text::{Style, counted};
pub use usage::Usage;
pub use witness::stable_hash;
