//! The tables through which loaded modules call each other's functions.
//!
//! Rewriting an entry intercepts a function whose name is not known in advance. Exporting the name would not do anyway:
//! the linker would take ours for the library's, and leave the library out.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, Release};

use libc::{Elf64_Sym, dl_phdr_info};
use object::elf;
use object::read::elf::GnuHashTable;

const PAGE_BYTES: u64 = 4096;

#[repr(C)]
struct Relocation {
    offset: u64,
    kind: u32,
    symbol: u32,
    addend: i64,
}

/// The dynamic section of a loaded module. It is valid until the module is unloaded.
pub struct Tables {
    bias: u64,
    /// Pairs of a tag and its value.
    entries: &'static [[u64; 2]],
    /// What the loader made read-only once it had filled it in.
    protected: Range<u64>,
    end: u64,
}

/// Where a module keeps the address of a function that it calls by name.
pub struct Import<'a> {
    pub name: &'static [u8],
    slot: &'static AtomicU64,
    /// Whether it serves only calls. The loader may then fill it in at the first.
    pub is_lazy: bool,
    module: &'a Tables,
}

/// How many modules have ever been loaded and unloaded.
pub type Changes = (u64, u64);

/// The loaded modules in the order of their loading, unless there has been no change since `known`.
///
/// # Safety
/// No module may be loaded or unloaded while the result is in use, as none is during a constructor.
pub unsafe fn modules(known: Changes) -> (Changes, Vec<Tables>) {
    type State = (Changes, Changes, Vec<Tables>);
    unsafe extern "C" fn visit(module: *mut dl_phdr_info, _: usize, state: *mut c_void) -> c_int {
        // SAFETY: the loader passes a module, and the state from below.
        let (module, (known, now, all)) = unsafe { (&*module, &mut *state.cast::<State>()) };
        *now = (module.dlpi_adds, module.dlpi_subs);
        if now != known {
            all.extend(Tables::of(module));
        }
        (now == known).into()
    }
    let mut state: State = (known, known, Vec::new());
    // SAFETY: `visit` takes the state for what it is.
    unsafe { libc::dl_iterate_phdr(Some(visit), (&raw mut state).cast()) };
    (state.1, state.2)
}

/// # Safety
/// A table of that many bytes is at `start`, or there are none.
unsafe fn table<T>(start: u64, bytes: u64) -> &'static [T] {
    // SAFETY: by the caller's promise.
    if bytes == 0 { &[] } else { unsafe { std::slice::from_raw_parts(start as _, bytes as usize / size_of::<T>()) } }
}

impl Tables {
    fn of(module: &dl_phdr_info) -> Option<Tables> {
        // SAFETY: the loader says how many headers there are.
        let headers = unsafe { std::slice::from_raw_parts(module.dlpi_phdr, module.dlpi_phnum.into()) };
        let bias = module.dlpi_addr;
        let segments = |kind| {
            let of_kind = headers.iter().filter(move |header| header.p_type == kind);
            of_kind.map(|header| (bias.wrapping_add(header.p_vaddr), header.p_memsz))
        };
        let (start, bytes) = segments(elf::PT_DYNAMIC).next()?;
        let pages = |(start, bytes): (u64, u64)| start & !(PAGE_BYTES - 1)..(start + bytes) & !(PAGE_BYTES - 1);
        Some(Tables {
            bias,
            // SAFETY: the loader has read this segment too.
            entries: unsafe { table(start, bytes) },
            protected: segments(elf::PT_GNU_RELRO).next().map_or(0..0, pages),
            end: segments(elf::PT_LOAD).map(|(start, bytes)| start + bytes).max()?,
        })
    }

    /// Tells it from the other loaded modules.
    pub fn identity(&self) -> usize {
        self.entries.as_ptr().addr()
    }

    fn value(&self, tag: u32) -> Option<u64> {
        let mut entries = self.entries.iter().take_while(|entry| entry[0] != u64::from(elf::DT_NULL));
        entries.find(|entry| entry[0] == u64::from(tag)).map(|entry| entry[1])
    }

    /// The loader has added the bias to these, unless the section is read-only.
    fn address(&self, tag: u32) -> Option<u64> {
        self.value(tag).map(|address| if address < self.bias { address.wrapping_add(self.bias) } else { address })
    }

    /// The symbol of each number, with its name.
    fn symbols(&self) -> Option<impl Fn(u32) -> (&'static Elf64_Sym, &'static CStr)> {
        let (symbols, names) = (self.address(elf::DT_SYMTAB)?, self.address(elf::DT_STRTAB)?);
        // SAFETY: the numbers come from the module's own tables, which the loader trusts too.
        Some(move |index| unsafe {
            let symbol = &*(symbols as *const Elf64_Sym).add(index as usize);
            (symbol, CStr::from_ptr((names + u64::from(symbol.st_name)) as *const c_char))
        })
    }

    pub fn imports(&self) -> impl Iterator<Item = Import<'_>> {
        let relocations = |start, bytes| -> &[Relocation] {
            // SAFETY: the two entries describe a table.
            self.address(start).zip(self.value(bytes)).map_or(&[], |(start, bytes)| unsafe { table(start, bytes) })
        };
        // Those that come first name no symbol, and a large program has millions.
        let named = relocations(elf::DT_RELA, elf::DT_RELASZ).iter();
        let named = named.skip(self.value(elf::DT_RELACOUNT).unwrap_or(0) as usize);
        let symbols = self.symbols();
        named.chain(relocations(elf::DT_JMPREL, elf::DT_PLTRELSZ)).filter_map(move |relocation| {
            let is_lazy = relocation.kind == elf::R_X86_64_JUMP_SLOT;
            (is_lazy || relocation.kind == elf::R_X86_64_GLOB_DAT).then_some(Import {
                name: symbols.as_ref()?(relocation.symbol).1.to_bytes(),
                // SAFETY: the loader writes an aligned word there, which others only read.
                slot: unsafe { AtomicU64::from_ptr(self.bias.wrapping_add(relocation.offset) as *mut u64) },
                is_lazy,
                module: self,
            })
        })
    }

    fn symbol_count(&self) -> Option<u32> {
        let Some(start) = self.address(elf::DT_GNU_HASH) else {
            // SAFETY: the older hash table has the count as its second word.
            return self.address(elf::DT_HASH).map(|start| unsafe { *(start as *const u32).add(1) });
        };
        // SAFETY: the parser reads no further than the table goes.
        let bytes = unsafe { table(start, self.end.saturating_sub(start)) };
        let hashes = GnuHashTable::<elf::FileHeader64<object::LittleEndian>>::parse(object::LittleEndian, bytes);
        hashes.ok()?.symbol_table_length(object::LittleEndian)
    }

    /// The names and addresses of what the module defines for others, but for weak copies of inline functions
    /// and versions that are kept for old programs.
    pub fn exports(&self) -> impl Iterator<Item = (&'static [u8], u64)> {
        let (symbols, versions) = (self.symbols(), self.address(elf::DT_VERSYM));
        (0..self.symbol_count().unwrap_or(0)).filter_map(move |index| {
            let (symbol, name) = symbols.as_ref()?(index);
            let is_defined = symbol.st_shndx != elf::SHN_UNDEF && symbol.st_info >> 4 == elf::STB_GLOBAL;
            // SAFETY: the table has an entry for each symbol.
            let version = versions.map_or(0, |table| unsafe { *(table as *const u16).add(index as usize) });
            (is_defined && version & elf::VERSYM_HIDDEN == 0)
                .then(|| (name.to_bytes(), self.bias.wrapping_add(symbol.st_value)))
        })
    }
}

impl Import<'_> {
    pub fn target(&self) -> u64 {
        self.slot.load(Relaxed)
    }

    /// False if the kernel refuses.
    ///
    /// # Safety
    /// The code at `target` can stand in for the function.
    pub unsafe fn redirect(&self, target: u64) -> bool {
        let page = self.slot.as_ptr() as u64 & !(PAGE_BYTES - 1);
        let protect = |protection| {
            // SAFETY: the page stays readable, and ends as the loader left it.
            !self.module.protected.contains(&page) || unsafe { libc::mprotect(page as _, 1, protection) } == 0
        };
        protect(libc::PROT_READ | libc::PROT_WRITE) && {
            self.slot.store(target, Release);
            protect(libc::PROT_READ)
        }
    }
}
