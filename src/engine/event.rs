//! Traces, and the interface of an engine that reads them one event at a time.

use super::access::{Label, Site, Violation};

/// What an event does. Variables, locks and threads are each numbered densely from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Read(u32),
    Write(u32),
    Acquire(u32),
    Release(u32),
    Fork(u32),
    Join(u32),
    /// Transactions nest; only the outermost counts.
    Begin(Label),
    End,
}

/// One line of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    pub thread: u32,
    pub action: Action,
    pub site: Site,
}

/// A checker of conflict serializability. Threads, variables and locks appear as they come.
pub trait Engine: Send {
    /// Takes the next event, and returns the violation that it reveals.
    fn process(&mut self, event: Event) -> Option<Violation>;

    /// Hears of an event that is soon to come, so that it can ask for its memory.
    fn prepare(&self, _upcoming: Event) {}

    /// The clock of a thread that has had an event, as an [`Access`](super::access::Access) would give it.
    fn time(&self, thread: u32) -> u64;
}

/// The entry of a densely numbered thing, which is made when the number is first seen.
#[inline]
pub fn grow_to<T: Default>(entries: &mut Vec<T>, index: usize) -> &mut T {
    if entries.len() <= index {
        entries.resize_with(index + 1, T::default);
    }
    &mut entries[index]
}
