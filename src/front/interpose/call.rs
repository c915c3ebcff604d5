//! The two ways to export a function: in front of libc's, or as a hook of our own.

use std::ffi::{CStr, c_int};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::front::native::caller::Caller;
use crate::front::native::context::Context;
use crate::front::native::entry;
use crate::front::symbols::Loaded;

/// No function that we interpose has more arguments than this, or any that is not an integer or a pointer.
pub type Arguments = [u64; 5];
type AnyFunction = unsafe extern "C-unwind" fn(u64, u64, u64, u64, u64) -> u64;

/// The function that the program would have called without us.
pub struct Real {
    name: &'static CStr,
    address: AtomicUsize,
}

impl Real {
    pub const fn new(name_with_nul: &'static str) -> Real {
        let Ok(name) = CStr::from_bytes_with_nul(name_with_nul.as_bytes()) else { panic!("a name ends with one NUL") };
        Real { name, address: AtomicUsize::new(0) }
    }

    pub fn is_called(&self, name: &[u8]) -> bool {
        self.name.to_bytes() == name
    }

    pub fn is_resolved(&self) -> bool {
        self.address.load(Relaxed) != 0
    }

    #[inline]
    pub fn address(&self) -> usize {
        if self.is_resolved() { self.address.load(Relaxed) } else { self.resolve() }
    }

    /// A constructor calls this for each function, so that no later call needs the loader's lock or clears `dlerror`.
    #[cold]
    pub fn resolve(&self) -> usize {
        // SAFETY: the name and the version are C strings.
        let find = |scope| unsafe {
            match self.name.to_bytes().starts_with(b"pthread_cond_") && self.name != c"pthread_cond_clockwait" {
                // Of these there is also an older version, for condition variables of another layout.
                true => libc::dlvsym(scope, self.name.as_ptr(), c"GLIBC_2.3.2".as_ptr()),
                false => libc::dlsym(scope, self.name.as_ptr()),
            }
        };
        let mut address = find(libc::RTLD_NEXT);
        if address.is_null() {
            // The runtime may have been loaded after libc.
            let module_of = |address: u64| Loaded::at(address).map(|module| module.start);
            let (first, ours) = (find(libc::RTLD_DEFAULT), module_of(std::ptr::from_ref(self) as u64));
            address = if module_of(first as u64) == ours { address } else { first };
            // SAFETY: it only clears the error, which is not the program's.
            unsafe { libc::dlerror() };
        }
        self.address.store(address as usize, Relaxed);
        address as usize
    }

    /// # Safety
    /// The arguments must suit the function. Those beyond its own are ignored.
    #[inline]
    pub unsafe fn call(&self, [a, b, c, d, e]: Arguments) -> u64 {
        // SAFETY: glibc has every function that we name, and the ABI passes all these arguments in registers.
        unsafe { std::mem::transmute::<usize, AnyFunction>(self.address())(a, b, c, d, e) }
    }
}

/// A call that the program has made to libc.
#[derive(Clone, Copy)]
pub struct Call {
    pub real: &'static Real,
    arguments: Arguments,
    pub caller: Caller,
}

impl Call {
    /// # Safety
    /// The program passed `arguments` to the function `real`.
    #[inline]
    pub unsafe fn new(real: &'static Real, arguments: Arguments, caller: Caller) -> Call {
        Call { real, arguments, caller }
    }

    #[inline]
    pub fn arguments(&self) -> Arguments {
        self.arguments
    }

    /// The first argument: the lock, thread or memory that the call is about.
    #[inline]
    pub fn subject(&self) -> u64 {
        self.arguments[0]
    }

    /// Does what the program asked for.
    #[inline]
    pub fn perform(&self) -> u64 {
        // SAFETY: they are the program's own arguments.
        unsafe { self.real.call(self.arguments) }
    }

    /// Tells the runtime something, if the thread is watched. `event` also gets the caller's address.
    #[inline]
    pub fn note<T>(&self, event: impl FnOnce(&mut Context, u64) -> T) -> Option<T> {
        let pc = self.caller.pc();
        entry::enter(
            #[inline(always)]
            move |context| event(context, pc),
        )
    }
}

/// The result of a function that returns `int`.
#[inline]
pub fn status(result: u64) -> c_int {
    result as c_int
}

/// Exports `$body`, whose last parameter is a [`Caller`], under the name `$name`.
macro_rules! export {
    ($name:expr => $body:path) => {
        const _: () = {
            #[unsafe(naked)]
            #[unsafe(export_name = $name)]
            extern "C" fn trampoline() {
                $crate::front::native::caller::with_caller!($body)
            }
        };
    };
}

/// Exports functions that do nothing and return 0, whatever their arguments.
macro_rules! export_inert {
    ($($name:ident)+) => {
        export_inert!("" + $($name)+);
    };
    ($prefix:literal + $($name:ident)+) => {$(
        const _: () = {
            #[unsafe(export_name = concat!($prefix, stringify!($name)))]
            extern "C" fn inert() -> u64 {
                0
            }
        };
    )+};
}

/// Runs `$work` when the library is loaded.
macro_rules! constructor {
    ($work:expr) => {
        const _: () = {
            extern "C" fn construct() {
                _ = $work;
            }
            #[used]
            #[unsafe(link_section = ".init_array")]
            static CONSTRUCTOR: extern "C" fn() = construct;
        };
    };
}

/// Sends the program's calls of each libc function to `$handler`, a `fn(Call) -> u64`.
/// With `$prefix`, only the calls that the linker has renamed so.
macro_rules! interpose {
    ($($name:ident),+ => $handler:expr) => {
        interpose!("" + $($name),+ => $handler);
    };
    ($prefix:literal + $($name:ident),+ => $handler:expr) => {$(
        const _: () = {
            use $crate::front::interpose::call::{Call, Real};
            use $crate::front::native::caller::Caller;

            static REAL: Real = Real::new(concat!(stringify!($name), "\0"));
            constructor!(REAL.resolve());

            unsafe extern "C-unwind" fn body(a: u64, b: u64, c: u64, d: u64, e: u64, caller: Caller) -> u64 {
                let handler: fn(Call) -> u64 = $handler;
                // SAFETY: only the program calls this, as the function that it stands for.
                handler(unsafe { Call::new(&REAL, [a, b, c, d, e], caller) })
            }
            export!(concat!($prefix, stringify!($name)) => body);
        };
    )+};
}
