//! In a hunt, lets the command ask each thread of a run that hangs where it is.

use std::ffi::{c_int, c_void};

use crate::config::channel::stuck_signal;
use crate::front::native::{entry, names};
use crate::front::symbols::{Registers, Unwinder};

/// The program's own handler for the signal, if it ever installs one, takes the place of ours.
pub fn listen() {
    // SAFETY: zeroes are a valid `sigaction`, and the handler has the type that `SA_SIGINFO` calls for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (answer as *const () as usize, libc::SA_SIGINFO | libc::SA_RESTART);
        super::signals::real_sigaction(stuck_signal(), Some(&action));
    }
}

extern "C-unwind" fn answer(_: c_int, _: *mut libc::siginfo_t, interrupted: *mut c_void) {
    // SAFETY: the kernel passed the context of the interrupted code.
    let saved = unsafe { (*interrupted.cast::<libc::ucontext_t>()).uc_mcontext.gregs };
    let [pc, sp, bp] = [libc::REG_RIP, libc::REG_RSP, libc::REG_RBP].map(|register| saved[register as usize] as u64);
    entry::enter(|context| {
        let (monitor, names) = (context.thread.monitor(), context.names(0));
        // Unwinding takes each address for a return address, which lies just after its instruction.
        let calls = Unwinder::default().calls_at(Registers { pc: pc + 1, sp, bp }, |work| monitor.on_side_stack(work));
        let stack = names::without_runtime(calls.iter().map(|call| call.pc));
        monitor.hunt().inspect(|hunt| hunt.show_stuck(context.thread.number(), &stack, &names));
    });
}
