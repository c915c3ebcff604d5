//! The files that a checked Rust build needs beside the runtime. They depend on the user's compiler, so they are made
//! in the target directory, and made again when that compiler or AeroDrome changes.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use object::read::archive::ArchiveFile;

use super::{TARGET, output_of, tool};
use crate::cli::{cc, runtime};
use crate::config::plain_name;
use crate::front::symbols::demangle;

const DIRECTORY: &str = "aerodrome-support";
const HARNESS: &str = include_str!("support/harness.rs");

/// The functions of the standard library that are sent to the runtime, by how their names end, and their hooks there.
const WRAPPED: [(&str, &str); 5] = [
    ("::futex::Condvar::wait", "wait"),
    ("::futex::Condvar::wait_timeout", "wait_timeout"),
    ("::poison::condvar::Condvar::notify_one", "notify"),
    ("::poison::condvar::Condvar::notify_all", "notify"),
    ("::barrier::Barrier::wait", "barrier"),
];

pub struct Support(PathBuf);

pub fn is_ours(wrapper: &Path) -> bool {
    wrapper.parent().is_some_and(|directory| directory.ends_with(DIRECTORY))
}

pub fn prepare(target_directory: &Path) -> Result<Support, String> {
    let support = Support(target_directory.join(DIRECTORY));
    let cannot_write = |error: io::Error| format!("cannot write in {}: {error}", support.0.display());
    let (runtime, this) = (runtime::directory()?, std::env::current_exe().map_err(cannot_write)?);
    let version = output_of(tool("RUSTC").arg("-vV"))?;
    let stamp = format!("{}\n{}\n{}\n{version}\n", env!("AERODROME_RUNTIME_HASH"), runtime.display(), this.display());
    fs::create_dir_all(&support.0).map_err(cannot_write)?;
    let lock = File::create(support.0.join("lock")).map_err(cannot_write)?;
    lock.lock().map_err(cannot_write)?;
    if fs::read_to_string(support.0.join("stamp")).is_ok_and(|old| old == stamp) {
        return Ok(support);
    }
    // Cargo knows nothing of the flags that we add, so it would keep what was built with the old ones.
    match fs::remove_dir_all(target_directory.join(TARGET)) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(cannot_write(error)),
        _ => {}
    }
    let libraries = PathBuf::from(output_of(tool("RUSTC").args(["--print=target-libdir", "--target", TARGET]))?);
    let mut flags: Vec<_> =
        cc::runtime_flags(&runtime).iter().map(|flag| flag.to_string_lossy().into_owned()).collect();
    // Slices are compared by these. LLVM has hooks of its own for copies.
    flags.push("-Wl,--wrap=memcmp,--wrap=bcmp".into());
    flags.extend(support.build_stubs(&libraries)?);
    let test_flags = support.build_harness(&libraries).unwrap_or_else(|error| {
        eprintln!("aerodrome: warning: a violation will fail its test program, but not the test itself: {error}");
        Vec::new()
    });
    let write = || {
        fs::write(support.0.join("link.json"), serde_json::to_vec(&(flags, test_flags))?)?;
        support.write_script(&support.rustc_wrapper(), &this, "")?;
        support.write_script(&support.rustdoc(), &this, "rustdoc")?;
        fs::write(support.0.join("stamp"), stamp)
    };
    write().map_err(cannot_write)?;
    Ok(support)
}

/// The plain and the mangled name of each function that the crate `name` among `libraries` defines.
fn functions_of(libraries: &Path, name: &str) -> Result<Vec<(String, String)>, String> {
    let read = || -> Result<_, Box<dyn std::error::Error>> {
        let is_it = |file: &str| file.starts_with(&format!("lib{name}-")) && file.ends_with(".rlib");
        let mut files = fs::read_dir(libraries)?.filter_map(Result::ok);
        let archive =
            fs::read(files.find(|file| is_it(&file.file_name().to_string_lossy())).ok_or("it is missing")?.path())?;
        let symbols = ArchiveFile::parse(&archive[..])?.symbols()?.ok_or("it has no index")?;
        let symbols = symbols.filter_map(|symbol| String::from_utf8(symbol.ok()?.name().into()).ok());
        Ok(symbols.map(|symbol| (plain_name(&demangle(&symbol)), symbol)).collect())
    };
    read().map_err(|error| format!("cannot read Rust's lib{name} in {}: {error}", libraries.display()))
}

impl Support {
    pub fn at(directory: impl Into<PathBuf>) -> Support {
        Support(directory.into())
    }

    pub fn rustc_wrapper(&self) -> PathBuf {
        self.0.join("rustc-wrapper")
    }

    pub fn rustdoc(&self) -> PathBuf {
        self.0.join("rustdoc")
    }

    /// They come before all that rustc gives the linker.
    pub fn linker_flags(&self, is_test: bool) -> Result<Vec<String>, String> {
        let path = self.0.join("link.json");
        let read = fs::read(&path).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
        let (mut flags, test_flags): (Vec<_>, Vec<_>) = read.map_err(|error| format!("{}: {error}", path.display()))?;
        flags.extend(test_flags.into_iter().filter(|_| is_test));
        Ok(flags)
    }

    /// Cargo takes one word for a wrapper, and we need several.
    fn write_script(&self, path: &Path, aerodrome: &Path, compiler: &str) -> io::Result<()> {
        let quoted =
            |path: &Path| shlex::try_quote(&path.to_string_lossy()).map(String::from).map_err(io::Error::other);
        let mut script = tempfile::NamedTempFile::new_in(&self.0)?;
        writeln!(script, "#!/bin/sh\nexec {} rustc {} {compiler} \"$@\"", quoted(aerodrome)?, quoted(&self.0)?)?;
        script.as_file().set_permissions(fs::Permissions::from_mode(0o755))?;
        Ok(script.persist(path).map(drop)?)
    }

    /// Compiles `source`, and returns the flags that link it in place of the functions `wrapped`.
    fn build(&self, name: &str, source: &str, wrapped: &[&str]) -> Result<Vec<String>, String> {
        let (file, object) = (self.0.join(name).with_extension("rs"), self.0.join(name).with_extension("o"));
        fs::write(&file, source).map_err(|error| format!("cannot write {}: {error}", file.display()))?;
        let mut rustc = tool("RUSTC");
        rustc.args(["--edition=2021", "--crate-type=lib", "--emit=obj", "-Copt-level=2", "--target", TARGET]);
        rustc.arg(&file).arg("-o").arg(&object).env("RUSTC_BOOTSTRAP", "1").env("WRAPPED", wrapped.concat());
        output_of(&mut rustc)?;
        let wraps = wrapped.iter().map(|symbol| format!("-Wl,--wrap={symbol}"));
        Ok(wraps.chain([object.to_string_lossy().into_owned()]).collect())
    }

    /// Each stub goes on to its hook in `front/interpose/rust_waits.rs`.
    fn build_stubs(&self, libraries: &Path) -> Result<Vec<String>, String> {
        let (functions, mut wrapped, mut source) = (functions_of(libraries, "std")?, Vec::new(), String::new());
        for (ending, hook) in WRAPPED {
            let Some((_, symbol)) = functions.iter().find(|(name, _)| name.ends_with(ending)) else {
                return Err(format!(
                    "this Rust's standard library has no function `{ending}`, so its waits cannot be seen"
                ));
            };
            source += &format!(
                "core::arch::global_asm!(
                    \".section .text.__wrap_{symbol}, \\\"ax\\\"\", \".globl __wrap_{symbol}\", \".hidden __wrap_{symbol}\",
                    \"__wrap_{symbol}: mov r9, qword ptr [rip + __real_{symbol}@GOTPCREL]\",
                    \"jmp qword ptr [rip + __aerodrome_v1_rust_{hook}@GOTPCREL]\",
                );\n"
            );
            wrapped.push(symbol.as_str());
        }
        self.build("aerodrome_stubs", &source, &wrapped)
    }

    fn build_harness(&self, libraries: &Path) -> Result<Vec<String>, String> {
        let functions = functions_of(libraries, "test")?;
        let main = functions.iter().find(|(name, _)| name == "test::test_main_static");
        self.build("aerodrome_harness", HARNESS, &[&main.ok_or("this Rust's libtest has another entry point")?.1])
    }
}
