//! The runtime inside a native program, under the C API and the interposers alike.
//!
//! Rules for all code that runs here:
//! - It runs behind the [`gate`], which keeps out re-entry, panics and changes to `errno`.
//! - Locks of the whole process, I/O and deep stacks belong in the [`shelter`].
//! - It starts no thread, keeps no descriptor open, and has no thread-local with a destructor.

pub mod atomics;
pub mod caller;
pub mod calls;
pub mod context;
pub mod coverage;
pub mod fibers;
pub mod fork;
pub mod gate;
pub mod hunting;
pub mod ignoring;
pub mod names;
pub mod primitives;
pub mod process;
pub mod shelter;
pub mod threads;
