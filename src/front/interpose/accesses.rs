//! The hooks of plain reads and writes. The common case is a leaf that only loads.

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

use crate::engine::access::Op;
use crate::front::native::caller::Caller;
use crate::front::native::gate;

#[inline(always)]
fn is_news(op: Op, address: u64, size: u64) -> bool {
    gate::peek(
        #[inline(always)]
        |context| context.thread.is_redundant(op, address, size),
    ) != Some(true)
}

#[inline(always)]
fn op(writes: bool) -> Op {
    if writes { Op::Write } else { Op::Read }
}

extern "C-unwind" fn fixed<const WRITES: bool, const SIZE: u64>(address: u64, caller: Caller) {
    if is_news(op(WRITES), address, SIZE) {
        mark::<WRITES, SIZE>(address, caller);
    }
}

#[inline(never)]
extern "C-unwind" fn mark<const WRITES: bool, const SIZE: u64>(address: u64, caller: Caller) {
    mark_or_tell::<WRITES>(address, SIZE, caller);
}

#[inline(always)]
fn mark_or_tell<const WRITES: bool>(address: u64, size: u64, caller: Caller) {
    // The cell and the data often miss the cache together, and the cell's lock would make one wait for the other.
    // SAFETY: a prefetch never faults.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address as *const i8) };
    let done = gate::quickly(
        #[inline(always)]
        |context| context.try_access(op(WRITES), address, size, caller.pc()),
    );
    if done != size {
        tell::<WRITES>(address + done, size - done, caller);
    }
}

pub extern "C-unwind" fn range<const WRITES: bool>(address: u64, size: u64, caller: Caller) {
    if is_news(op(WRITES), address, size) {
        mark_or_tell::<WRITES>(address, size, caller);
    }
}

#[inline(never)]
extern "C-unwind" fn tell<const WRITES: bool>(address: u64, size: u64, caller: Caller) {
    gate::enter(move |context| context.access(op(WRITES), address, size, caller.pc()));
}

extern "C-unwind" fn read_write<const SIZE: u64>(address: u64, caller: Caller) {
    fixed::<false, SIZE>(address, caller);
    fixed::<true, SIZE>(address, caller);
}

/// Each destructor stores the vtable pointer again. Storing the same one changes nothing.
extern "C-unwind" fn update_vtable(slot: &u64, new: u64, caller: Caller) {
    if *slot != new {
        fixed::<true, 8>(std::ptr::from_ref(slot) as u64, caller);
    }
}

macro_rules! hooks {
    ($prefix:literal: $($size:literal)+) => {$(
        export!(concat!($prefix, "read", $size) => fixed::<false, $size>);
        export!(concat!($prefix, "write", $size) => fixed::<true, $size>);
        export!(concat!($prefix, "read_write", $size) => read_write::<$size>);
    )+};
}

hooks!("__tsan_": 1 2 4 8 16);
hooks!("__tsan_volatile_": 1 2 4 8 16);
hooks!("__tsan_unaligned_": 2 4 8 16);
hooks!("__tsan_unaligned_volatile_": 2 4 8 16);
export!("__tsan_read_range" => range::<false>);
export!("__tsan_write_range" => range::<true>);
export!("__tsan_vptr_read" => fixed::<false, 8>);
export!("__tsan_vptr_update" => update_vtable);
