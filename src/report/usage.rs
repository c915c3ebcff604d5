//! What code does with a value that it has read.

use serde::{Deserialize, Serialize};

/// Where several apply, the one that tells is `Decides`, then `Kept`, then `Updates`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Usage {
    /// A branch or a condition depends on it.
    Decides,
    /// It only goes back to where it came from, or into an atomic write, as in `x += n`.
    Updates,
    /// It is stored elsewhere, passed on, dereferenced or returned.
    Kept,
    /// Nothing reads it.
    Unused,
}
