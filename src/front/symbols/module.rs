//! One executable or library: its symbol table, and its debug information once a report needs that.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};

use object::read::elf::ElfFile64;
use object::{Object, ObjectSection, ObjectSymbol, SymbolKind};

use super::debug_info::{ASYNC_BODY, DebugInfo};
use super::locals::Activation;
use super::lock_wrappers::LockWrappers;
use super::{Loaded, demangle, is_library_function};
use crate::report::Frame;
use crate::sync::lock;

pub type Elf = ElfFile64<'static, object::LittleEndian>;

const LIBRARY_SOURCES: [&str; 6] =
    ["/usr/include/", "/include/c++/", "/lib/gcc/", "/rustc/", "/rust/deps/", "/rustlib/src/"];
const LIBRARY_MODULES: [&str; 7] =
    ["libgomp.so", "libomp.so", "libc.so", "libstdc++.so", "libc++", "libgcc_s.so", "ld-linux"];

struct Symbol {
    address: u64,
    size: u64,
    name: &'static str,
    is_function: bool,
}

type LazyDebugInfo = LazyLock<Option<Mutex<DebugInfo>>, Box<dyn FnOnce() -> Option<Mutex<DebugInfo>> + Send>>;

pub struct Module {
    loaded_as: PathBuf,
    pub path: PathBuf,
    is_library: bool,
    bias: u64,
    /// Sorted by address.
    symbols: Vec<Symbol>,
    /// Whether it has more symbols than the exported ones.
    pub has_symbol_table: bool,
    /// Whether any part of it is.
    pub is_built_by_clang: bool,
    may_have_async_functions: bool,
    debug_info: LazyDebugInfo,
    lock_wrappers: Mutex<Option<LockWrappers>>,
}

/// Maps a file for the rest of the run.
fn open(path: &Path) -> Option<Elf> {
    // SAFETY: the file is being executed, or is its debug file; tools replace such files, and do not write into them.
    let bytes = unsafe { memmap2::Mmap::map(&File::open(path).ok()?) }.ok()?;
    Elf::parse(&Box::leak(Box::new(bytes))[..]).ok()
}

/// The file that a distribution's debug package, or `objcopy --add-gnu-debuglink`, keeps beside a stripped one.
fn open_debug_file(elf: &Elf, path: &Path) -> Option<Elf> {
    let id = elf.build_id().ok().flatten();
    let by_id = id.and_then(|id| {
        let hex: String = id.iter().map(|byte| format!("{byte:02x}")).collect();
        let (folder, file) = hex.split_at_checked(2)?;
        open(Path::new(&format!("/usr/lib/debug/.build-id/{folder}/{file}.debug")))
    });
    let by_link = || open(&path.with_file_name(str::from_utf8(elf.gnu_debuglink().ok()??.0).ok()?));
    by_id.or_else(by_link).filter(|debug| debug.build_id().ok().flatten() == id)
}

fn mentions(elf: &Elf, section: &str, text: &str) -> bool {
    let strings = elf.section_by_name(section).and_then(|section| section.data().ok()).unwrap_or_default();
    String::from_utf8_lossy(strings).contains(text)
}

/// What could be calls in `code`, directly or through the GOT: where each returns to, and its target.
fn calls(code: &[u8]) -> impl Iterator<Item = (u64, u64)> {
    code.windows(6).filter(|bytes| matches!(bytes, [_, 0xe8, ..] | [0xff, 0x15, ..])).map(|bytes| {
        let (returns_to, distance) = (bytes.as_ptr_range().end as u64, [bytes[2], bytes[3], bytes[4], bytes[5]]);
        (returns_to, returns_to.wrapping_add_signed(i32::from_le_bytes(distance).into()))
    })
}

impl Module {
    pub fn read(loaded: &Loaded) -> Module {
        let path = loaded.path();
        let elf = open(&path).map(|elf| match elf.section_by_name(".debug_info") {
            None => open_debug_file(&elf, &path).unwrap_or(elf),
            Some(_) => elf,
        });
        let all = elf.iter().flat_map(|elf| elf.symbols().chain(elf.dynamic_symbols()));
        let mut symbols: Vec<Symbol> = all
            .filter(|symbol| symbol.is_definition() && symbol.size() > 0)
            .filter_map(|symbol| {
                let is_function = symbol.kind() == SymbolKind::Text;
                Some(Symbol { address: symbol.address(), size: symbol.size(), name: symbol.name().ok()?, is_function })
            })
            .collect();
        symbols.sort_by_key(|symbol| symbol.address);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_library = LIBRARY_MODULES.iter().any(|library| name.starts_with(library));
        Module {
            loaded_as: loaded.name().into(),
            path,
            is_library,
            bias: loaded.bias,
            symbols,
            has_symbol_table: elf.as_ref().is_some_and(|elf| elf.symbol_table().is_some()),
            is_built_by_clang: elf.as_ref().is_some_and(|elf| mentions(elf, ".comment", "clang version")),
            may_have_async_functions: elf.as_ref().is_some_and(|elf| {
                mentions(elf, ".comment", "rustc version") && mentions(elf, ".debug_str", ASYNC_BODY)
            }),
            lock_wrappers: Mutex::default(),
            // Lines in libc tell a user nothing, and reading them takes some 50 MB.
            debug_info: LazyLock::new(Box::new(move || DebugInfo::read(&elf.filter(|_| !is_library)?).map(Mutex::new))),
        }
    }

    pub fn is(&self, loaded: &Loaded) -> bool {
        self.loaded_as == loaded.name()
    }

    fn file_name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The symbols that cover an address of the file. There are several where a function has aliases.
    fn symbols_at(&self, offset: u64) -> impl Iterator<Item = &Symbol> {
        let before = &self.symbols[..self.symbols.partition_point(|symbol| symbol.address <= offset)];
        before.iter().rev().take_while(move |symbol| offset - symbol.address < symbol.size)
    }

    /// The names of the function whose code holds `address`.
    pub fn function_names(&self, address: u64) -> impl Iterator<Item = String> {
        self.symbols_at(address - self.bias).map(|symbol| demangle(symbol.name))
    }

    fn code(&self, function: &Symbol) -> &[u8] {
        // SAFETY: symbols give the extents of code, which is readable while its module is loaded.
        unsafe { std::slice::from_raw_parts((function.address + self.bias) as *const u8, function.size as usize) }
    }

    /// The mangled name and the machine code of the function that holds `address`.
    pub fn function_at(&self, address: u64) -> Option<(&str, &[u8])> {
        let function = self.symbols_at(address.checked_sub(self.bias)?).find(|symbol| symbol.is_function)?;
        Some((function.name, self.code(function)))
    }

    /// The mangled name and the machine code of each function.
    pub fn functions(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.symbols.iter().filter(|symbol| symbol.is_function).map(|symbol| (symbol.name, self.code(symbol)))
    }

    /// A test of whether some code calls what the call returning to `hook` calls.
    pub fn hook_finder(&self, hook: u64) -> impl Fn(&[u8]) -> bool {
        let here = self.symbols_at(hook - self.bias).next();
        let target = here.and_then(|symbol| calls(self.code(symbol)).find(|&(returns_to, _)| returns_to == hook));
        // With an unusual code model the hook's call is not found, and every function gets the benefit of the doubt.
        move |code| target.is_none_or(|(_, target)| calls(code).any(|call| call.1 == target))
    }

    /// The names of the functions that `wanted` picks and that have the same hook as the one returning to `hook`.
    pub fn functions_with_hook(&self, hook: u64, wanted: impl Fn(&str) -> bool) -> Vec<String> {
        let (has_hook, functions) =
            (self.hook_finder(hook), self.functions().map(|(name, code)| (demangle(name), code)));
        functions.filter(|(name, code)| wanted(name) && has_hook(code)).map(|(name, _)| name).collect()
    }

    /// The names of the functions that were inlined somewhere.
    pub fn inlined_functions(&self) -> Vec<String> {
        self.debug_info.as_ref().map(|info| lock(info).inlined_functions()).unwrap_or_default()
    }

    /// The names of Rust's `async` functions.
    pub fn async_functions(&self) -> Vec<String> {
        let info = self.may_have_async_functions.then(|| self.debug_info.as_ref()).flatten();
        info.map(|info| lock(info).async_functions()).unwrap_or_default()
    }

    /// The frames of the code at `address`, innermost first.
    pub fn frames(&self, address: u64) -> Vec<Frame> {
        let mut frames = self.bare_frames(address);
        if frames.iter().any(|frame| !frame.library) {
            let mut wrappers = lock(&self.lock_wrappers);
            let wrappers = wrappers.get_or_insert_with(|| LockWrappers::new(open(&self.path), self.bias));
            wrappers.mark(self, address, &mut frames);
        }
        frames
    }

    /// The same, with no lock wrapper marked.
    pub(super) fn bare_frames(&self, address: u64) -> Vec<Frame> {
        let offset = address - self.bias;
        let mut frames = self.debug_info.as_ref().map(|info| lock(info).frames(offset)).unwrap_or_default();
        if frames.is_empty() {
            frames.push(Frame::default());
        }
        // Only the symbol table has the full name of a function with internal linkage.
        if let (Some(outermost), Some(name)) = (frames.last_mut(), self.function_names(address).next()) {
            outermost.function = Some(name);
        }
        for frame in &mut frames {
            frame.module = Some((self.path.to_string_lossy().into_owned(), offset));
            frame.library = self.is_library
                || frame.function.as_deref().is_some_and(is_library_function)
                || frame.file.as_ref().is_some_and(|file| LIBRARY_SOURCES.iter().any(|part| file.contains(part)));
        }
        frames
    }

    /// The type and field at `address`, as this module's static variables and its `activations` know them.
    pub(super) fn object_name(&self, address: u64, activations: &[Activation]) -> Option<String> {
        lock(self.debug_info.as_ref()?).object_name(address, activations, self.bias)
    }

    /// Gives `visit` the names that [`Module::object_name`] could find.
    pub fn for_each_field(&self, visit: impl FnMut(&str)) {
        self.debug_info.as_ref().inspect(|info| lock(info).for_each_field(visit));
    }

    /// The name of the static variable at `address`, down to its field or element.
    pub fn variable(&self, address: u64) -> String {
        let offset = address - self.bias;
        let Some(symbol) = self.symbols_at(offset).next() else { return format!("{}+{offset:#x}", self.file_name()) };
        let within = offset - symbol.address;
        let part = self.debug_info.as_ref().and_then(|info| lock(info).variable_part(symbol.address, within));
        let part = part.unwrap_or_else(|| if within == 0 { String::new() } else { format!("+{within}") });
        demangle(symbol.name) + &part
    }
}
