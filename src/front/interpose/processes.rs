//! The ways to make a process that run no `pthread_atfork` handlers.
//!
//! `daemon` and `forkpty` run them. The child of `posix_spawn`, `system` or `popen` runs none of the program's code.

use std::ffi::{c_int, c_long};

use super::call::{Real, status};
use crate::front::native::gate::{self, Phase, gate};
use crate::front::native::{entry, exit, fork, process};
use crate::front::symbols::read_word;

interpose!(_Fork => |call| with_fork_handlers(|| status(call.perform()).into()) as u64);
// This is `pthread_atfork`, which a library may call before our constructors have run.
interpose!(__register_atfork => |call| {
    fork::watch();
    call.perform()
});

/// `make` returns 0 in the child.
fn with_fork_handlers(make: impl FnOnce() -> c_long) -> c_long {
    fork::before();
    let result = make();
    after_fork(result);
    result
}

extern "C" fn after_fork(result: c_long) {
    if result == 0 { fork::in_child() } else { fork::in_parent() }
}

// A program that makes the system call in assembly tells a sanitizer so.
export!("__sanitizer_syscall_pre_impl_fork" => fork::before);
export!("__sanitizer_syscall_post_impl_fork" => after_fork);

/// What a child of `clone` is to its creator.
enum Child {
    /// A process with a copy of its memory, as from `fork`.
    Copy,
    /// One that it waits for, as for that of `vfork`, and that may use its thread-local variables meanwhile.
    Awaited,
    /// One that uses them while it runs on.
    Sharer,
    /// One whose thread-local variables its creator has laid out.
    Thread,
}

impl Child {
    fn of(flags: u64) -> Child {
        let has = |flag: c_int| flags & flag as u64 != 0;
        match () {
            () if has(libc::CLONE_SETTLS) => Child::Thread,
            () if has(libc::CLONE_VFORK) => Child::Awaited,
            () if has(libc::CLONE_VM) => Child::Sharer,
            () => Child::Copy,
        }
    }
}

/// What a thread gets back once it has waited for its child. Neither is checked till then: the child would leave its
/// calls, regions and locks to the thread.
#[derive(Clone, Copy)]
#[repr(C)]
struct Suspension {
    /// Signals are blocked on the way in and out, so that none of the thread's handlers runs unchecked.
    signal_mask: u64,
    /// [`Phase::Suspended`] if there is nothing to put back.
    phase: Phase,
}

impl Suspension {
    extern "C" fn begin() -> Suspension {
        let signal_mask = gate::change_signal_mask(libc::SIG_BLOCK, u64::MAX);
        let phase = (!gate().is_inside()).then(|| process::aside(|| gate().phase.replace(Phase::Suspended)));
        Suspension { signal_mask, phase: phase.flatten().unwrap_or(Phase::Suspended) }
    }

    /// `result` is 0 in the child.
    fn end(self, result: c_long) -> c_long {
        if result != 0 && self.phase != Phase::Suspended {
            process::aside(|| gate().phase.set(self.phase));
        }
        gate::change_signal_mask(libc::SIG_SETMASK, self.signal_mask);
        result
    }
}

/// The child returns first, and overwrites the stack. So all that the parent needs waits in registers.
#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn vfork() -> c_int {
    extern "C-unwind" fn returned(result: c_long, suspension: Suspension) -> c_int {
        if suspension.end(result) < 0 {
            // SAFETY: `errno` is this thread's.
            unsafe { *libc::__errno_location() = -result as c_int };
        }
        result.max(-1) as c_int
    }
    std::arch::naked_asm!(
        ".cfi_startproc",
        "push rax", ".cfi_adjust_cfa_offset 8", "call {begin}", "pop rsi", ".cfi_adjust_cfa_offset -8",
        "mov rsi, rax",
        "pop rdi", ".cfi_adjust_cfa_offset -8", ".cfi_register rip, rdi",
        "mov eax, {vfork}", "syscall",
        "push rdi", ".cfi_adjust_cfa_offset 8", ".cfi_offset rip, -8",
        "mov rdi, rax", "jmp {returned}",
        ".cfi_endproc",
        begin = sym Suspension::begin, returned = sym returned, vfork = const libc::SYS_vfork,
    )
}

/// Two tasks behind one gate would both be let in.
fn stop_watching_thread(pc: u64) {
    entry::enter(|context| {
        let monitor = context.thread.monitor();
        monitor.warn("a thread called clone with CLONE_VM and no CLONE_SETTLS; it and that child are not checked");
        context.lose_track(pc);
        gate().phase.set(Phase::Unwatched);
    });
}

type Routine = unsafe extern "C" fn(u64) -> c_int;
type CloneFunction = unsafe extern "C" fn(Option<Routine>, u64, c_int, u64, u64, u64, u64) -> c_int;

static CLONE: Real = Real::new("clone\0");
constructor!(CLONE.resolve());

struct Launch {
    routine: Routine,
    argument: u64,
    suspension: Option<Suspension>,
}

unsafe extern "C" fn run_child(launch: u64) -> c_int {
    // SAFETY: it is in the frame of `clone`, which this child has a copy of, or which is waiting for it.
    let &Launch { routine, argument, suspension } = unsafe { &*(launch as *const Launch) };
    match suspension {
        Some(suspension) => _ = suspension.end(0),
        None => fork::in_child(),
    }
    // SAFETY: it is the routine and the argument that the program passed.
    exit::final_status(unsafe { routine(argument) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn clone(
    routine: Option<Routine>,
    stack: u64,
    flags: c_int,
    argument: u64,
    parent_id: u64,
    tls: u64,
    child_id: u64,
) -> c_int {
    // SAFETY: they are the program's own arguments, but for a routine that stands in for the program's.
    let make = |routine, argument| unsafe {
        std::mem::transmute::<usize, CloneFunction>(CLONE.address())(
            routine, stack, flags, argument, parent_id, tls, child_id,
        )
    };
    let launch = |launch: &Launch| c_long::from(make(Some(run_child), std::ptr::from_ref(launch) as u64));
    match (routine, Child::of(flags as u64)) {
        (Some(routine), Child::Copy) => {
            with_fork_handlers(|| launch(&Launch { routine, argument, suspension: None })) as c_int
        }
        (Some(routine), Child::Awaited) => {
            let suspension = Suspension::begin();
            suspension.end(launch(&Launch { routine, argument, suspension: Some(suspension) })) as c_int
        }
        (Some(routine), Child::Sharer) => {
            stop_watching_thread(routine as usize as u64 + 1);
            make(Some(routine), argument)
        }
        _ => make(routine, argument),
    }
}

/// Runs `make`, which is `syscall` with `SYS_fork`, `SYS_clone` or `SYS_clone3` and these first arguments.
#[cold]
pub fn system_call(number: c_long, first: u64, second: u64, make: impl FnOnce() -> c_long) -> c_long {
    const STACK_IN_CLONE_ARGS: u64 = 40;
    let flags_and_stack = match number {
        libc::SYS_fork => Some((0, 0)),
        libc::SYS_clone => Some((first, second)),
        // Programs pass bad pointers to learn whether the kernel has this call.
        _ => process::aside(|| read_word(first).zip(read_word(first.wrapping_add(STACK_IN_CLONE_ARGS)))).flatten(),
    };
    // A child on another stack does not return through this frame.
    match flags_and_stack.filter(|&(_, stack)| stack == 0).map(|(flags, _)| Child::of(flags)) {
        Some(Child::Copy) => with_fork_handlers(make),
        Some(Child::Awaited) => Suspension::begin().end(make()),
        _ => make(),
    }
}
