//! The hooks of atomic operations, which must perform them. Each is sequentially consistent, whatever order the
//! program asked for, so the hooks leave out those trailing arguments.

use std::ffi::c_int;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64};

use crate::engine::access::Op;
use crate::front::native::caller::Caller;
use crate::front::native::gate;
use crate::monitor::Span;

/// An atomic variable of the program's.
trait Atomic {
    type Value: Copy + Eq;

    fn get(&self) -> Self::Value;
    /// Returns the value that was there.
    fn compare_and_swap(&self, expected: Self::Value, new: Self::Value) -> Self::Value;
}

macro_rules! implement {
    ($($atomic:ty: $value:ty),+) => {$(
        impl Atomic for $atomic {
            type Value = $value;

            fn get(&self) -> $value {
                self.load(SeqCst)
            }

            fn compare_and_swap(&self, expected: $value, new: $value) -> $value {
                self.compare_exchange(expected, new, SeqCst, SeqCst).unwrap_or_else(|found| found)
            }
        }
    )+};
}
implement!(AtomicU8: u8, AtomicU16: u16, AtomicU32: u32, AtomicU64: u64);

#[repr(transparent)]
struct AtomicU128(std::cell::UnsafeCell<u128>);

impl Atomic for AtomicU128 {
    type Value = u128;

    fn get(&self) -> u128 {
        self.compare_and_swap(0, 0)
    }

    fn compare_and_swap(&self, expected: u128, new: u128) -> u128 {
        let (mut low, mut high) = (expected as u64, (expected >> 64) as u64);
        // SAFETY: the reference is valid, and so aligned to 16 bytes. `rbx` is the compiler's, and is put back.
        // (The intrinsic would need libatomic, unless the whole library were built for this instruction.)
        unsafe {
            std::arch::asm!(
                "xchg rsi, rbx", "lock cmpxchg16b [rdi]", "mov rbx, rsi",
                in("rdi") self.0.get(), inout("rsi") new as u64 => _, in("rcx") (new >> 64) as u64,
                inout("rax") low, inout("rdx") high, options(nostack),
            );
        }
        u128::from(high) << 64 | u128::from(low)
    }
}

/// Performs `operation` exactly once: together with its event if the thread is watched, and otherwise alone.
#[inline(always)]
fn perform<A: Atomic>(atomic: &A, may_write: bool, caller: Caller, operation: impl Fn() -> (A::Value, Op)) -> A::Value {
    // A bad pointer must fault out here, where the program's handler finds none of our locks held.
    let byte = std::ptr::from_ref(atomic).cast::<u8>();
    // SAFETY: the reference is valid for what the operation does, if the program is right. Neither probe changes it.
    unsafe {
        if may_write {
            std::arch::asm!("lock or byte ptr [{}], 0", in(reg) byte, options(nostack));
        } else {
            byte.read_volatile();
        }
    }
    let mut result = None;
    let span = Span { address: byte as u64, size: size_of::<A>() as u64 };
    gate::enter(|context| {
        context.atomically(if may_write { Op::Write } else { Op::Read }, span, caller.pc(), || {
            let (value, op) = operation();
            result = Some(value);
            op
        });
    });
    result.unwrap_or_else(|| operation().0)
}

#[inline(always)]
fn modify<A: Atomic>(atomic: &A, caller: Caller, change: impl Fn(A::Value) -> A::Value) -> A::Value {
    perform(atomic, true, caller, || {
        loop {
            let old = atomic.get();
            if atomic.compare_and_swap(old, change(old)) == old {
                return (old, Op::Write);
            }
        }
    })
}

extern "C-unwind" fn load<A: Atomic>(atomic: &A, caller: Caller) -> A::Value {
    // The widest load is a compare-and-swap.
    perform(atomic, size_of::<A>() > size_of::<u64>(), caller, || (atomic.get(), Op::Read))
}

/// One that fails has only read.
extern "C-unwind" fn compare_exchange_val<A: Atomic>(
    atomic: &A,
    expected: A::Value,
    new: A::Value,
    caller: Caller,
) -> A::Value {
    perform(atomic, true, caller, || {
        let found = atomic.compare_and_swap(expected, new);
        (found, if found == expected { Op::Write } else { Op::Read })
    })
}

extern "C-unwind" fn compare_exchange<A: Atomic>(
    atomic: &A,
    expected: &mut A::Value,
    new: A::Value,
    caller: Caller,
) -> c_int {
    let found = compare_exchange_val(atomic, *expected, new, caller);
    let succeeded = found == *expected;
    if !succeeded {
        *expected = found;
    }
    succeeded.into()
}

macro_rules! hooks {
    ($($bits:literal $atomic:ty),+) => {$(
        export!(concat!("__tsan_atomic", $bits, "_load") => load::<$atomic>);
        export!(concat!("__tsan_atomic", $bits, "_compare_exchange_val") => compare_exchange_val::<$atomic>);
        export!(concat!("__tsan_atomic", $bits, "_compare_exchange_strong") => compare_exchange::<$atomic>);
        export!(concat!("__tsan_atomic", $bits, "_compare_exchange_weak") => compare_exchange::<$atomic>);
        hooks!(@modify $bits $atomic:
            "_store" |_old, operand| operand,
            "_exchange" |_old, operand| operand,
            "_fetch_add" |old, operand| old.wrapping_add(operand),
            "_fetch_sub" |old, operand| old.wrapping_sub(operand),
            "_fetch_and" |old, operand| old & operand,
            "_fetch_or" |old, operand| old | operand,
            "_fetch_xor" |old, operand| old ^ operand,
            "_fetch_nand" |old, operand| !(old & operand));
    )+};
    (@modify $bits:literal $atomic:ty: $($name:literal |$old:ident, $operand:ident| $new:expr),+) => {$(
        const _: () = {
            type Value = <$atomic as Atomic>::Value;
            extern "C-unwind" fn hook(atomic: &$atomic, $operand: Value, caller: Caller) -> Value {
                modify(atomic, caller, |$old| $new)
            }
            export!(concat!("__tsan_atomic", $bits, $name) => hook);
        };
    )+};
}
hooks!(8 AtomicU8, 16 AtomicU16, 32 AtomicU32, 64 AtomicU64, 128 AtomicU128);

#[unsafe(no_mangle)]
extern "C" fn __tsan_atomic_thread_fence() {
    std::sync::atomic::fence(SeqCst);
}

/// The call itself keeps the compiler from moving anything across.
#[unsafe(no_mangle)]
extern "C" fn __tsan_atomic_signal_fence() {}
