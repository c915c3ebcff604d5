//! Cuts ranges of addresses at the ends of pages, and then at the ends of lines.

use crate::engine::epoch::Line;

/// The unit that is leased. Tests have small pages, so that they cross many.
pub const PAGE_BYTES: u64 = if cfg!(test) { 2 * Line::BYTES } else { 4096 };
pub const LINES_PER_PAGE: usize = (PAGE_BYTES / Line::BYTES) as usize;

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
        Piece::fits(address, size).then(|| Piece::new(address, size))
    }

    #[inline]
    pub fn fits(address: u64, size: u64) -> bool {
        size != 0 && size <= Line::BYTES - address % Line::BYTES
    }

    /// Only for bytes that [fit](Piece::fits).
    #[inline]
    pub fn new(address: u64, size: u64) -> Piece {
        let offset = address % Line::BYTES;
        Piece { base: address - offset, bytes: u64::MAX >> (Line::BYTES - size) << offset }
    }

    /// Which of its page's lines it is in.
    #[inline]
    pub fn line(self) -> usize {
        (self.base / Line::BYTES) as usize % LINES_PER_PAGE
    }
}

/// Neighbouring bytes of one page. It iterates over its pieces.
#[derive(Clone, Copy)]
pub struct Span {
    pub address: u64,
    pub size: u64,
}

impl Span {
    /// The `size` bytes at `address`, if there are any and they lie in one page.
    #[inline]
    pub fn whole(address: u64, size: u64) -> Option<Span> {
        (size != 0 && size <= PAGE_BYTES - address % PAGE_BYTES).then_some(Span { address, size })
    }
}

impl Iterator for Span {
    type Item = Piece;

    #[inline]
    fn next(&mut self) -> Option<Piece> {
        let size = Some(self.size.min(Line::BYTES - self.address % Line::BYTES)).filter(|&size| size != 0)?;
        let piece = Piece::new(self.address, size);
        *self = Span { address: self.address.wrapping_add(size), size: self.size - size };
        Some(piece)
    }
}

/// A range of addresses, a page at a time. It stops at the end of the address space.
pub struct Spans {
    next: Option<u64>,
    last: u64,
}

impl Spans {
    #[inline]
    pub fn new(address: u64, size: u64) -> Spans {
        Spans { next: (size != 0).then_some(address), last: address.saturating_add(size.saturating_sub(1)) }
    }

    #[inline]
    pub fn skip_through(&mut self, address: u64) {
        self.next = (address < self.last).then(|| address + 1);
    }
}

impl Iterator for Spans {
    type Item = Span;

    #[inline]
    fn next(&mut self) -> Option<Span> {
        let address = self.next?;
        let last = self.last.min(address | (PAGE_BYTES - 1));
        self.skip_through(last);
        Some(Span { address, size: last - address + 1 })
    }
}
