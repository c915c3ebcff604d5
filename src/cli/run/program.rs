//! Refuses programs in which a run would check nothing, and say nothing of it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use object::elf::{EM_X86_64, PT_INTERP};
use object::read::elf::{ElfFile64, FileHeader, ProgramHeader};
use object::{LittleEndian, Object, ObjectSymbol, SymbolKind};

use crate::config::spec::Spec;
use crate::front::symbols::demangle;

/// How many scripts may stand before the executable, as in the kernel.
const MAX_INTERPRETERS: usize = 5;

fn find(program: &OsStr) -> Option<PathBuf> {
    if program.as_bytes().contains(&b'/') {
        return Some(program.into());
    }
    let is_executable =
        |path: &PathBuf| path.metadata().is_ok_and(|found| found.is_file() && found.mode() & 0o111 != 0);
    std::env::split_paths(&std::env::var_os("PATH")?).map(|directory| directory.join(program)).find(is_executable)
}

/// A file that cannot be found or read passes: running it gives the better message.
pub fn check(program: &OsStr, spec: &Spec) -> Result<(), String> {
    let Some(mut path) = find(program) else { return Ok(()) };
    for _ in 0..MAX_INTERPRETERS {
        let Some(found) = path.metadata().ok().filter(std::fs::Metadata::is_file) else { break };
        if found.mode() & (libc::S_ISUID | libc::S_ISGID) != 0 {
            return Err(format!(
                "{} is setuid or setgid, so nothing can be preloaded into it; run a plain copy",
                path.display()
            ));
        }
        // SAFETY: the file is about to be executed, so nothing should be writing to it.
        let Ok(bytes) = std::fs::File::open(&path).and_then(|file| unsafe { memmap2::Mmap::map(&file) }) else { break };
        let Some(line) = bytes.strip_prefix(b"#!") else { return check_executable(&path, &bytes, spec) };
        path =
            OsStr::from_bytes(line.trim_ascii_start().split(u8::is_ascii_whitespace).next().unwrap_or_default()).into();
    }
    Ok(())
}

fn check_executable(path: &Path, bytes: &[u8], spec: &Spec) -> Result<(), String> {
    let name = path.display();
    let elf = ElfFile64::<LittleEndian>::parse(bytes)
        .ok()
        .filter(|elf| elf.elf_header().e_machine(LittleEndian) == EM_X86_64);
    let Some(elf) = elf else {
        return if bytes.starts_with(b"\x7fELF") { Err(format!("{name} is not an x86-64 executable")) } else { Ok(()) };
    };
    if !elf.elf_program_headers().iter().any(|header| header.p_type(LittleEndian) == PT_INTERP) {
        return Err(format!("{name} is statically linked, so nothing can be preloaded into it; link it dynamically"));
    }
    if elf.dynamic_symbols().any(|symbol| symbol.is_undefined() && symbol.name() == Ok("__tsan_init")) {
        return Ok(());
    }
    let functions =
        elf.symbols().chain(elf.dynamic_symbols()).filter(|it| it.kind() == SymbolKind::Text && it.is_definition());
    let mut names = functions.take_while(|_| spec.is_given()).filter_map(|symbol| symbol.name().ok()).map(demangle);
    names.find(|function| spec.singles_out(function)).map_or(Ok(()), |function| {
        Err(format!(
            "the boundaries of {} cannot be seen, because {name} was not built with `aerodrome cc`; rebuild it, use \
             ae_begin and ae_end, or leave the name out to check critical sections",
            function.escape_debug()
        ))
    })
}
