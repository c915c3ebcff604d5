//! Stands in for the real shadow, whose zeroed pages are no atomics of loom's. It has two pages.

use super::cell::Cell;
use super::journal::Journal;
use super::lease::{Lease, Page};
use super::pieces::{LINES_PER_PAGE, PAGE_BYTES};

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

pub fn map_journal() -> Option<&'static Journal> {
    Some(Box::leak(Box::default()))
}
