//! A directory through which the processes of a run report back. They may have given up their user by then, so anyone
//! who knows a name in it can use that file; but only they are told the names.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempDir};

/// Enough that nobody can guess a name.
const RANDOM_BYTES: usize = 24;

pub struct Mailbox(TempDir);

impl Mailbox {
    pub fn new(prefix: &str) -> io::Result<Mailbox> {
        let directory = Builder::new().prefix(prefix).tempdir()?;
        fs::set_permissions(&directory, Permissions::from_mode(0o711))?;
        Ok(Mailbox(directory))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// An empty file that the processes can read.
    pub fn file_to_read(&self) -> io::Result<PathBuf> {
        self.file(0o644)
    }

    pub fn file_to_append_to(&self) -> io::Result<PathBuf> {
        self.file(0o622)
    }

    fn file(&self, mode: u32) -> io::Result<PathBuf> {
        let (file, path) = Builder::new().rand_bytes(RANDOM_BYTES).tempfile_in(&self.0)?.keep()?;
        file.set_permissions(Permissions::from_mode(mode)).map(|()| path)
    }

    /// One in which each process can make a file of its own.
    pub fn directory(&self) -> io::Result<PathBuf> {
        let path = Builder::new().rand_bytes(RANDOM_BYTES).tempdir_in(&self.0)?.keep();
        fs::set_permissions(&path, Permissions::from_mode(0o1733)).map(|()| path)
    }
}
