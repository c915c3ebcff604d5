//! Finds the sources that reports name in a repository, since code-scanning services know files only by that path.

use std::cell::OnceCell;
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

use rustc_hash::FxHashMap;

/// The directories in which build tools keep copies of sources.
const BUILD_DIRECTORIES: [&str; 4] = ["target", "build", "out", "node_modules"];

pub struct SourceRoot {
    root: PathBuf,
    /// The files below it, by their names. It is made for the first path that needs a search.
    files: OnceCell<FxHashMap<OsString, Vec<PathBuf>>>,
}

impl SourceRoot {
    /// `directory` or, by default, the top of the repository that the working directory is in. It need not exist.
    pub fn new(directory: Option<&Path>) -> std::io::Result<SourceRoot> {
        let given = directory.unwrap_or(Path::new("."));
        let given = given.canonicalize().or_else(|_| std::path::absolute(given).map(|path| normalise(&path)))?;
        let top = given.ancestors().find(|above| directory.is_none() && above.join(".git").exists());
        Ok(SourceRoot { root: top.unwrap_or(&given).into(), files: OnceCell::new() })
    }

    pub fn path(&self) -> &Path {
        &self.root
    }

    /// `path` relative to the root or, if it lies elsewhere, absolute.
    pub fn locate(&self, path: &str) -> PathBuf {
        let (given, path) = (Path::new(path), normalise(path.as_ref()));
        if path.is_relative() {
            return if self.root.join(&path).is_file() { path } else { self.search(&path).unwrap_or(path) };
        }
        // A build may have reached the sources through a link.
        let below = |path: &Path| path.strip_prefix(&self.root).ok().map(Path::to_owned);
        given.canonicalize().ok().and_then(|real| below(&real)).or_else(|| below(&path)).unwrap_or(path)
    }

    /// Java knows a file only from its package down, and a compiler may know it only from its own directory. If several
    /// files end like `path`, none is taken.
    fn search(&self, path: &Path) -> Option<PathBuf> {
        let tail: PathBuf = path.components().skip_while(|part| *part == Component::ParentDir).collect();
        let named = self.files.get_or_init(|| self.list()).get(path.file_name()?)?;
        let mut found: Vec<_> = named.iter().filter(|file| file.ends_with(&tail)).collect();
        if found.len() > 1 {
            let above =
                |file: &'_ PathBuf| file.iter().rev().skip(tail.iter().count()).map(OsString::from).collect::<Vec<_>>();
            found.retain(|file| above(file).iter().all(|part| BUILD_DIRECTORIES.iter().all(|name| part != name)));
        }
        found.pop().filter(|_| found.is_empty()).cloned()
    }

    fn list(&self) -> FxHashMap<OsString, Vec<PathBuf>> {
        let (mut files, mut directories) = (FxHashMap::<_, Vec<_>>::default(), vec![PathBuf::new()]);
        while let Some(directory) = directories.pop() {
            for entry in std::fs::read_dir(self.root.join(&directory)).into_iter().flatten().flatten() {
                let (name, path) = (entry.file_name(), directory.join(entry.file_name()));
                if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    files.entry(name).or_default().push(path);
                } else if !name.as_encoded_bytes().starts_with(b".") {
                    directories.push(path);
                }
            }
        }
        files
    }
}

/// Without `.`, and without any `..` that follows a name.
fn normalise(path: &Path) -> PathBuf {
    let mut parts = Vec::new();
    for part in path.components() {
        match (part, parts.last()) {
            (Component::CurDir, _) | (Component::ParentDir, Some(Component::RootDir)) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.into_iter().collect()
}
