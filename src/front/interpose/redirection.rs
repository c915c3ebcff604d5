//! Intercepts the calls to shared libraries that we cannot stand in for by exporting their names: abseil, and the
//! OpenMP runtimes. Each caller's entry in its [import table](super::imports) is pointed at a numbered stub.

use std::collections::BTreeSet;
use std::sync::{Mutex, OnceLock};

use super::imports::{self, Changes, Import, Tables};
use super::{abseil, openmp};
use crate::front::native::caller::Caller;
use crate::front::native::process;

/// How many integer arguments are passed in registers.
const IN_REGISTERS: usize = 6;
/// `GOMP_task` has the most.
pub type Arguments = [u64; 10];
type AnyFunction = unsafe extern "C-unwind" fn(u64, u64, u64, u64, u64, u64, u64, u64, u64, u64) -> u64;

#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Abseil(abseil::Method),
    OpenMp(openmp::Function),
}

impl Meaning {
    fn of(symbol: &[u8]) -> Option<Meaning> {
        abseil::Method::of(symbol).map(Meaning::Abseil).or_else(|| openmp::Function::of(symbol).map(Meaning::OpenMp))
    }

    fn warning_if_missed(self) -> &'static str {
        match self {
            Meaning::Abseil(_) => {
                "some calls of absl::Mutex could not be intercepted, so its holds are not checked; build abseil with \
                 `aerodrome c++`"
            }
            Meaning::OpenMp(_) => {
                "some calls to the OpenMP runtime could not be intercepted, so its locks may not be checked; load only \
                 one OpenMP runtime, or link with -Wl,-z,now"
            }
        }
    }
}

/// A call that the program has made to such a library.
#[derive(Clone, Copy)]
pub struct Redirected {
    function: u64,
    /// Those that come on the stack are there only after [`Redirected::with_stack_arguments`].
    pub arguments: Arguments,
    pub caller: Caller,
}

impl Redirected {
    /// # Safety
    /// The function takes some arguments on the stack. If it takes fewer than four, the rest are words of its caller.
    pub unsafe fn with_stack_arguments(mut self) -> Redirected {
        // SAFETY: by the caller's promise.
        let words = unsafe { *(self.caller.stack() as *const [u64; 4]) };
        self.arguments[IN_REGISTERS..].copy_from_slice(&words);
        self
    }

    /// # Safety
    /// The arguments suit the function, as the program's own do.
    pub unsafe fn perform(&self) -> u64 {
        let [a, b, c, d, e, f, g, h, i, j] = self.arguments;
        // SAFETY: no such function takes a floating-point argument, and those beyond its own are ignored.
        unsafe { std::mem::transmute::<u64, AnyFunction>(self.function)(a, b, c, d, e, f, g, h, i, j) }
    }
}

/// Room for the functions of a dozen copies of a library.
const STUBS: usize = 256;
const STUB_BYTES: usize = 11;

/// The address of the function that each stub stands in for, and what it does.
static TARGETS: [OnceLock<(u64, Meaning)>; STUBS] = [const { OnceLock::new() }; _];

/// Each stub goes on to [`dispatch`] with its own number. The jump is spelt out so that all are equally long.
#[unsafe(naked)]
extern "C" fn stubs() {
    std::arch::naked_asm!(
        ".cfi_startproc", ".set .Lstub, 0",
        ".rept {count}", "mov r11d, offset .Lstub", ".byte 0xe9", ".long 2f - . - 4", ".set .Lstub, .Lstub + 1", ".endr",
        "2:", "movq xmm0, rsp", "movq xmm1, r11", "jmp {target}", ".cfi_endproc",
        count = const STUBS, target = sym dispatch,
    )
}

/// The stub's number comes in a vector register, like the caller, since the others are taken.
unsafe extern "C-unwind" fn dispatch(a: u64, b: u64, c: u64, d: u64, e: u64, f: u64, caller: Caller, stub: f64) -> u64 {
    let &(function, meaning) = TARGETS[stub.to_bits() as usize].wait();
    let call = Redirected { function, arguments: [a, b, c, d, e, f, 0, 0, 0, 0], caller };
    // SAFETY: the program has made this call, to a function of that meaning.
    unsafe {
        match meaning {
            Meaning::Abseil(method) => method.call(call),
            Meaning::OpenMp(function) => function.call(call),
        }
    }
}

fn stub_for(target: (u64, Meaning)) -> Option<u64> {
    let index = TARGETS.iter().position(|known| *known.get_or_init(|| target) == target)?;
    Some((stubs as *const () as usize + index * STUB_BYTES) as u64)
}

/// False if the calls cannot be redirected.
fn redirect(import: &Import, meaning: Meaning, definitions: &[(&[u8], u64)]) -> bool {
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
    stub_for((function, meaning)).is_some_and(|stub| unsafe { import.redirect(stub) })
}

/// Redirects the calls of the modules that are new. It is for constructors, during which the loader stands still.
pub fn redirect_calls() {
    static SEEN: Mutex<(Changes, BTreeSet<usize>)> = Mutex::new(((0, 0), BTreeSet::new()));
    process::aside(|| {
        let monitor = process::monitor().filter(|monitor| !monitor.is_stopped())?;
        // After a fork its holder may be gone.
        let (known, seen) = &mut *SEEN.try_lock().ok()?;
        // SAFETY: a constructor is running.
        let (changes, modules) = unsafe { imports::modules(*known) };
        if std::mem::replace(known, changes).1 != changes.1 {
            seen.clear();
        }
        let mut definitions = None;
        for module in modules.iter().filter(|module| seen.insert(module.identity())) {
            if openmp::is_llvm_runtime(module) {
                openmp::hide_pthread_calls(module);
                continue;
            }
            for import in module.imports() {
                let Some(meaning) = Meaning::of(import.name) else { continue };
                let definitions: &Vec<_> = definitions.get_or_insert_with(|| {
                    modules.iter().flat_map(Tables::exports).filter(|it| Meaning::of(it.0).is_some()).collect()
                });
                if !redirect(&import, meaning, definitions) {
                    monitor.warn(meaning.warning_if_missed());
                }
            }
        }
        Some(())
    });
}
