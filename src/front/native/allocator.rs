//! The runtime's own allocator. We are called from inside `malloc`, from its locks, and from signal handlers that
//! interrupt it, so we cannot use it; nor any allocator crate that keeps thread-locals or reserves gigabytes.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::UnsafeCell;
use std::ptr::{NonNull, null_mut};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::gate::gate;
use crate::monitor::pages;
use crate::sync::wait_for;

const SHARDS: usize = 16;
const CHUNK: usize = 256 << 10;
/// Larger blocks are mapped one by one.
const LARGEST: usize = 64 << 10;
const MAX_ALIGN: usize = 64;
/// Sizes go up by 16 bytes to 128, and then by four steps to each doubling.
const CLASSES: usize = 8 + 4 * (LARGEST.ilog2() as usize - 7);
const RESERVE_BYTES: usize = 1 << 20;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;
static SHARD: [Shard; SHARDS] =
    [const { Shard { locked: AtomicBool::new(false), heap: UnsafeCell::new(Heap::EMPTY) } }; SHARDS];
static EXHAUSTED: AtomicBool = AtomicBool::new(false);

/// Lets the work in progress finish when the kernel has no more to give.
#[repr(C, align(4096))]
struct Reserve(UnsafeCell<[u8; RESERVE_BYTES]>, AtomicUsize);

// SAFETY: the counter hands out each byte once.
unsafe impl Sync for Reserve {}

static RESERVE: Reserve = Reserve(UnsafeCell::new([0; RESERVE_BYTES]), AtomicUsize::new(0));

/// Whether we have gone beyond our share of memory, and must stop checking.
#[inline]
pub fn is_exhausted() -> bool {
    EXHAUSTED.load(Relaxed)
}

/// In the child of a fork: gives up the shards that a vanished thread was changing.
pub fn forked() {
    for shard in SHARD.iter().filter(|shard| shard.locked.load(Relaxed)) {
        // SAFETY: there is no other thread.
        unsafe { *shard.heap.get() = Heap::EMPTY };
        shard.locked.store(false, Release);
    }
}

/// The class of blocks for `layout`, and their size.
#[inline]
fn class_of(layout: Layout) -> Option<(usize, usize)> {
    let size = layout.pad_to_align().size();
    if size > LARGEST || layout.align() > MAX_ALIGN {
        return None;
    }
    let scale = ((size - 1) | 64).ilog2() as usize - 2;
    let steps = ((size - 1) >> scale) + 1;
    Some(((scale - 4) * 4 + steps - 1, steps << scale))
}

fn obtain(bytes: usize) -> *mut u8 {
    let beyond_share = || {
        EXHAUSTED.store(true, Relaxed);
        pages::map_beyond_share(bytes)
    };
    pages::map(bytes).or_else(beyond_share).map_or(null_mut(), NonNull::as_ptr)
}

fn from_reserve(layout: Layout) -> *mut u8 {
    let bytes = layout.size().next_multiple_of(MAX_ALIGN);
    let start = RESERVE.1.fetch_add(bytes, Relaxed);
    let fits = start + bytes <= RESERVE_BYTES && layout.align() <= MAX_ALIGN;
    if fits { RESERVE.0.get().cast::<u8>().wrapping_add(start) } else { null_mut() }
}

struct Heap {
    /// For each class, a list threaded through the first words of its free blocks.
    free: [*mut u8; CLASSES],
    /// What is left of the newest chunk.
    unused: std::ops::Range<usize>,
}

impl Heap {
    const EMPTY: Heap = Heap { free: [null_mut(); CLASSES], unused: 0..0 };

    #[inline]
    fn take(&mut self, class: usize, size: usize) -> Option<*mut u8> {
        if let Some(block) = NonNull::new(self.free[class]) {
            // SAFETY: a free block starts with the address of the next.
            self.free[class] = unsafe { block.cast().read() };
            return Some(block.as_ptr());
        }
        let start = self.unused.start.next_multiple_of((1 << size.trailing_zeros()).min(MAX_ALIGN));
        (start + size <= self.unused.end).then(|| {
            self.unused.start = start + size;
            start as *mut u8
        })
    }
}

#[repr(align(64))]
struct Shard {
    locked: AtomicBool,
    heap: UnsafeCell<Heap>,
}

// SAFETY: the heap is reached only under the lock.
unsafe impl Sync for Shard {}

impl Shard {
    #[inline]
    fn of_this_thread() -> &'static Shard {
        let hash = (std::ptr::from_ref(gate()) as usize).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        &SHARD[hash >> (usize::BITS - SHARDS.ilog2())]
    }

    #[inline]
    fn try_with<T>(&self, work: impl FnOnce(&mut Heap) -> T) -> Option<T> {
        (!self.locked.swap(true, Acquire)).then(|| {
            // SAFETY: this thread has just taken the lock.
            let result = work(unsafe { &mut *self.heap.get() });
            self.locked.store(false, Release);
            result
        })
    }

    #[inline]
    fn with<T>(&self, mut work: impl FnMut(&mut Heap) -> T) -> T {
        wait_for(|| self.try_with(&mut work))
    }
}

/// Takes over what other threads have freed before it asks the kernel, or one thread's frees could pile up for ever.
#[cold]
fn refill(heap: &mut Heap, class: usize, size: usize) -> *mut u8 {
    let steal = |shard: &Shard| shard.try_with(|other| NonNull::new(std::mem::take(&mut other.free[class])))?;
    match SHARD.iter().find_map(steal) {
        Some(list) => heap.free[class] = list.as_ptr(),
        None => {
            heap.unused =
                NonNull::new(obtain(CHUNK)).map_or(0..0, |chunk| chunk.addr().get()..chunk.addr().get() + CHUNK)
        }
    }
    heap.take(class, size).unwrap_or_default()
}

struct Allocator;

// SAFETY: blocks of a class are aligned to the largest power of two, up to `MAX_ALIGN`, that divides their size, which
// a layout's alignment does; mappings are aligned to a page; and no block is in two places at once.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let block = match class_of(layout) {
            Some((class, size)) => {
                Shard::of_this_thread().with(|heap| heap.take(class, size).unwrap_or_else(|| refill(heap, class, size)))
            }
            None if layout.align() <= align_of::<Reserve>() => obtain(layout.size()),
            None => null_mut(),
        };
        if block.is_null() { from_reserve(layout) } else { block }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if block.addr().wrapping_sub(RESERVE.0.get().addr()) < RESERVE_BYTES {
            return;
        }
        // SAFETY: the block came from `alloc` with this layout, and is no longer in use.
        unsafe {
            match class_of(layout) {
                Some((class, _)) => Shard::of_this_thread()
                    .with(|heap| block.cast::<*mut u8>().write(std::mem::replace(&mut heap.free[class], block))),
                None => pages::unmap(NonNull::new_unchecked(block), layout.size()),
            }
        }
    }
}
