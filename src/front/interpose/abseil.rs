//! Abseil's `Mutex` and `CondVar`, which are made of futexes. Built with `aerodrome c++` they annotate themselves. In a
//! shared library that was not, the calls to them are redirected, whatever inline namespace its release has.

use std::collections::BTreeSet;
use std::sync::{Mutex, OnceLock};

use super::call::{AnyFunction, Arguments};
use super::imports::{self, Changes, Import, Tables};
use crate::front::native::caller::Caller;
use crate::front::native::context::Context;
use crate::front::native::ignoring::Ignoring;
use crate::front::native::{gate, names, process};
use crate::front::symbols::Module;
use crate::monitor::Monitor;

/// The function that calls one of a lock's annotations.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Annotator {
    /// It tells a wait as an unlock and a lock.
    AbseilWait,
    /// In the middle of taking a mutex, it feigns a whole hold to evaluate a `Condition` in.
    AbseilCondition,
    Abseil,
    #[default]
    Other,
}

impl Annotator {
    pub fn at(pc: u64, context: &mut Context) -> Annotator {
        *context.annotators.entry(pc).or_insert_with(|| {
            names::with_tables(|tables| {
                let name = tables.symbols.module_at(pc).and_then(|module| module.function_names(pc).next());
                match name.filter(|name| name.starts_with("absl::")) {
                    Some(name) if name.contains("::WaitCommon(") || name.contains("::AwaitCommon(") => Self::AbseilWait,
                    Some(name) if name.contains("::EvalConditionAnnotated(") => Self::AbseilCondition,
                    Some(_) => Self::Abseil,
                    None => Self::Other,
                }
            })
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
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
    fn of(symbol: &[u8]) -> Option<Method> {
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
}

/// Room for the methods of a dozen copies of the library.
const STUBS: usize = 256;
const STUB_BYTES: usize = 11;

/// The address of the function that each stub stands in for, and what it does.
static TARGETS: [OnceLock<(u64, Method)>; STUBS] = [const { OnceLock::new() }; _];

/// Each stub goes on to [`call_method`] with its own number. The jump is spelt out so that all are equally long.
#[unsafe(naked)]
extern "C" fn stubs() {
    std::arch::naked_asm!(
        ".cfi_startproc", ".set .Lstub, 0",
        ".rept {count}", "mov r9d, offset .Lstub", ".byte 0xe9", ".long 2f - . - 4", ".set .Lstub, .Lstub + 1", ".endr",
        "2:", "movq xmm0, rsp", "jmp {target}", ".cfi_endproc",
        count = const STUBS, target = sym call_method,
    )
}

unsafe extern "C-unwind" fn call_method(a: u64, b: u64, c: u64, d: u64, e: u64, stub: usize, caller: Caller) -> u64 {
    let (&(function, method), arguments, pc) = (TARGETS[stub].wait(), [a, b, c, d, e], caller.pc());
    let mutex = match method {
        // SAFETY: the method is about to read the same word.
        Method::Release => unsafe { *(a as *const u64) },
        Method::Wait { mutex } => arguments[mutex],
        _ => a,
    };
    // One method may pass the work on to another.
    let is_outermost = gate::peek(|context| context.ignoring().is_in_lock()) != Some(true);
    is_outermost.then(|| gate::enter(|context| method.before(mutex, context, pc)));
    // SAFETY: they are the program's own arguments, and no method has more, or any in a vector register.
    let result = unsafe { std::mem::transmute::<u64, AnyFunction>(function)(a, b, c, d, e) };
    is_outermost.then(|| gate::enter(|context| method.after(mutex, arguments, result, context, pc)));
    result
}

fn stub_for(target: (u64, Method)) -> Option<u64> {
    let index = TARGETS.iter().position(|known| *known.get_or_init(|| target) == target)?;
    Some((stubs as *const () as usize + index * STUB_BYTES) as u64)
}

/// False if the calls cannot be redirected.
fn redirect(import: &Import, method: Method, definitions: &[(&[u8], u64)]) -> bool {
    let candidates: Vec<u64> = definitions.iter().filter(|it| it.0 == import.name).map(|it| it.1).collect();
    let function = match candidates[..] {
        _ if candidates.contains(&import.target()) => import.target(),
        // It is a stub already, or leads to another entry that is redirected.
        _ if !import.is_lazy
            || import.target().wrapping_sub(stubs as *const () as u64) < (STUBS * STUB_BYTES) as u64 =>
        {
            return true;
        }
        [only] => only,
        // Without a candidate it is an inline function, whose own calls are redirected.
        _ => return candidates.is_empty(),
    };
    // SAFETY: the stub calls the function that the loader has chosen, or the only one that it could.
    stub_for((function, method)).is_some_and(|stub| unsafe { import.redirect(stub) })
}

/// Redirects the calls of the modules that are new. It is for constructors, during which the loader stands still.
pub fn redirect_calls() {
    static SEEN: Mutex<(Changes, BTreeSet<usize>)> = Mutex::new(((0, 0), BTreeSet::new()));
    gate::aside(|| {
        let monitor = process::monitor().filter(|monitor| !monitor.is_stopped())?;
        // After a fork its holder may be gone.
        let (known, seen) = &mut *SEEN.try_lock().ok()?;
        // SAFETY: a constructor is running.
        let (changes, modules) = unsafe { imports::modules(*known) };
        if std::mem::replace(known, changes).1 != changes.1 {
            seen.clear();
        }
        let mut definitions = None;
        for import in modules.iter().filter(|module| seen.insert(module.identity())).flat_map(Tables::imports) {
            let Some(method) = Method::of(import.name) else { continue };
            let definitions: &Vec<_> = definitions.get_or_insert_with(|| {
                modules.iter().flat_map(Tables::exports).filter(|it| Method::of(it.0).is_some()).collect()
            });
            if !redirect(&import, method, definitions) {
                monitor.warn(
                    "some calls of absl::Mutex could not be intercepted, so its holds are not checked; build abseil \
                     with `aerodrome c++`",
                );
            }
        }
        Some(())
    });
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
