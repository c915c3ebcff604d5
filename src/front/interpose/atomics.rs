//! The hooks of atomic operations, which must perform them. Each is sequentially consistent, whatever order the
//! program asked for.

use std::ffi::c_int;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64};

use crate::front::native::caller::Caller;
use crate::front::native::context::atomics::{Change, Kind, Operation, Order};
use crate::front::native::entry;
use crate::monitor::Span;

/// An atomic variable of the program's.
trait Atomic {
    type Value: Copy + Eq + Into<u128>;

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

/// A value as the runtime compares it.
#[inline]
fn bits(value: impl Into<u128>) -> u64 {
    let value = value.into();
    value as u64 ^ ((value >> 64) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Replaces the value of `atomic` by `change` of it, and returns the old one. That happens exactly once: together with
/// its event if the thread is watched, and otherwise alone.
#[inline]
fn perform<A: Atomic>(
    atomic: &A,
    kind: Kind,
    order: c_int,
    caller: Caller,
    change: impl Fn(A::Value) -> A::Value,
) -> A::Value {
    // A bad pointer must fault out here, where the program's handler finds none of our locks held.
    let byte = std::ptr::from_ref(atomic).cast::<u8>();
    // SAFETY: the reference is valid for what the operation does, if the program is right. Neither probe changes it.
    unsafe {
        // The widest load is a compare-and-swap.
        if kind != Kind::Load || size_of::<A>() > size_of::<u64>() {
            std::arch::asm!("lock or byte ptr [{}], 0", in(reg) byte, options(nostack));
        } else {
            byte.read_volatile();
        }
    }
    // An operation that changes nothing needs no write: the probe was its fence.
    let act = || loop {
        let old = atomic.get();
        if change(old) == old || atomic.compare_and_swap(old, change(old)) == old {
            return old;
        }
    };
    let word = Span { address: byte as u64, size: size_of::<A>() as u64 };
    let (operation, mut result) = (Operation { kind, order: Order::from_hook(order), word, pc: caller.pc() }, None);
    let change_from = |old| Change { old: bits(old), new: bits(change(old)) };
    entry::enter(|context| {
        context.atomically(operation, || change_from(atomic.get()), || change_from(*result.insert(act())))
    });
    result.unwrap_or_else(act)
}

extern "C-unwind" fn load<A: Atomic>(atomic: &A, order: c_int, caller: Caller) -> A::Value {
    perform(atomic, Kind::Load, order, caller, |old| old)
}

extern "C-unwind" fn compare_exchange_val<A: Atomic>(
    atomic: &A,
    expected: A::Value,
    new: A::Value,
    order: c_int,
    caller: Caller,
) -> A::Value {
    let kind = Kind::CompareExchange { expected: bits(expected) };
    perform(atomic, kind, order, caller, |old| if old == expected { new } else { old })
}

extern "C-unwind" fn compare_exchange<A: Atomic>(
    atomic: &A,
    expected: &mut A::Value,
    new: A::Value,
    order: c_int,
    caller: Caller,
) -> c_int {
    let found = compare_exchange_val(atomic, *expected, new, order, caller);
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
            "_store" Store |_old, operand| operand,
            "_exchange" Exchange |_old, operand| operand,
            "_fetch_add" Arithmetic |old, operand| old.wrapping_add(operand),
            "_fetch_sub" Arithmetic |old, operand| old.wrapping_sub(operand),
            "_fetch_and" Bitwise |old, operand| old & operand,
            "_fetch_or" Bitwise |old, operand| old | operand,
            "_fetch_xor" Bitwise |old, operand| old ^ operand,
            "_fetch_nand" Bitwise |old, operand| !(old & operand));
    )+};
    (@modify $bits:literal $atomic:ty: $($name:literal $kind:ident |$old:ident, $operand:ident| $new:expr),+) => {$(
        const _: () = {
            type Value = <$atomic as Atomic>::Value;
            extern "C-unwind" fn hook(atomic: &$atomic, $operand: Value, order: c_int, caller: Caller) -> Value {
                perform(atomic, Kind::$kind, order, caller, |$old| $new)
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
