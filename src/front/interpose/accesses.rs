//! The hooks of plain reads and writes, behind those of `linked/hooks.s`. The common case is a leaf that takes no lock.

use crate::engine::access::Op;
use crate::front::native::caller::Caller;
use crate::front::native::entry::{self, GateSnapshot};

#[inline]
fn may_matter(gate: GateSnapshot, op: Op, address: u64, size: u64) -> bool {
    gate.ask(
        #[inline(always)]
        |context| context.thread.tracker.is_redundant(op, address, size),
    ) != Some(true)
}

#[inline]
fn op(writes: bool) -> Op {
    if writes { Op::Write } else { Op::Read }
}

#[inline]
fn fixed<const WRITES: bool, const SIZE: u64>(gate: GateSnapshot, address: u64, pc: u64) {
    if may_matter(gate, op(WRITES), address, SIZE) {
        mark::<WRITES, SIZE>(address, pc);
    }
}

#[inline(never)]
extern "C-unwind" fn mark<const WRITES: bool, const SIZE: u64>(address: u64, pc: u64) {
    mark_or_tell::<WRITES>(address, SIZE, pc);
}

#[inline(always)]
fn mark_or_tell<const WRITES: bool>(address: u64, size: u64, pc: u64) {
    let done = entry::quickly(
        #[inline(always)]
        |context| context.try_access(op(WRITES), address, size, pc),
    );
    if done != size {
        tell::<WRITES>(address.saturating_add(done), size - done, pc);
    }
}

#[inline(never)]
extern "C-unwind" fn tell<const WRITES: bool>(address: u64, size: u64, pc: u64) {
    entry::enter(move |context| context.access(op(WRITES), address, size, pc));
}

#[inline]
fn is_logged(op: Op, address: u64, size: u64, pc: u64) -> bool {
    entry::quickly(
        #[inline(always)]
        |context| context.try_log(op, address, size, pc),
    )
}

pub extern "C-unwind" fn range<const WRITES: bool>(address: u64, size: u64, caller: Caller) {
    range_at::<WRITES>(address, size, caller.pc());
}

#[inline]
pub fn range_at<const WRITES: bool>(address: u64, size: u64, pc: u64) {
    if !is_logged(op(WRITES), address, size, pc) {
        unlisted_range::<WRITES>(address, size, pc);
    }
}

#[inline(never)]
extern "C-unwind" fn unlisted_range<const WRITES: bool>(address: u64, size: u64, pc: u64) {
    if may_matter(entry::snapshot(), op(WRITES), address, size) {
        mark_or_tell::<WRITES>(address, size, pc);
    }
}

/// For a module that has no hooks of its own, and for the rarer hooks.
extern "C-unwind" fn hook<const WRITES: bool, const SIZE: u64>(address: u64, caller: Caller) {
    if !is_logged(op(WRITES), address, SIZE, caller.pc()) {
        fixed::<WRITES, SIZE>(entry::snapshot(), address, caller.pc());
    }
}

extern "C-unwind" fn read_write<const SIZE: u64>(address: u64, caller: Caller) {
    hook::<false, SIZE>(address, caller);
    hook::<true, SIZE>(address, caller);
}

/// A linked hook's entry has reached the limit of the journal.
#[unsafe(no_mangle)]
extern "C-unwind" fn __aerodrome_v1_attend(address: u64, pc: u64, size: u64, writes: bool) {
    entry::enter(move |context| {
        if context.thread.tracker.attend() {
            context.access(op(writes), address, size, pc);
        }
    });
}

/// Each destructor stores the vtable pointer again. Storing the same one changes nothing.
extern "C-unwind" fn update_vtable(slot: &u64, new: u64, caller: Caller) {
    if *slot != new {
        hook::<true, 8>(std::ptr::from_ref(slot) as u64, caller);
    }
}

macro_rules! hooks {
    ($prefix:literal: $($size:literal)+) => {$(
        export!(concat!($prefix, "read", $size) => hook::<false, $size>);
        export!(concat!($prefix, "write", $size) => hook::<true, $size>);
        export!(concat!($prefix, "read_write", $size) => read_write::<$size>);
    )+};
}

/// A register that holds no argument.
type Unset = std::mem::MaybeUninit<u64>;

/// Where the linked hooks go on to, when the journal does not list the page.
macro_rules! unlisted {
    ($name:literal, $writes:literal: $($size:literal)+) => {$(
        const _: () = {
            #[unsafe(export_name = concat!("__aerodrome_v1_", $name, $size))]
            extern "C-unwind" fn unlisted(address: u64, pc: u64, _: Unset, _: Unset, gate: GateSnapshot) {
                fixed::<$writes, $size>(gate, address, pc);
            }
        };
    )+};
}

unlisted!("read", false: 1 2 4 8 16);
unlisted!("write", true: 1 2 4 8 16);
hooks!("__tsan_": 1 2 4 8 16);
hooks!("__tsan_volatile_": 1 2 4 8 16);
hooks!("__tsan_unaligned_": 2 4 8 16);
hooks!("__tsan_unaligned_volatile_": 2 4 8 16);
export!("__tsan_read_range" => range::<false>);
export!("__tsan_write_range" => range::<true>);
export!("__tsan_vptr_read" => hook::<false, 8>);
export!("__tsan_vptr_update" => update_vtable);
