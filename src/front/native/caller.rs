//! Tells an exported function who called it, which stable Rust has no intrinsic for.

/// The stack pointer on entry to an exported function. It travels in a vector register, so that one trampoline suits
/// any number of integer arguments.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Caller(f64);

impl Caller {
    /// The stack pointer of the calling function.
    #[inline(always)]
    pub fn stack(self) -> u64 {
        self.0.to_bits() + 8
    }

    /// The return address.
    #[inline(always)]
    pub fn pc(self) -> u64 {
        // SAFETY: only `with_caller!` makes a `Caller`, and the return address stays on the stack during the call.
        unsafe { *(self.0.to_bits() as *const u64) }
    }
}

/// The body of a naked function that goes on to `$target`, whose last parameter is a [`Caller`].
macro_rules! with_caller {
    ($target:path $(, $setup:literal = $value:expr)?) => {
        std::arch::naked_asm!(".cfi_startproc", $($setup,)? "movq xmm0, rsp", "jmp {target}", ".cfi_endproc", $(const $value,)? target = sym $target)
    };
}
pub(crate) use with_caller;
