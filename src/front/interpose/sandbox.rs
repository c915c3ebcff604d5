//! Gives up leases before the program does something that they could not survive: installing a seccomp filter, or a
//! signal handler that does not pass through our relay.

use std::ffi::c_long;

use super::call::{Real, status};
use crate::front::native::gate;
use crate::front::native::{process, startup};
use crate::monitor::Monitor;

interpose!(prctl => |call| {
    let [a, b, c, d, e] = call.arguments();
    prepare_for(libc::SYS_prctl, a, b);
    // SAFETY: they are the program's own arguments.
    if call.real.is_resolved() { call.perform() } else { unsafe { bare(libc::SYS_prctl, a, b, c, d, e, 0) as u64 } }
});
export!("syscall" => system_call);

static SYSCALL: Real = Real::new("syscall\0");
constructor!(SYSCALL.resolve());

type SystemCall = unsafe extern "C-unwind" fn(c_long, u64, u64, u64, u64, u64, u64) -> c_long;

#[inline]
fn prepare_for(system_call: c_long, first: u64, second: u64) {
    let ends_leases = match system_call {
        libc::SYS_seccomp => true,
        libc::SYS_prctl => status(first) == libc::PR_SET_SECCOMP,
        libc::SYS_rt_sigaction => second != 0,
        _ => false,
    };
    if ends_leases {
        give_up_leases();
    }
}

#[cold]
fn give_up_leases() {
    // The handler of a fault in the runtime must not wait for our locks.
    if !gate::gate().is_inside() {
        startup::start();
        process::aside(|| process::monitor().map(Monitor::give_up_leases));
    }
}

/// The runtime's own system calls come here too.
unsafe extern "C-unwind" fn system_call(number: c_long, a: u64, b: u64, c: u64, d: u64, e: u64, f: u64) -> c_long {
    prepare_for(number, a, b);
    // SAFETY: they are the caller's own arguments, and libc's function too reads six however many were passed.
    unsafe {
        let real =
            if SYSCALL.is_resolved() { std::mem::transmute::<usize, SystemCall>(SYSCALL.address()) } else { bare };
        match number {
            libc::SYS_fork | libc::SYS_clone | libc::SYS_clone3 => {
                super::processes::system_call(number, a, b, || real(number, a, b, c, d, e, f))
            }
            _ => real(number, a, b, c, d, e, f),
        }
    }
}

/// Stands in until our constructors have run. Looking libc's up now might call `malloc`, which may be the caller.
unsafe extern "C-unwind" fn bare(number: c_long, a: u64, b: u64, c: u64, d: u64, e: u64, f: u64) -> c_long {
    const MAX_ERRNO: c_long = 4095;
    let mut result = number;
    // SAFETY: the caller answers for the call, and these are the registers that the kernel uses.
    unsafe {
        std::arch::asm!(
            "syscall", inout("rax") result, in("rdi") a, in("rsi") b, in("rdx") c, in("r10") d, in("r8") e, in("r9") f,
            out("rcx") _, out("r11") _, options(nostack),
        );
        if (-MAX_ERRNO..0).contains(&result) {
            (*libc::__errno_location(), result) = (-result as i32, -1);
        }
    }
    result
}
