//! The start and the end of the process, and of the libraries in it.

use std::ffi::{c_int, c_void};
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::Relaxed;

use super::call::{Call, status};
use super::functions;
use crate::front::native::{exit, process, startup, threads};
use crate::front::symbols::Loaded;

constructor!(start());
interpose!(_exit, _Exit => |call| exit::exit_now(exit::final_status(status(call.subject()))));
interpose!(quick_exit => |call| {
    QUICK_STATUS.store(status(call.subject()), Relaxed);
    call.perform()
});
interpose!(dlclose => close_library);

/// What `quick_exit` was called with.
static QUICK_STATUS: AtomicI32 = AtomicI32::new(0);

unsafe extern "C" {
    fn at_quick_exit(handler: extern "C" fn()) -> c_int;
}

/// It is registered before the program's handlers, so it runs after any violation of theirs.
extern "C" fn after_quick_exit() {
    let status = QUICK_STATUS.load(Relaxed);
    let ours = exit::final_status(status);
    if ours != status {
        exit::exit_now(ours);
    }
}

fn start() {
    startup::start();
    // SAFETY: the handler stays loaded, because the library is linked with `-z nodelete`.
    unsafe { at_quick_exit(after_quick_exit) };
    threads::adopt(None);
    if process::monitor().is_some_and(|monitor| monitor.is_hunting()) {
        super::stuck::listen();
    }
    if process::monitor().is_some_and(|monitor| monitor.options().provoke) {
        super::signals::watch_crashes();
    }
    // SAFETY: the name is a C string.
    let create = unsafe { libc::dlsym(libc::RTLD_DEFAULT, c"pthread_create".as_ptr()) };
    let module_of = |address: *const c_void| Loaded::at(address as u64).map(|module| module.start);
    if module_of(create) == module_of(libc::getpid as *const c_void) {
        process::stop(
            "the runtime was loaded after libc, where it sees no locks, threads or frees; start the program with \
             `aerodrome run`, or link it with `aerodrome cc`",
        );
    }
    super::redirection::redirect_calls();
}

/// Another library may be loaded where this one was.
fn close_library(call: Call) -> u64 {
    // SAFETY: the program is about to close this handle.
    let module = unsafe { Loaded::by_handle(call.subject()) };
    let result = call.perform();
    if let Some(module) = module.filter(|module| Loaded::at(module.start).is_none()) {
        functions::forget_all();
        call.note(|context, _| context.forget(module.start, module.end - module.start));
    }
    result
}
