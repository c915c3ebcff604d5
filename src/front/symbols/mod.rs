//! Names for the addresses of this process, from its ELF symbols and DWARF. All of it belongs in the shelter.

mod debug_info;
mod loader;
mod module;
mod unwind;
mod variables;

use std::sync::Arc;

pub use loader::Loaded;
pub use module::Module;
use rustc_hash::FxHashMap;
pub use unwind::{Registers, Unwinder, UnwoundCall, read_word, stack_from};

use crate::config::plain_name;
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
}

/// A symbol as its author wrote it, without the suffix of a compiler's clone, such as `.constprop.0`.
pub fn demangle(symbol: &str) -> String {
    if let Ok(name) = rustc_demangle::try_demangle(symbol).map(|name| format!("{name:#}"))
        && !symbol.contains(&name)
        && (symbol.starts_with("_R") || symbol.contains("17h"))
    {
        return name;
    }
    let symbol = symbol.split(['.', '@']).next().filter(|stem| !stem.is_empty()).unwrap_or(symbol);
    // The demangler would also take a C function called `f` for the type `float`.
    let parsed = symbol.starts_with("_Z").then(|| cpp_demangle::Symbol::new(symbol).ok()).flatten();
    parsed.and_then(|parsed| parsed.demangle(&Default::default()).ok()).unwrap_or_else(|| symbol.into())
}

/// Whether a function belongs to the standard library of C++ or Rust, to abseil, or to our own wrappers.
pub fn is_library_function(name: &str) -> bool {
    const PREFIXES: [&str; 9] =
        ["std::", "absl::", "__gnu_cxx::", "__gthread_", "__glibcxx_", "__cxx", "core::", "alloc::", "aerodrome::"];
    let plain = plain_name(name.trim_start_matches('<'));
    PREFIXES.iter().any(|prefix| plain.starts_with(prefix))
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
}
