//! Finds the [`Cell`] of any 64-bit address without a lock, through a radix tree that grows and never shrinks.

use std::ptr::NonNull;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use super::cell::Cell;
use super::pages;
use crate::engine::epoch::Line;

const LINE_BITS: u32 = Line::BYTES.trailing_zeros();
const LEAF_BITS: u32 = 18;
const BRANCH_BITS: u32 = 32;
/// Real addresses fit in this many bits. Other keys take one more step, through `Shadow::beyond`.
const SPACE_BITS: u32 = 47;

type Leaf = [Cell; 1 << (LEAF_BITS - LINE_BITS)];
type Branch = [Child<Leaf>; 1 << (BRANCH_BITS - LEAF_BITS)];
type Space = [Child<Branch>; 1 << (SPACE_BITS - BRANCH_BITS)];
type Spaces = [Child<Space>; 1 << (u64::BITS - SPACE_BITS)];

/// A node of the tree.
///
/// # Safety
/// All zeroes must be a valid value.
unsafe trait Node: Sync + 'static {}

// SAFETY: zeroes are an atomic 0, marks of plain integers and a shelf of `None`, which is a null pointer.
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
        let space = if address >> SPACE_BITS == 0 {
            self.space
        } else {
            pick(self.beyond.get()?, address, SPACE_BITS).get()?
        };
        pick(space, address, BRANCH_BITS).get()
    }

    #[inline]
    pub fn find(&self, address: u64) -> Option<&'static Cell> {
        Some(pick(pick(self.branch(address)?, address, LEAF_BITS).get()?, address, LINE_BITS))
    }

    /// `None` if memory has run out.
    #[inline]
    pub fn find_or_make(&self, address: u64) -> Option<&'static Cell> {
        self.find(address).or_else(|| self.make(address))
    }

    #[cold]
    fn make(&self, address: u64) -> Option<&'static Cell> {
        let space = match address >> SPACE_BITS {
            0 => self.space,
            _ => pick(self.beyond.get_or_make()?, address, SPACE_BITS).get_or_make()?,
        };
        let branch = pick(space, address, BRANCH_BITS).get_or_make()?;
        Some(pick(pick(branch, address, LEAF_BITS).get_or_make()?, address, LINE_BITS))
    }

    /// The last address of the stretch without cells that `address`, which has none, is in.
    pub fn end_of_gap(&self, address: u64) -> u64 {
        address | ((1 << if self.branch(address).is_some() { LEAF_BITS } else { BRANCH_BITS }) - 1)
    }
}

/// Some bytes of one line.
#[derive(Clone, Copy)]
pub struct Piece {
    /// The address of the line's first byte.
    pub base: u64,
    /// A bit for each byte.
    pub bytes: u64,
}

impl Piece {
    /// The `size` bytes at `address`, if there are any and they lie in one line.
    #[inline]
    pub fn whole(address: u64, size: u64) -> Option<Piece> {
        let offset = address % Line::BYTES;
        (size != 0 && size <= Line::BYTES - offset)
            .then(|| Piece { base: address - offset, bytes: u64::MAX >> (Line::BYTES - size) << offset })
    }
}

/// A range of addresses, a line at a time. It stops at the end of the address space.
pub struct Pieces {
    next: Option<u64>,
    last: u64,
}

impl Pieces {
    pub fn new(address: u64, size: u64) -> Pieces {
        Pieces { next: (size != 0).then_some(address), last: address.saturating_add(size.saturating_sub(1)) }
    }

    pub fn skip_through(&mut self, address: u64) {
        self.next = (address < self.last).then(|| address + 1);
    }
}

impl Iterator for Pieces {
    type Item = Piece;

    fn next(&mut self) -> Option<Piece> {
        let first = self.next?;
        let last = self.last.min(first | (Line::BYTES - 1));
        self.skip_through(last);
        Piece::whole(first, last - first + 1)
    }
}
