//! The futex system call.

use std::ffi::c_int;
use std::sync::atomic::AtomicU32;

/// It leaves `errno` alone.
pub fn futex(word: &AtomicU32, operation: c_int, value: u32) {
    // SAFETY: the word is valid, and `errno` is this thread's.
    unsafe {
        let errno = *libc::__errno_location();
        libc::syscall(libc::SYS_futex, word.as_ptr(), operation, value, 0usize);
        *libc::__errno_location() = errno;
    }
}
