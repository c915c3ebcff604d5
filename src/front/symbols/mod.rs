//! Names for the addresses of this process, from its ELF symbols and DWARF. All of it belongs on the side stack.

mod debug_info;
mod loader;
mod locals;
mod lock_wrappers;
mod module;
mod objects;
mod unwind;
mod variables;

use std::sync::Arc;

pub use loader::Loaded;
pub use module::Module;
use rustc_hash::FxHashMap;
pub use unwind::{Registers, Unwinder, UnwoundCall, read_word, stack_from};

use self::locals::Activation;
use crate::config::{implemented_trait, plain_name, without_generics};
use crate::report::Frame;

/// The modules that have been read, by their load address.
#[derive(Default)]
pub struct Symbols(FxHashMap<u64, Arc<Module>>);

impl Symbols {
    /// The executable or library that holds `address`.
    pub fn module_at(&mut self, address: u64) -> Option<Arc<Module>> {
        let loaded = Loaded::at(address)?;
        if self.0.get(&loaded.start).is_none_or(|module| !module.is(&loaded)) {
            self.0.insert(loaded.start, Arc::new(Module::read(&loaded)));
        }
        self.0.get(&loaded.start).cloned()
    }

    /// The frames of the call that returns to `address`, innermost first.
    pub fn frames(&mut self, address: u64) -> Vec<Frame> {
        let call = address.wrapping_sub(1);
        self.module_at(call).map_or_else(|| vec![Frame::default()], |module| module.frames(call))
    }

    /// The type and field of the heap or stack object at `address`, as the current thread's functions know them, from
    /// the one that goes on at `pc` outwards.
    pub fn object_name(&mut self, address: u64, pc: u64) -> Option<String> {
        let mut activations = Activation::all_from(pc);
        let is_in = |loaded: &Loaded, address| (loaded.start..loaded.end).contains(&address);
        // The runtime's own frames know nothing of the program's types.
        let ours = Loaded::at(demangle as *const () as u64).filter(|_| cfg!(feature = "interpose"));
        activations.retain(|activation| !ours.as_ref().is_some_and(|ours| is_in(ours, activation.pc - 1)));
        while let Some(call) = activations.first().map(|innermost| innermost.pc - 1) {
            let loaded = Loaded::at(call)?;
            let in_module: Vec<_> = activations.extract_if(.., |it| is_in(&loaded, it.pc - 1)).collect();
            if let Some(name) = self.module_at(call)?.object_name(address, &in_module) {
                return Some(name);
            }
        }
        None
    }
}

/// Whether rustc has mangled `symbol`, in either of its ways. The older looks like C++, but ends with a hash.
pub fn is_rust(symbol: &str) -> bool {
    let is_hash = |end: &str| end.len() > 16 && end.bytes().take(16).all(|byte| byte.is_ascii_hexdigit());
    symbol.starts_with("_R") || symbol.match_indices("17h").any(|(at, _)| is_hash(&symbol[at + 3..]))
}

/// A symbol as its author wrote it, without the suffix of a compiler's clone, such as `.constprop.0`.
pub fn demangle(symbol: &str) -> String {
    if let Ok(name) = rustc_demangle::try_demangle(symbol).map(|name| format!("{name:#}"))
        && !symbol.contains(&name)
        && is_rust(symbol)
    {
        return if symbol.starts_with("_R") { without_generics(&name) } else { name };
    }
    let symbol = symbol.split(['.', '@']).next().filter(|stem| !stem.is_empty()).unwrap_or(symbol);
    // The demangler would also take a C function called `f` for the type `float`.
    symbol.starts_with("_Z").then(|| demangle_cxx(symbol)).flatten().unwrap_or_else(|| symbol.into())
}

/// The demangler gives up on some signatures, mostly those with `enable_if`. The name alone is better than nothing.
fn demangle_cxx(symbol: &str) -> Option<String> {
    let parsed = cpp_demangle::BorrowedSymbol::with_tail(symbol.as_bytes()).ok();
    let options = cpp_demangle::DemangleOptions::default();
    let whole = parsed.as_ref().filter(|(_, tail)| tail.is_empty()).and_then(|(it, _)| it.demangle(&options).ok());
    let name = || Some(plain_name(&parsed.as_ref()?.0.demangle(&options.no_params().no_return_type()).ok()?));
    whole.or_else(name).or_else(|| leading_names(symbol))
}

/// The namespaces and classes that a mangled name starts with, as far as its first template arguments.
fn leading_names(symbol: &str) -> Option<String> {
    let rest = symbol.trim_start_matches(['_', 'Z', 'N', 'K', 'L']);
    let (mut names, mut rest) = rest.strip_prefix("St").map_or((Vec::new(), rest), |rest| (vec!["std"], rest));
    loop {
        let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        let Some((name, after)) = digits.parse().ok().and_then(|length| after.split_at_checked(length)) else { break };
        names.push(name);
        rest = after;
    }
    (!names.is_empty()).then(|| names.join("::"))
}

/// Whether a function belongs to the standard library of C++ or Rust, to a library of locks, or to our own wrappers.
pub fn is_library_function(name: &str) -> bool {
    const CXX: [&str; 6] = ["std::", "absl::", "__gnu_cxx::", "__gthread_", "__glibcxx_", "__cxx"];
    const RUST: [&str; 11] = [
        "core::",
        "alloc::",
        "__rust_try",
        "hashbrown::",
        "test::assert_test_result",
        "lock_api::",
        "parking_lot::",
        "parking_lot_core::",
        "crossbeam_channel::",
        "aerodrome::",
        "aerodrome_harness::",
    ];
    let is_in_library = |path: &str| CXX.iter().chain(&RUST).any(|prefix| path.starts_with(prefix));
    // The user may implement a trait of theirs for a type of the library.
    is_in_library(&plain_name(name)) && implemented_trait(name).is_none_or(is_in_library)
}

#[cfg(test)]
mod tests {
    use super::demangle;

    #[test]
    fn clones_have_the_name_of_their_original() {
        assert_eq!(demangle("withdraw.constprop.0"), "withdraw");
        assert_eq!(demangle("f"), "f");
        assert_eq!(demangle("_ZN7Account8withdrawEl.isra.0"), "Account::withdraw(long)");
        assert_eq!(demangle("_ZN4bank7accountE"), "bank::account");
        assert_eq!(demangle("_ZN4bank8withdraw17h0123456789abcdefE"), "bank::withdraw");
    }

    #[test]
    fn a_signature_that_cannot_be_read_leaves_the_name() {
        let assignment = "_ZNSt8weak_ptrIiEaSIiEENSt9enable_ifIXsrSt13is_assignableIRSt10__weak_ptrIiLN9__gnu_cxx12_\
                          Lock_policyE2EERKSt10shared_ptrIT_EE5valueERS0_E4typeESD_";
        assert!(demangle(assignment).starts_with("std::weak_ptr::operator="), "{}", demangle(assignment));
        assert_eq!(demangle("_ZN4shop7AccountI?E8withdrawEv"), "shop::Account");
    }
}
