//! Stands in for the real shadow, whose zeroed pages are no atomics of loom's. It has two pages.

use super::page::{Cell, LINES_PER_PAGE, Lease, PAGE_BYTES, Page};

#[derive(Clone, Copy)]
pub struct Shadow(&'static [(Lease, [Cell; LINES_PER_PAGE]); 2]);

impl Shadow {
    pub fn new() -> Option<Shadow> {
        Some(Shadow(Box::leak(Box::default())))
    }

    pub fn find(&self, address: u64) -> Option<Page> {
        let (lease, cells) = &self.0[(address / PAGE_BYTES) as usize];
        Some(Page { lease, cells })
    }

    pub fn find_or_make(&self, address: u64) -> Option<Page> {
        self.find(address)
    }

    pub fn end_of_gap(&self, _: u64) -> u64 {
        unreachable!("it has no gaps")
    }
}

/// # Safety
/// Nothing is asked of it here.
pub unsafe trait Node {}

pub fn map_one_of<T: Default>(_: usize) -> Option<&'static T> {
    Some(Box::leak(Box::default()))
}
