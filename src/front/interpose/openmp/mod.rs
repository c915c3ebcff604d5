//! OpenMP, on gcc's runtime and on LLVM's. The calls that take locks are [redirected](super::redirection) for both.
//! Teams, barriers and tasks are told to [the context](crate::front::native::context::openmp) by [`gnu`] and [`llvm`],
//! each in the way that its runtime allows.

mod gnu;
mod llvm;

pub use llvm::{hide_pthread_calls, is_llvm_runtime};

use super::redirection::Redirected;
use crate::front::native::context::Context;
use crate::front::native::entry;
use crate::front::native::keys::{OPENMP_ATOMIC, OPENMP_CRITICAL};

/// Where the address of a function's lock is found.
#[derive(Clone, Copy, PartialEq)]
pub enum Lock {
    Argument(usize),
    UnnamedCritical,
    /// For the atomic constructs that the processor has no instruction for.
    Atomic,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    Lock(Lock),
    TryLock,
    Unlock(Lock),
    /// It initialises or destroys a lock.
    Renew,
    Gnu(gnu::Construct),
    /// Of LLVM's runtime, which reuses the memory of tasks without freeing it.
    AllocateTask,
}

impl Function {
    pub fn of(symbol: &[u8]) -> Option<Function> {
        // Fortran's names end with an underscore.
        Some(match symbol.strip_suffix(b"_").unwrap_or(symbol) {
            b"GOMP_critical_start" => Function::Lock(Lock::UnnamedCritical),
            b"GOMP_critical_end" => Function::Unlock(Lock::UnnamedCritical),
            b"GOMP_atomic_start" => Function::Lock(Lock::Atomic),
            b"GOMP_atomic_end" => Function::Unlock(Lock::Atomic),
            b"__kmpc_critical" | b"__kmpc_critical_with_hint" => Function::Lock(Lock::Argument(2)),
            b"__kmpc_end_critical" => Function::Unlock(Lock::Argument(2)),
            b"GOMP_critical_name_start" | b"omp_set_lock" | b"omp_set_nest_lock" => Function::Lock(Lock::Argument(0)),
            b"GOMP_critical_name_end" | b"omp_unset_lock" | b"omp_unset_nest_lock" => {
                Function::Unlock(Lock::Argument(0))
            }
            b"omp_test_lock" | b"omp_test_nest_lock" => Function::TryLock,
            b"omp_init_lock" | b"omp_init_nest_lock" | b"omp_destroy_lock" | b"omp_destroy_nest_lock" => {
                Function::Renew
            }
            b"__kmpc_omp_task_alloc" => Function::AllocateTask,
            other => Function::Gnu(gnu::Construct::of(other)?),
        })
    }

    /// # Safety
    /// The program has made `call`, to a function of this kind.
    pub unsafe fn call(self, call: Redirected) -> u64 {
        let note = |event: &dyn Fn(&mut Context, u64)| _ = entry::enter(|context| event(context, call.caller.pc()));
        let lock = match self {
            Function::Lock(lock) | Function::Unlock(lock) => lock.address(&call),
            // SAFETY: by the caller's promise.
            Function::Gnu(construct) => return unsafe { construct.call(call) },
            _ => call.arguments[0],
        };
        match self {
            Function::Lock(_) | Function::TryLock => note(&|context, pc| context.provoke(lock, pc)),
            Function::Unlock(_) => note(&|context, pc| context.release(lock, pc)),
            Function::Renew => note(&|context, _| context.forget(lock, 1)),
            _ => {}
        }
        // SAFETY: by the caller's promise.
        let result = unsafe { call.perform() };
        match self {
            Function::TryLock if result as u32 == 0 => {}
            Function::Lock(_) | Function::TryLock => note(&|context, pc| context.acquire(lock, false, pc)),
            Function::AllocateTask => {
                // SAFETY: a task starts with the address of its shared variables.
                let (shared, [_, _, _, task_size, shared_size, ..]) =
                    (unsafe { *(result as *const u64) }, call.arguments);
                note(&|context, _| {
                    context.forget(result, task_size);
                    context.forget(shared, shared_size);
                });
            }
            _ => {}
        }
        result
    }
}

impl Lock {
    fn address(self, call: &Redirected) -> u64 {
        match self {
            Lock::Argument(index) => call.arguments[index],
            Lock::UnnamedCritical => OPENMP_CRITICAL,
            Lock::Atomic => OPENMP_ATOMIC,
        }
    }
}

/// Whether `symbol` is the body of a parallel region or a task, which the compiler has made a function of.
pub fn is_outlined(symbol: &str) -> bool {
    ["._omp_fn.", "._omp_cpyfn.", ".omp_outlined", ".omp_task_", ".omp.reduction"].iter().any(|it| symbol.contains(it))
}
