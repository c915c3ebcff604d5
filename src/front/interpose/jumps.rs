//! Where a `longjmp` goes. glibc mangles the pointers in a `jmp_buf` with a secret, which it keeps in different places
//! from release to release. So the secret is worked out from a `setjmp` whose pointers are known.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

const STACK_POINTER: usize = 6;
const PROGRAM_COUNTER: usize = 7;
const ROTATION: u32 = 17;
const UNKNOWN: u64 = 0;

static POINTER_GUARD: AtomicU64 = AtomicU64::new(UNKNOWN);
constructor!(pointer_guard());

unsafe extern "C" {
    fn _setjmp(buffer: *mut u64) -> std::ffi::c_int;
}

/// `None` if glibc mangles in some other way.
fn pointer_guard() -> Option<u64> {
    if POINTER_GUARD.load(Relaxed) == UNKNOWN {
        let (mut buffer, stack, pc): ([u64; 32], u64, u64);
        buffer = [0; _];
        // SAFETY: the buffer is larger than a `jmp_buf`, and nothing jumps back to it.
        unsafe {
            std::arch::asm!(
                "call qword ptr [rip + {setjmp}@GOTPCREL]", "2:", "mov rsi, rsp", "lea rdx, [rip + 2b]",
                setjmp = sym _setjmp, in("rdi") buffer.as_mut_ptr(), lateout("rsi") stack, lateout("rdx") pc,
                clobber_abi("C"),
            );
        }
        let guard = buffer[STACK_POINTER].rotate_right(ROTATION) ^ stack;
        (buffer[PROGRAM_COUNTER].rotate_right(ROTATION) ^ guard == pc).then(|| POINTER_GUARD.store(guard, Relaxed))?;
    }
    Some(POINTER_GUARD.load(Relaxed))
}

/// The stack pointer that a jump to `buffer` restores.
///
/// # Safety
/// `buffer` is a `jmp_buf`.
pub unsafe fn stack_after_jump(buffer: u64) -> Option<u64> {
    // SAFETY: by the caller's promise.
    Some(unsafe { (buffer as *const u64).add(STACK_POINTER).read() }.rotate_right(ROTATION) ^ pointer_guard()?)
}
