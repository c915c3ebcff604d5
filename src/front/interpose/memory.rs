//! Memory that the program gives up. What happened to it has nothing to do with whatever is put there next.
//!
//! Allocation is not interposed, so the program keeps its own allocator, and we need none before we have started.

use std::ffi::c_void;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::call::{Call, Real};
use crate::front::native::context::atomics;
use crate::front::native::{coverage, entry};
use crate::front::symbols::Loaded;

interpose!(free => free);
// Even a block that stays in place holds a new object afterwards, by the C standard.
interpose!(realloc => |call| {
    if call.arguments()[1] < ADDRESS_SPACE {
        forget_block(call);
    }
    call.perform()
});
interpose!(munmap => |call| {
    let [start, size, ..] = call.arguments();
    if let Some(size) = whole_pages(start, size) {
        forget(start, size);
    }
    call.perform()
});
interpose!(mremap => remap);
constructor!(study_allocator());

const PAGE_BYTES: u64 = 4096;
/// Linux maps nothing higher unless it is asked to, and then nothing across this line.
const ADDRESS_SPACE: u64 = 1 << 47;

static USABLE_SIZE: Real = Real::new("malloc_usable_size\0");
static NEXT_FREE: Real = Real::new("free\0");
/// Whether the allocator that `free` goes to can tell the size of its blocks.
static KNOWS_SIZES: AtomicBool = AtomicBool::new(false);
static FREE_COMES_HERE: AtomicBool = AtomicBool::new(false);

fn module_of(address: usize) -> Option<u64> {
    Loaded::at(address as u64).map(|module| module.start)
}

fn study_allocator() {
    let allocator = module_of(NEXT_FREE.address());
    KNOWS_SIZES.store(allocator == module_of(USABLE_SIZE.address()), Relaxed);
    // SAFETY: the names are C strings, every `free` takes a null pointer, and a failed look-up's error is cleared.
    let has_own_delete = unsafe {
        let free = libc::dlsym(libc::RTLD_DEFAULT, c"free".as_ptr());
        std::mem::transmute::<*mut c_void, extern "C" fn(*mut c_void)>(free)(std::ptr::null_mut());
        let is_libc = allocator == module_of(libc::getpid as *const () as usize);
        let found = !is_libc && module_of(libc::dlsym(libc::RTLD_NEXT, c"_ZdlPv".as_ptr()) as usize) == allocator;
        libc::dlerror();
        found
    };
    coverage::MISSES_FREES
        .store(has_own_delete || !KNOWS_SIZES.load(Relaxed) || !FREE_COMES_HERE.load(Relaxed), Relaxed);
}

fn free(call: Call) -> u64 {
    if call.subject() == 0 {
        if !FREE_COMES_HERE.load(Relaxed) {
            FREE_COMES_HERE.store(true, Relaxed);
        }
        return 0;
    }
    // Before our constructor, the loader may be freeing the very error that a look-up would free again.
    if !call.real.is_resolved() && comes_from_loader(call) {
        return 0;
    }
    forget_block(call);
    call.perform()
}

#[cold]
fn comes_from_loader(call: Call) -> bool {
    Loaded::at(call.caller.pc()).is_none_or(|module| {
        let name = module.name().file_name().unwrap_or_default().as_encoded_bytes();
        name.starts_with(b"libc.so") || name.starts_with(b"ld-")
    })
}

#[inline(always)]
fn forget_block(call: Call) {
    let block = call.subject();
    if block != 0 && KNOWS_SIZES.load(Relaxed) {
        // SAFETY: the program is about to give this block back to the same allocator.
        forget(block, unsafe { USABLE_SIZE.call([block, 0, 0, 0, 0]) });
    }
}

#[inline(always)]
fn forget(start: u64, size: u64) {
    atomics::forget_locks(start, size);
    if entry::peek(|context| context.knows_nothing_of(start, size)) != Some(true) {
        entry::enter(move |context| context.forget(start, size));
    }
}

/// The size of the pages that the kernel would take a range for, unless it is sure to refuse it. Memory must be
/// forgotten before the call, so whatever is forgotten for one that fails hides its conflicts.
fn whole_pages(start: u64, size: u64) -> Option<u64> {
    let size = size.checked_next_multiple_of(PAGE_BYTES)?;
    (start.is_multiple_of(PAGE_BYTES) && size != 0 && size < ADDRESS_SPACE - start % ADDRESS_SPACE).then_some(size)
}

fn remap(call: Call) -> u64 {
    let [start, old_size, new_size, flags, target] = call.arguments();
    let has = |flag| flags as i32 & flag != 0;
    if let (Some(old_size), Some(new_size)) = (whole_pages(start, old_size), whole_pages(0, new_size)) {
        let kept = if has(libc::MREMAP_MAYMOVE) { 0 } else { new_size.min(old_size) };
        forget(start + kept, old_size - kept);
        if has(libc::MREMAP_FIXED) && whole_pages(target, new_size).is_some() {
            forget(target, new_size);
        }
    }
    call.perform()
}
