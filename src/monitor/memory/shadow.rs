//! Finds the [`Page`] of any 64-bit address without a lock, through a radix tree that grows and never shrinks.

use std::ptr::NonNull;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use super::page::{Cell, LINES_PER_PAGE, Lease, PAGE_BYTES, Page};
use crate::monitor::pages;

const PAGE_BITS: u32 = PAGE_BYTES.ilog2();
const LEAF_BITS: u32 = 18;
const BRANCH_BITS: u32 = 32;
/// Real addresses fit in this many bits. Other keys take one more step, through `Shadow::beyond`.
const SPACE_BITS: u32 = 47;

/// Leases lie together, so that a page without marks takes up no more than its lease.
#[repr(C, align(4096))]
struct Leaf {
    leases: [Lease; 1 << (LEAF_BITS - PAGE_BITS)],
    cells: [[Cell; LINES_PER_PAGE]; 1 << (LEAF_BITS - PAGE_BITS)],
}

impl Leaf {
    #[inline]
    fn page(&'static self, address: u64) -> Page {
        Page { lease: pick(&self.leases, address, PAGE_BITS), cells: pick(&self.cells, address, PAGE_BITS) }
    }
}

type Branch = [Child<Leaf>; 1 << (BRANCH_BITS - LEAF_BITS)];
type Space = [Child<Branch>; 1 << (SPACE_BITS - BRANCH_BITS)];
type Spaces = [Child<Space>; 1 << (u64::BITS - SPACE_BITS)];

/// What is mapped from the kernel, and kept for good.
///
/// # Safety
/// All zeroes must be a valid value.
pub unsafe trait Node: Sync + 'static {}

// SAFETY: zeroes are atomic zeroes, marks of plain integers and an overflow of `None`, which is a null pointer.
unsafe impl Node for Leaf {}
// SAFETY: zeroes are null pointers.
unsafe impl<T: Node, const N: usize> Node for [Child<T>; N] {}

struct Child<T>(AtomicPtr<T>);

impl<T: Node> Child<T> {
    #[inline]
    fn get(&self) -> Option<&'static T> {
        // SAFETY: the pointer is null, or to a zeroed node that is never unmapped.
        unsafe { self.0.load(Acquire).as_ref() }
    }

    fn get_or_make(&self) -> Option<&'static T> {
        if self.get().is_none() {
            let fresh: NonNull<u8> = pages::map(size_of::<T>())?;
            if self.0.compare_exchange(std::ptr::null_mut(), fresh.cast().as_ptr(), AcqRel, Acquire).is_err() {
                // SAFETY: another thread's node won, so nobody has seen this one.
                unsafe { pages::unmap(fresh, size_of::<T>()) };
            }
        }
        self.get()
    }
}

#[inline]
fn pick<T, const N: usize>(node: &[T; N], address: u64, shift: u32) -> &T {
    &node[(address >> shift) as usize % N]
}

/// A handle on the tree. Memory that no live epoch has touched has no cells.
#[derive(Clone, Copy)]
pub struct Shadow {
    space: &'static Space,
    beyond: &'static Child<Spaces>,
}

impl Shadow {
    pub fn new() -> Option<Shadow> {
        let space = Child(AtomicPtr::default()).get_or_make()?;
        Some(Shadow { space, beyond: Box::leak(Box::new(Child(AtomicPtr::default()))) })
    }

    #[inline]
    fn branch(&self, address: u64) -> Option<&'static Branch> {
        let Some(child) = self.space.get((address >> BRANCH_BITS) as usize) else {
            std::hint::cold_path();
            return pick(pick(self.beyond.get()?, address, SPACE_BITS).get()?, address, BRANCH_BITS).get();
        };
        child.get()
    }

    #[inline(always)]
    pub fn find(&self, address: u64) -> Option<Page> {
        Some(pick(self.branch(address)?, address, LEAF_BITS).get()?.page(address))
    }

    /// `None` if memory has run out.
    #[inline]
    pub fn find_or_make(&self, address: u64) -> Option<Page> {
        self.find(address).or_else(|| self.make(address))
    }

    #[cold]
    fn make(&self, address: u64) -> Option<Page> {
        let space = match address >> SPACE_BITS {
            0 => self.space,
            _ => pick(self.beyond.get_or_make()?, address, SPACE_BITS).get_or_make()?,
        };
        let branch = pick(space, address, BRANCH_BITS).get_or_make()?;
        Some(pick(branch, address, LEAF_BITS).get_or_make()?.page(address))
    }

    /// The last address of the stretch without cells that `address`, which has none, is in.
    pub fn end_of_gap(&self, address: u64) -> u64 {
        let has_space = || self.beyond.get().is_some_and(|spaces| pick(spaces, address, SPACE_BITS).get().is_some());
        let bits = match self.branch(address) {
            Some(_) => LEAF_BITS,
            None if address >> SPACE_BITS == 0 || has_space() => BRANCH_BITS,
            None => SPACE_BITS,
        };
        address | ((1 << bits) - 1)
    }
}

/// A zeroed `T`, if the limit on memory would leave room for `most` of them. Cells must come first.
pub fn map_one_of<T: Node>(most: usize) -> Option<&'static T> {
    pages::has_room_for(most * size_of::<T>()).then(|| Child(AtomicPtr::default()).get_or_make())?
}
