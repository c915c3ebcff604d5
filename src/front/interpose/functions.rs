//! Entering and leaving instrumented functions, by return or by `longjmp`.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::call::Call;
use crate::engine::access::Label;
use crate::front::native::caller::Caller;
use crate::front::native::context::{Context, Primitive};
use crate::front::native::gate;
use crate::front::native::{coverage, entry, names, process, startup};
use crate::front::symbols::is_library_function;
use crate::hunt::log::ProcessTrait;
use crate::monitor::{Monitor, RegionKind};

export!("__tsan_func_entry" => function_entry);
export!("__tsan_func_exit" => function_exit);
interpose!(longjmp, _longjmp, siglongjmp, __longjmp_chk => jump);

extern "C-unwind" fn function_entry(returns_to: u64, caller: Caller) {
    __aerodrome_v1_entry(returns_to, caller.pc(), caller.stack());
}

extern "C-unwind" fn function_exit(caller: Caller) {
    __aerodrome_v1_exit(caller.pc(), caller.stack());
}

#[unsafe(no_mangle)]
extern "C" fn __tsan_init() {
    startup::start();
    process::aside(|| process::monitor().map(Monitor::allows_leases));
    super::redirection::redirect_calls();
    process::aside(|| process::monitor()?.hunt().map(|hunt| hunt.show(ProcessTrait::Instrumented)));
}

/// What a function means to us.
#[derive(Clone, Copy, Default, PartialEq)]
enum Role {
    #[default]
    Plain,
    /// Part of a standard library: what it does is put down to the line that called it.
    Library,
    /// The same, and it is a part of a lock or a channel in Rust.
    Primitive(Primitive),
    Atomic(Label),
    /// Atomic by a catch-all pattern, which leaves out the bodies of threads.
    AtomicIfCalled(Label),
}

impl Role {
    const BITS: u32 = 17;

    fn pack(self) -> Option<u64> {
        let (tag, label) = match self {
            Role::Plain => (0, Label(0)),
            Role::Library => (1, Label(0)),
            Role::Primitive(primitive) => (1, Label(primitive as u32 + 1)),
            Role::Atomic(label) => (2, label),
            Role::AtomicIfCalled(label) => (3, label),
        };
        Some(u64::from(label.0) << 2 | tag).filter(|bits| bits >> Role::BITS == 0)
    }

    #[inline]
    fn unpack(bits: u64) -> Role {
        let label = Label((bits % (1 << Role::BITS)) as u32 >> 2);
        match bits % 4 {
            0 => Role::Plain,
            1 => {
                Primitive::ALL.get((label.0 as usize).wrapping_sub(1)).map_or(Role::Library, |&it| Role::Primitive(it))
            }
            2 => Role::Atomic(label),
            _ => Role::AtomicIfCalled(label),
        }
    }

    /// That of the region which begins if the function is called now.
    #[inline]
    fn label(self, context: &Context) -> Option<Label> {
        match self {
            Role::Atomic(label) => Some(label),
            Role::AtomicIfCalled(label) if context.calls.has_user_function() => Some(label),
            _ => None,
        }
    }

    fn of(pc: u64, monitor: &Monitor) -> Role {
        names::with_tables(|tables| {
            let Some(module) = tables.symbols.module_at(pc) else { return Role::Plain };
            if coverage::saw_hooks_in(&module, pc, monitor) {
                super::abseil::warn_of_static_copy(&module, pc, monitor);
                super::unhooked::warn_of_atomics(&module, monitor);
            }
            // It has the name of the function around it, and is the body of a thread or a task.
            if module.function_at(pc).is_some_and(|(symbol, _)| super::openmp::is_outlined(symbol)) {
                return Role::Plain;
            }
            let roles = module.function_names(pc).map(|name| match () {
                () if let Some(primitive) = Primitive::of(&name) => Role::Primitive(primitive),
                () if monitor.spec().singles_out(&name) => Role::Atomic(monitor.label(&name)),
                () if is_library_function(&name) => Role::Library,
                () if monitor.spec().is_atomic(&name) => Role::AtomicIfCalled(monitor.label(&name)),
                () => Role::Plain,
            });
            roles.max_by_key(|role| role.pack().map_or(3, |bits| bits % 4)).unwrap_or_default()
        })
    }
}

/// The roles that are known, each with the address of its function's entry hook, by open addressing. Neighbouring
/// functions have neighbouring entries, so only as much of this is ever touched as the program has code.
static ROLES: [AtomicU64; 1 << 18] = [const { AtomicU64::new(0) }; _];
const MAX_PROBES: usize = 256;

#[inline]
fn entry_for(pc: u64, probe: usize) -> &'static AtomicU64 {
    &ROLES[((pc >> 5) as usize + probe) % ROLES.len()]
}

fn role_of(pc: u64, monitor: &Monitor) -> Role {
    let mut entries = (0..MAX_PROBES).map(|probe| (entry_for(pc, probe), entry_for(pc, probe).load(Relaxed)));
    match entries.find(|&(_, known)| known == 0 || known >> Role::BITS == pc) {
        Some((_, known @ 1..)) => Role::unpack(known),
        vacant => {
            let role = Role::of(pc, monitor);
            if let (Some((entry, _)), Some(bits)) = (vacant, role.pack()) {
                entry.store(pc << Role::BITS | bits, Relaxed);
            }
            role
        }
    }
}

/// A library has been unloaded.
pub fn forget_all() {
    ROLES.iter().filter(|entry| entry.load(Relaxed) != 0).for_each(|entry| entry.store(0, Relaxed));
}

/// The hook returns to `pc` in the function, whose stack pointer is `stack`. The function `returns_to` its caller.
#[unsafe(no_mangle)]
extern "C-unwind" fn __aerodrome_v1_entry(returns_to: u64, pc: u64, stack: u64) {
    // An entry is a `pc` above a role, so if it is this function's the XOR leaves the role: 0 if plain, 1 if a
    // library's.
    let role = entry_for(pc, 0).load(Relaxed) ^ pc << Role::BITS;
    entry::quickly_or(
        |Context { calls, .. }| {
            // An arm for each, so that a plain call does not work out a site.
            match role {
                0 if calls.has_room() => calls.push(returns_to, stack, false, false),
                1 if calls.has_room() => calls.push(returns_to, stack, true, false),
                _ => return false,
            }
            true
        },
        || enter_region(returns_to, pc, stack, role),
    );
}

#[inline(never)]
extern "C-unwind" fn enter_region(returns_to: u64, pc: u64, stack: u64, role: u64) {
    entry::quickly_or(
        #[inline(always)]
        |context| {
            let role = if role >> Role::BITS == 0 { Role::unpack(role) } else { Role::Plain };
            role.label(context).is_some_and(|label| context.try_enter_region(label, returns_to, pc, stack))
        },
        || enter_slowly(returns_to, pc, stack),
    );
}

#[inline(never)]
extern "C-unwind" fn enter_slowly(returns_to: u64, pc: u64, stack: u64) {
    entry::enter(move |context| {
        let role = role_of(pc, context.thread.monitor());
        let label = role.label(context);
        context.calls.push(returns_to, stack, matches!(role, Role::Library | Role::Primitive(_)), label.is_some());
        if let Some(label) = label {
            context.begin(RegionKind::Function, label, pc);
        } else if let Role::Primitive(primitive) = role
            && context.enter_primitive(primitive, pc)
        {
            context.calls.mark_primitive();
        }
    });
}

#[unsafe(no_mangle)]
extern "C-unwind" fn __aerodrome_v1_exit(pc: u64, stack: u64) {
    entry::quickly_or(
        |Context { calls, .. }| calls.try_pop(stack, |call| !call.is_followed),
        || leave_region(pc, stack),
    );
}

#[inline(never)]
extern "C-unwind" fn leave_region(pc: u64, stack: u64) {
    entry::quickly_or(
        #[inline(always)]
        |context| context.try_leave_region(stack),
        || exit_slowly(pc, stack),
    );
}

#[inline(never)]
extern "C-unwind" fn exit_slowly(pc: u64, stack: u64) {
    entry::enter(move |context| {
        // Calls deeper on the stack than this one were left without a return, by a jump that we did not see.
        // A caller that seems deeper than its own callee was not left: it is on another stack, as under a signal
        // handler.
        while leave_call(context, pc).is_some_and(|left| context.calls.innermost_is_in(left..stack)) {}
    });
}

/// Returns the stack pointer of the call, if there was one to leave.
fn leave_call(context: &mut Context, pc: u64) -> Option<u64> {
    if context.calls.innermost()?.is_primitive {
        context.leave_primitive(pc);
    }
    let call = context.calls.pop()?;
    if call.is_followed && context.thread.is_hunted() {
        context.leave_hunted_call(pc);
    } else if call.is_followed && !call.is_primitive {
        context.end(RegionKind::Function, pc);
    }
    Some(call.stack)
}

/// Ends the regions of the functions that `longjmp` leaves.
fn jump(call: Call) -> u64 {
    if gate::gate().is_inside() {
        entry::abandon();
    }
    // SAFETY: the program passed a `jmp_buf`.
    let stack = unsafe { super::jumps::stack_after_jump(call.subject()) };
    call.note(|context, pc| match stack {
        Some(stack) => (0..context.calls.left_by_jump_to(stack)).for_each(|_| _ = leave_call(context, pc)),
        None => process::stop("the program called longjmp, and this glibc's jmp_buf is of an unknown form"),
    });
    call.perform()
}
