//! What a function does, as far as its name tells.

use super::binary::Function;
use crate::config::plain_name;
use crate::front::symbols::{demangle, is_library_function};

const FAILURES: [&str; 8] = [
    "abort",
    "__assert",
    "__stack_chk_fail",
    "__ubsan_handle_",
    "std::terminate",
    "std::__throw_",
    "std::__glibcxx_assert_fail",
    "core::panicking::",
];
const EXITS: [&str; 7] = ["exit", "_exit", "pthread_exit", "longjmp", "__cxa_throw", "__cxa_rethrow", "_Unwind_Resume"];
const COPIES: [&str; 7] = ["memcpy", "memmove", "mempcpy", "strcpy", "stpcpy", "strncpy", "stpncpy"];
const COMPARISONS: [&str; 9] =
    ["memcmp", "bcmp", "strcmp", "strncmp", "strcasecmp", "strncasecmp", "compare", "operator==", "operator!="];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Callee {
    /// Announces a read of this many bytes or, without a size, of as many as its second argument says.
    ReadHook(Option<u64>),
    WriteHook,
    AtomicLoad,
    AtomicStore,
    AtomicUpdate,
    CompareExchange {
        expected_by_pointer: bool,
    },
    OtherHook,
    /// Reports a broken assumption, and does not return.
    Failure,
    /// Does not return either, but a correct program may choose to call it.
    Exit,
    /// Fills what its first argument points to, as `memcpy` does.
    Copy,
    Comparison,
    Constructor,
    Destructor,
    Other,
}

impl Callee {
    pub fn of(function: Option<&Function>) -> Callee {
        let Some(function) = function else { return Callee::Other };
        let symbol = function.symbol.trim_start_matches("__wrap_");
        if let Some(hook) = symbol.strip_prefix("__tsan_") {
            return Callee::of_hook(hook);
        }
        let name = plain_name(&demangle(symbol));
        let mut parts = name.rsplit("::");
        let (last, class) = (parts.next().unwrap_or_default(), parts.next());
        // Only the reserved names are prefixes: `abort_transaction` returns.
        let is_failure = |&failure: &&str| name == failure || failure != "abort" && name.starts_with(failure);
        match last {
            _ if FAILURES.iter().any(is_failure) => Callee::Failure,
            _ if EXITS.contains(&&*name) => Callee::Exit,
            _ if COPIES.contains(&name.trim_start_matches("__").trim_end_matches("_chk")) => Callee::Copy,
            _ if COMPARISONS.contains(&last) => Callee::Comparison,
            _ if class == Some(last) => Callee::Constructor,
            _ if last.starts_with('~') => Callee::Destructor,
            _ => Callee::Other,
        }
    }

    fn of_hook(hook: &str) -> Callee {
        if let Some((_, operation)) = hook.strip_prefix("atomic").and_then(|rest| rest.split_once('_')) {
            return match operation {
                "load" => Callee::AtomicLoad,
                "store" => Callee::AtomicStore,
                "thread_fence" | "signal_fence" => Callee::OtherHook,
                "compare_exchange_val" => Callee::CompareExchange { expected_by_pointer: false },
                _ if operation.starts_with("compare") => Callee::CompareExchange { expected_by_pointer: true },
                _ => Callee::AtomicUpdate,
            };
        }
        match hook.trim_start_matches("unaligned_").trim_start_matches("volatile_") {
            "vptr_read" => Callee::ReadHook(Some(8)),
            "memcpy" | "memmove" => Callee::Copy,
            read if read.starts_with("read") => {
                Callee::ReadHook(read.trim_start_matches(|c: char| !c.is_ascii_digit()).parse().ok())
            }
            write if write.starts_with("write") => Callee::WriteHook,
            _ => Callee::OtherHook,
        }
    }
}

pub fn is_in_standard_library(function: &Function) -> bool {
    is_library_function(&demangle(&function.symbol))
}
