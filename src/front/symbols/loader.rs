//! Asks the dynamic loader where code and data come from. `_dl_find_object` takes no lock, so it cannot deadlock
//! against a thread inside `dlopen`.

use std::ffi::{CStr, OsStr, c_char, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The public start of glibc's `struct link_map`.
#[repr(C)]
struct LinkMap {
    bias: u64,
    name: *const c_char,
    dynamic_section: u64,
}

/// glibc's `struct dl_find_object` on x86-64.
#[repr(C)]
struct Found {
    flags: u64,
    start: u64,
    end: u64,
    link_map: *const LinkMap,
    eh_frame_header: u64,
    reserved: [u64; 7],
}

unsafe extern "C" {
    fn _dl_find_object(address: *const c_void, result: *mut Found) -> c_int;
}

/// An executable or library in memory.
pub struct Loaded {
    pub start: u64,
    pub end: u64,
    /// What to add to the addresses in its file.
    pub bias: u64,
    pub eh_frame_header: u64,
    name: *const c_char,
}

impl Loaded {
    pub fn at(address: u64) -> Option<Loaded> {
        let mut found = std::mem::MaybeUninit::<Found>::zeroed();
        // SAFETY: the address is only compared, and on success `found` describes a module that is loaded.
        unsafe {
            (_dl_find_object(address as *const c_void, found.as_mut_ptr()) == 0).then(|| {
                let Found { start, end, link_map, eh_frame_header, .. } = found.assume_init();
                Loaded { start, end, bias: (*link_map).bias, eh_frame_header, name: (*link_map).name }
            })
        }
    }

    /// The library that `dlopen` returned `handle` for.
    ///
    /// # Safety
    /// `handle` is null or open. In glibc, a handle is its library's link map.
    pub unsafe fn by_handle(handle: u64) -> Option<Loaded> {
        // SAFETY: by the caller's promise.
        Loaded::at(unsafe { (handle as *const LinkMap).as_ref() }?.dynamic_section)
    }

    /// The name by which it was loaded; empty for the executable.
    pub fn name(&self) -> &Path {
        // SAFETY: the loader keeps this C string for as long as the module is loaded.
        Path::new(OsStr::from_bytes(unsafe { CStr::from_ptr(self.name) }.to_bytes()))
    }

    /// Its file, wherever the program's working directory has gone since.
    pub fn path(&self) -> PathBuf {
        let mapped = || {
            let maps = std::fs::read("/proc/self/maps").ok()?;
            // In an executable with gaps, `start` is that of one segment, and may lie anywhere in a mapping.
            let ends_after_start = |line: &&[u8]| {
                let end = line.split(|byte| b"- ".contains(byte)).nth(1).and_then(|end| str::from_utf8(end).ok());
                end.and_then(|end| u64::from_str_radix(end, 16).ok()).is_some_and(|end| end > self.start)
            };
            let line = maps.split(|&byte| byte == b'\n').find(ends_after_start)?;
            Some(OsStr::from_bytes(&line[line.iter().position(|&byte| byte == b'/')?..]).into())
        };
        if self.name().is_absolute() { self.name().into() } else { mapped().unwrap_or_else(|| self.name().into()) }
    }
}
