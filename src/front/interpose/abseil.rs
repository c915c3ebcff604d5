//! Abseil's `Mutex` and `CondVar`, which are made of futexes. Built with `aerodrome c++` they annotate themselves. In a
//! shared library that was not, the calls to them are redirected, whatever inline namespace its release has.

use super::redirection::{Arguments, Redirected};
use crate::front::native::context::{Context, Ignoring};
use crate::front::native::entry;
use crate::front::symbols::Module;
use crate::monitor::Monitor;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Lock {
        shared: bool,
    },
    TryLock {
        shared: bool,
    },
    /// Its fourth argument says whether it locks for writing.
    LockWhenCommon,
    Unlock,
    /// Of a `ReleasableMutexLock`, which starts with the address of its mutex.
    Release,
    /// The mutex is this argument.
    Wait {
        mutex: usize,
    },
}

/// Splits a name, which its length comes before, off a mangled one.
fn split_name(mangled: &[u8]) -> Option<(&str, &[u8])> {
    let (length, rest) = mangled.split_at(mangled.iter().take_while(|byte| byte.is_ascii_digit()).count());
    let (name, rest) = rest.split_at_checked(str::from_utf8(length).ok()?.parse().ok()?)?;
    Some((str::from_utf8(name).ok()?, rest))
}

impl Method {
    pub fn of(symbol: &[u8]) -> Option<Method> {
        let (mut class, rest) = split_name(symbol.strip_prefix(b"_ZN4absl")?)?;
        let (mut method, mut rest) = split_name(rest)?;
        // The first name was that of the inline namespace.
        if let Some((last, after)) = split_name(rest) {
            (class, method, rest) = (method, last, after);
        }
        let shared = method.starts_with("Reader") || method.ends_with("_shared");
        Some(match (class, method.trim_start_matches("Reader").trim_end_matches("_shared")) {
            _ if !rest.starts_with(b"E") => return None,
            ("Mutex", "Lock" | "lock" | "LockWhen" | "LockWhenWithTimeout" | "LockWhenWithDeadline") => {
                Method::Lock { shared }
            }
            ("Mutex", "TryLock" | "try_lock") => Method::TryLock { shared },
            ("Mutex", "LockWhenCommon") => Method::LockWhenCommon,
            ("Mutex", "Unlock" | "unlock") => Method::Unlock,
            ("ReleasableMutexLock", "Release") => Method::Release,
            ("Mutex", "Await" | "AwaitWithTimeout" | "AwaitWithDeadline" | "AwaitCommon") => Method::Wait { mutex: 0 },
            ("CondVar", "Wait" | "WaitWithTimeout" | "WaitWithDeadline" | "WaitCommon") => Method::Wait { mutex: 1 },
            _ => return None,
        })
    }

    fn before(self, mutex: u64, context: &mut Context, pc: u64) {
        match self {
            Method::Lock { .. } | Method::TryLock { .. } | Method::LockWhenCommon => context.provoke(mutex, pc),
            Method::Unlock | Method::Release => context.release(mutex, pc),
            Method::Wait { .. } => context.begin_wait(mutex, pc),
        }
        context.change_ignoring(Ignoring::enter_lock);
    }

    fn after(self, mutex: u64, arguments: Arguments, result: u64, context: &mut Context, pc: u64) {
        context.change_ignoring(Ignoring::leave_lock);
        match self {
            Method::Lock { shared } => context.acquire(mutex, shared, pc),
            Method::TryLock { shared } if result as u8 != 0 => context.acquire(mutex, shared, pc),
            Method::LockWhenCommon => context.acquire(mutex, arguments[3] as u8 == 0, pc),
            Method::Wait { .. } => context.end_wait(mutex, pc),
            Method::TryLock { .. } | Method::Unlock | Method::Release => {}
        }
    }

    /// # Safety
    /// The program has made `call`, to a method of this kind.
    pub unsafe fn call(self, call: Redirected) -> u64 {
        let (arguments, pc) = (call.arguments, call.caller.pc());
        let mutex = match self {
            // SAFETY: the method is about to read the same word.
            Method::Release => unsafe { *(arguments[0] as *const u64) },
            Method::Wait { mutex } => arguments[mutex],
            _ => arguments[0],
        };
        // One method may pass the work on to another.
        let is_outermost = entry::peek(|context| context.ignoring().is_in_lock()) != Some(true);
        is_outermost.then(|| entry::enter(|context| self.before(mutex, context, pc)));
        // SAFETY: by the caller's promise.
        let result = unsafe { call.perform() };
        is_outermost.then(|| entry::enter(|context| self.after(mutex, arguments, result, context, pc)));
        result
    }
}

/// Calls within a module go through no table. `hook` is where an entry hook returns to in `module`.
pub fn warn_of_static_copy(module: &Module, hook: u64, monitor: &Monitor) {
    let mut unlocks = module.functions().filter(|(name, _)| {
        // The compiler may have split a cold part off, which has no hook of its own.
        Method::of(name.as_bytes()) == Some(Method::Unlock) && !name.contains('.')
    });
    let has_hook = module.hook_finder(hook);
    if unlocks.any(|(_, code)| !has_hook(code)) {
        monitor.warn(&format!(
            "{} has a static copy of abseil that was not rebuilt, so holds of absl::Mutex are neither checked nor \
             provoked; link abseil's shared libraries, or build it with `aerodrome c++`",
            module.path.display()
        ));
    }
}
