//! The runtime inside a native program, under the C API and the interposers alike.
//!
//! Rules for all code that runs here:
//! - It runs behind the [`gate`], which keeps out re-entry, panics and changes to `errno`.
//! - Locks of the whole process, I/O and deep stacks belong on the [`side_stack`].
//! - It starts no thread, keeps no descriptor open, and has no thread-local with a destructor.
//!
//! Each group of modules below imports only from the groups before it.

// What each thread has, whether it is watched or not.
pub mod caller;
pub mod gate;

// Where the runtime's work runs, and its memory.
#[cfg(feature = "interpose")]
mod allocator;
pub mod side_stack;

// The monitor of the process.
pub mod process;

// What is known of the whole program.
pub mod callback;
pub mod coverage;
pub mod keys;

// Names for reports.
pub mod names;

// A watched thread or fiber, and what its events mean.
pub mod context;

// Gives each thread a context.
pub mod threads;

// Lends that context to a hook.
pub mod entry;

// The life of the process.
pub mod exit;
pub mod fibers;
pub mod fork;

// Starts all of these.
pub mod startup;
