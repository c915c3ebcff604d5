//! The command's allocator. Without huge pages, checking a large trace mostly waits for address translation.

use std::alloc::{GlobalAlloc, Layout, System};

const HUGE_PAGE: usize = 2 << 20;

/// The system's allocator, which asks for huge pages under large blocks. When it fails, the command ends.
pub struct HugePages;

/// Only whole, aligned stretches of a block can have huge pages.
fn widened(layout: Layout) -> Layout {
    layout.align_to(HUGE_PAGE).ok().filter(|_| layout.size() >= HUGE_PAGE).map_or(layout, |wide| wide.pad_to_align())
}

/// Rust would abort. Nothing here may allocate or unwind.
#[cold]
fn run_out() -> ! {
    const MESSAGE: &str = "aerodrome: out of memory; the rest of the input is not checked\n";
    // SAFETY: the message is that long, and ending the process breaks no invariant.
    unsafe {
        libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::_exit(super::BAD_INPUT.into())
    }
}

// SAFETY: every block is the system allocator's, under a layout that has room for the caller's and depends on it alone.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let layout = widened(layout);
        // SAFETY: the caller's promises are passed on. The advice changes no contents, and may fail unheeded.
        unsafe {
            let block = System.alloc(layout);
            if block.is_null() {
                run_out();
            }
            if layout.size() >= HUGE_PAGE {
                libc::madvise(block.cast(), layout.size(), libc::MADV_HUGEPAGE);
            }
            block
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(block, widened(layout)) }
    }
}
