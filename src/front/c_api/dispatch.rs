//! Carries out a call of the C API, in the one runtime of the process.
//!
//! A program that links the plain library, even statically, may also have the interposing runtime loaded. The plain
//! copy then hands every call to that one.

use std::ffi::{CStr, c_char};

use crate::engine::access::{Label, Op};
use crate::front::native::caller::{Caller, with_caller};
use crate::front::native::context::Context;
use crate::front::native::gate::gate;
use crate::front::native::{callback, entry, exit, fibers, process, startup, threads};
use crate::monitor::RegionKind;

/// The numbers pass between copies of the library, which may be of different releases: only add at the end.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Call {
    Begin,
    End,
    Read,
    Write,
    Acquire,
    AcquireShared,
    Release,
    Signal,
    Await,
    Fork,
    Start,
    Join,
    Forget,
    Name,
    FiberCreate,
    FiberSwitch,
    FiberDestroy,
    ViolationCount,
    SetCallback,
    BeginWithLength,
    Provoke,
}

#[cfg(feature = "interpose")]
impl Call {
    const LAST: Call = Call::Provoke;
}

/// Makes a call on behalf of the function that calls this.
///
/// # Safety
/// The arguments are as [`dispatch`] takes them for `call`.
#[unsafe(naked)]
pub unsafe extern "C" fn call(first: u64, second: u64, third: u64, call: Call) -> u64 {
    with_caller!(dispatch)
}

/// The interposing runtime's own [`dispatch`], if this is the plain library and that runtime is loaded.
#[cfg(not(feature = "interpose"))]
fn host() -> Option<unsafe extern "C" fn(u64, u64, u64, Call, Caller) -> u64> {
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::Relaxed;

    const UNKNOWN: usize = usize::MAX;
    // Not a once-lock: `dlsym` takes the loader's lock, whose holder may be running a constructor that calls us.
    static HOST: AtomicUsize = AtomicUsize::new(UNKNOWN);
    // SAFETY: the symbol, if there is one, is the function below. A failed look-up must leave no error behind.
    unsafe {
        if HOST.load(Relaxed) == UNKNOWN && !gate().is_inside() {
            process::aside(|| {
                HOST.store(libc::dlsym(libc::RTLD_DEFAULT, c"__aerodrome_dispatch".as_ptr()) as usize, Relaxed);
                libc::dlerror();
            });
        }
        std::mem::transmute(Some(HOST.load(Relaxed)).filter(|&host| host != UNKNOWN).unwrap_or(0))
    }
}

/// # Safety
/// The arguments are as the function of `call` documents them.
#[cfg(feature = "interpose")]
#[unsafe(no_mangle)]
unsafe extern "C" fn __aerodrome_dispatch(first: u64, second: u64, third: u64, call: u32, caller: Caller) -> u64 {
    if call > Call::LAST as u32 {
        process::warn("the program links a later release of AeroDrome, some of whose calls were not checked");
        return 0;
    }
    // SAFETY: the number is a call's, and the rest is the caller's promise.
    unsafe { dispatch(first, second, third, std::mem::transmute::<u32, Call>(call), caller) }
}

/// # Safety
/// The arguments are as the function of `call` documents them. The others are ignored.
pub unsafe extern "C" fn dispatch(first: u64, second: u64, third: u64, call: Call, caller: Caller) -> u64 {
    #[cfg(not(feature = "interpose"))]
    if let Some(host) = host() {
        // SAFETY: by the caller's promise.
        return unsafe { host(first, second, third, call, caller) };
    }
    if gate().is_inside() {
        exit::note_skipped_call();
        return 0;
    }
    startup::start();
    let pc = caller.pc();
    // SAFETY: by the caller's promise.
    unsafe {
        match call {
            Call::Begin => begin(text(first), pc),
            Call::BeginWithLength => begin(Some(std::slice::from_raw_parts(first as *const u8, second as usize)), pc),
            Call::End => end(pc),
            Call::Provoke => on(|context| context.provoke(first, pc)),
            Call::Read => access(Op::Read, first, second, pc),
            Call::Write => access(Op::Write, first, second, pc),
            Call::Acquire => on(|context| context.acquire(first, false, pc)),
            Call::AcquireShared => on(|context| context.acquire(first, true, pc)),
            Call::Release => on(|context| context.release(first, pc)),
            Call::Signal => on(|context| context.synchronise(Op::Signal, first, pc)),
            Call::Await => on(|context| context.synchronise(Op::Await, first, pc)),
            Call::Fork => return entry::enter(|context| context.fork(pc)).unwrap_or(0),
            Call::Start => {
                threads::adopt(Some(first));
                on(|context| context.start_as(first, pc));
            }
            Call::Join => on(|context| context.join(first, pc)),
            Call::Forget => on(|context| context.forget(first, second)),
            Call::Name => {
                on(|it| it.name_object(first, second, &String::from_utf8_lossy(text(third).unwrap_or_default())))
            }
            Call::FiberCreate => return fibers::create(pc) as u64,
            Call::FiberSwitch => fibers::switch_to(first as *mut Context),
            Call::FiberDestroy => fibers::destroy(first as *mut Context),
            Call::ViolationCount => return violation_count(),
            Call::SetCallback => {
                callback::set(std::mem::transmute::<u64, Option<callback::Callback>>(first), second as usize)
            }
        }
    }
    0
}

/// # Safety
/// `pointer` is null, or a C string that outlives the result.
unsafe fn text<'a>(pointer: u64) -> Option<&'a [u8]> {
    // SAFETY: by the caller's promise.
    (pointer != 0).then(|| unsafe { CStr::from_ptr(pointer as *const c_char) }.to_bytes())
}

#[inline(always)]
fn on(event: impl FnOnce(&mut Context)) {
    entry::enter(event);
}

fn begin(name: Option<&[u8]>, pc: u64) {
    on(|context| {
        let label = name.filter(|name| !name.is_empty()).map_or(Label::UNNAMED, |name| context.label(name));
        context.begin(RegionKind::Explicit, label, pc);
    });
}

fn end(pc: u64) {
    if entry::enter(|context| context.end(RegionKind::Explicit, pc)) == Some(false) {
        process::warn("ae_end was called without an ae_begin on the same thread, and was ignored");
    }
}

fn access(op: Op, address: u64, size: u64, pc: u64) {
    // A pause under the lock that guards the variable would only keep intruders out.
    let may_pause = |it: &Context| it.thread.is_provoked() && !it.thread.holds_any() && !it.thread.is_hunted();
    if entry::peek(|it| !may_pause(it) && it.thread.tracker.is_redundant(op, address, size)) != Some(true) {
        on(|context| {
            if may_pause(context) {
                context.provoke(address, pc);
            }
            let done = context.try_access(op, address, size, pc);
            if done != size {
                context.access(op, address.saturating_add(done), size - done, pc);
            }
        });
    }
}

fn violation_count() -> u64 {
    let count = || process::monitor().map(|monitor| monitor.with_reporter(|reporter| reporter.violations()));
    process::aside(count).flatten().unwrap_or(0)
}
