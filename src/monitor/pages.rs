//! Memory straight from the kernel, past any allocator or interposer of the program's.

use std::ptr::NonNull;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// Under `ulimit -v` or `-d` we take one part in this many, so that it is we who run out, and not the program.
const SHARE_OF_LIMIT: u64 = 4;

static MAPPED: AtomicUsize = AtomicUsize::new(0);

/// Whether the limits of the process leave us `bytes` more.
pub fn has_room_for(bytes: usize) -> bool {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().all(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: `limit` is valid for writing.
        unsafe { libc::getrlimit(resource, &raw mut limit) };
        MAPPED.load(Relaxed).saturating_add(bytes) as u64 <= limit.rlim_cur / SHARE_OF_LIMIT
    })
}

/// Zeroed, page-aligned memory that takes up room only where it is written. `None` if there is no more for us.
pub fn map(bytes: usize) -> Option<NonNull<u8>> {
    has_room_for(bytes).then(|| map_beyond_share(bytes))?
}

/// Like [`map`], for the little that we cannot do without.
pub fn map_beyond_share(bytes: usize) -> Option<NonNull<u8>> {
    let (protection, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: a new anonymous mapping at an address of the kernel's choice disturbs nothing.
    let address = unsafe { libc::syscall(libc::SYS_mmap, 0usize, bytes, protection, flags, -1isize, 0usize) };
    let start = NonNull::new(address as *mut u8).filter(|_| address != -1)?;
    MAPPED.fetch_add(bytes, Relaxed);
    Some(start)
}

/// Gives back what [`map`] gave.
///
/// # Safety
/// `start` and `bytes` are those of a call to [`map`], and nothing uses the memory any more.
pub unsafe fn unmap(start: NonNull<u8>, bytes: usize) {
    MAPPED.fetch_sub(bytes, Relaxed);
    // SAFETY: by the caller's promise.
    unsafe { libc::syscall(libc::SYS_munmap, start.as_ptr(), bytes) };
}
