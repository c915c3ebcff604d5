//! `aerodrome runtime`: puts the interposing runtime, which this executable carries, where programs can load it.

use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use once_cell::sync::OnceCell;

use super::Outcome;

pub const LIBRARY: &str = "libaerodrome_rt.so";
/// The commonest hooks, for each program and library to have a copy of.
pub const HOOKS: &str = "hooks.o";
/// Makes gcc instrument, with `-flto` too, without linking ThreadSanitizer's runtime.
pub const GCC_SPECS: &str = "gcc.specs";

const SCRATCH: [&str; 2] = ["/var/tmp", "/tmp"];

const FILES: [(&str, &[u8]); 4] = [
    (LIBRARY, include_bytes!(env!("AERODROME_RUNTIME"))),
    (HOOKS, include_bytes!(env!("AERODROME_HOOKS"))),
    (GCC_SPECS, b"*cc1_options:\n+ -fsanitize=thread\n\n*cpp_options:\n+ -fsanitize=thread\n\n"),
    ("include/aerodrome.h", include_bytes!("../../include/aerodrome.h")),
];

#[derive(clap::Args)]
pub struct Args {
    /// Unpack into this directory, as a package does into PREFIX/lib/aerodrome
    #[arg(long, value_name = "DIR")]
    into: Option<PathBuf>,
}

pub fn run(args: Args) -> Outcome {
    let directory = match args.into {
        Some(into) => unpack(&into).map(|()| into.clone()).map_err(|error| format!("{}: {error}", into.display()))?,
        None => directory()?,
    };
    super::output::print(&format!("{}\n", directory.join(LIBRARY).display()))?;
    Ok(ExitCode::SUCCESS)
}

/// The directory that holds the runtime. Programs that `cc` builds remember it, so each release has its own.
pub fn directory() -> Result<PathBuf, String> {
    static DIRECTORY: OnceCell<PathBuf> = OnceCell::new();
    DIRECTORY.get_or_try_init(find_or_unpack).cloned()
}

fn find_or_unpack() -> Result<PathBuf, String> {
    let installed = env::current_exe().ok().and_then(|exe| Some(exe.parent()?.parent()?.join("lib/aerodrome")));
    if let Some(installed) = installed.filter(|path| is_loadable(path) && FILES.iter().all(|file| holds(path, file))) {
        return Ok(installed);
    }
    let absolute = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let data = absolute("XDG_DATA_HOME").or_else(|| Some(absolute("HOME")?.join(".local/share")));
    let scratch = absolute("TMPDIR").into_iter().chain(SCRATCH.map(PathBuf::from));
    unpack_in_first(data.map(|data| data.join("aerodrome")).into_iter().chain(scratch.map(own_part))).map_err(
        |failures| format!("found no place for the runtime; set XDG_DATA_HOME to a directory of your own{failures}"),
    )
}

/// A second place for programs to look, if root builds them and others cannot get at `directory`. Root's home is
/// usually closed, and its programs are usually for others to run.
pub fn copy_for_other_users(directory: &Path) -> Result<Option<PathBuf>, String> {
    if user() != 0 || is_open_to_all(directory) {
        return Ok(None);
    }
    let bases = ["/var/lib/aerodrome".into()].into_iter().chain(SCRATCH.map(PathBuf::from).map(own_part));
    unpack_in_first(bases.filter(|base| is_open_to_all(base))).map(Some).map_err(|failures| {
        format!(
            "only root can run this program, since others cannot read {}; set XDG_DATA_HOME to a directory that they \
             can read{failures}",
            directory.display()
        )
    })
}

fn own_part(scratch: PathBuf) -> PathBuf {
    scratch.join(format!("aerodrome-{}", user()))
}

/// Whether every user may pass through as much of `path` as exists.
fn is_open_to_all(path: &Path) -> bool {
    let resolved = path.ancestors().find_map(|path| path.canonicalize().ok()).unwrap_or_default();
    let mut steps = path.ancestors().chain(resolved.ancestors()).filter_map(|step| fs::metadata(step).ok());
    steps.all(|step| step.mode() & 0o001 != 0)
}

/// The error has a line for each base.
fn unpack_in_first(bases: impl Iterator<Item = PathBuf>) -> Result<PathBuf, String> {
    let mut failures = String::new();
    for base in bases {
        let directory = base.join(concat!(env!("CARGO_PKG_VERSION"), "-", env!("AERODROME_RUNTIME_HASH")));
        match claim(&base).and_then(|()| unpack(&directory)) {
            Ok(()) => return Ok(directory),
            Err(error) => failures += &format!("\n  {}: {error}", base.display()),
        }
    }
    Err(failures)
}

fn user() -> u32 {
    // SAFETY: it has no preconditions.
    unsafe { libc::geteuid() }
}

/// `LD_PRELOAD` and run paths have no way to quote these characters.
fn is_loadable(path: &Path) -> bool {
    !path.as_os_str().as_bytes().iter().any(|byte| b" :$".contains(byte))
}

/// Makes a directory that all may read, whatever the umask. Those above it are the user's, and follow the umask.
fn create(directory: &Path) -> io::Result<()> {
    if !directory.is_dir() {
        fs::DirBuilder::new().recursive(true).mode(0o755).create(directory)?;
        fs::set_permissions(directory, fs::Permissions::from_mode(0o755))?;
    }
    Ok(())
}

/// Makes `base`, and makes sure that no other user could put code of theirs in it.
fn claim(base: &Path) -> io::Result<()> {
    if !is_loadable(base) {
        return Err(io::Error::other("the loader cannot take a path with a space, a colon or a dollar sign"));
    }
    create(base)?;
    let found = fs::symlink_metadata(base)?;
    if !found.is_dir() || found.uid() != user() || found.mode() & 0o022 != 0 {
        return Err(io::Error::other("not a directory that only you can write to"));
    }
    if is_noexec(base) { Err(io::Error::other("mounted noexec")) } else { Ok(()) }
}

fn is_noexec(path: &Path) -> bool {
    let mut found = std::mem::MaybeUninit::<libc::statvfs>::zeroed();
    // SAFETY: the path is a C string, and zeroes are a valid `statvfs`.
    std::ffi::CString::new(path.as_os_str().as_bytes()).is_ok_and(|path| unsafe {
        libc::statvfs(path.as_ptr(), found.as_mut_ptr());
        found.assume_init().f_flag & libc::ST_NOEXEC != 0
    })
}

fn holds(directory: &Path, (name, contents): &(&str, &[u8])) -> bool {
    fs::read(directory.join(name)).is_ok_and(|found| found == *contents)
}

/// Each file appears by a rename, so concurrent starts see all of it or none.
fn unpack(directory: &Path) -> io::Result<()> {
    for (name, contents) in FILES.iter().filter(|file| !holds(directory, file)) {
        create(directory)?;
        create(&directory.join("include"))?;
        let mut file = tempfile::NamedTempFile::new_in(directory)?;
        file.write_all(contents)?;
        file.as_file().set_permissions(fs::Permissions::from_mode(0o644))?;
        file.persist(directory.join(name))?;
    }
    Ok(())
}
