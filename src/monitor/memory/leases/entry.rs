//! What a [`Journal`](super::Journal) holds.

use super::super::page::Span;
use crate::engine::access::{Label, Op, Site};
use crate::engine::epoch::Epoch;

#[derive(Clone, Copy)]
pub enum Entry {
    Access(Span, Details),
    /// The objects in the span are gone.
    Forget(Span),
    /// What follows was done in this epoch, and in this outermost region.
    Header(Epoch, Label),
}

// An entry is two words. The first is an address or an epoch. The second has a site or a label, then two bits for the
// kind of entry, then a size. The hooks in users' programs write these too.
const KIND_SHIFT: u32 = 48;
const SIZE_SHIFT: u32 = KIND_SHIFT + 2;
const WRITE: u64 = 1 << KIND_SHIFT;
const FORGET: u64 = 2 << KIND_SHIFT;
const HEADER: u64 = 3 << KIND_SHIFT;

/// The operation, size and site of an access.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Details(pub u64);

impl Details {
    #[inline]
    pub fn op(self) -> Op {
        if self.0 & WRITE == 0 { Op::Read } else { Op::Write }
    }

    #[inline]
    pub fn site(self) -> Site {
        Site(self.0 % (1 << KIND_SHIFT))
    }
}

impl Entry {
    pub const BYTES: u64 = size_of::<[u64; 2]>() as u64;

    #[inline]
    pub fn access(op: Op, span: Span, site: Site) -> Entry {
        Entry::Access(span, Details(span.size << SIZE_SHIFT | if op == Op::Write { WRITE } else { 0 } | site.0))
    }

    #[inline]
    pub fn pack(self) -> [u64; 2] {
        match self {
            Entry::Access(span, details) => [span.address, details.0],
            Entry::Forget(span) => [span.address, span.size << SIZE_SHIFT | FORGET],
            Entry::Header(epoch, label) => [epoch.0, HEADER | u64::from(label.0)],
        }
    }

    #[inline]
    pub fn unpack([first, second]: [u64; 2]) -> Entry {
        let span = Span { address: first, size: second >> SIZE_SHIFT };
        match () {
            () if second & FORGET == 0 => Entry::Access(span, Details(second)),
            () if second & HEADER == FORGET => Entry::Forget(span),
            () => Entry::Header(Epoch(first), Label(second as u32)),
        }
    }
}
