//! Which functions are meant to be atomic.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use wildmatch::WildMatch;

use super::options::Options;
use super::{plain_name, text_file};

/// The paper's naive specification leaves these out: they are whole threads.
const THREAD_BODIES: [&str; 2] = ["main", "run"];

/// A glob over function names. It may leave out the parameters, and leading namespaces, packages or classes.
#[derive(Debug)]
pub struct Pattern {
    text: String,
    glob: WildMatch,
    /// Written with a leading `::`, so no qualifier may be left out.
    anchored: bool,
    matched: AtomicBool,
}

impl Pattern {
    fn new(text: &str) -> Pattern {
        let glob = text.strip_prefix("::");
        Pattern {
            text: text.into(),
            glob: WildMatch::new(&dotted(glob.unwrap_or(text))),
            anchored: glob.is_some(),
            matched: AtomicBool::new(false),
        }
    }

    /// Whether it says nothing of a function's own name, as `*`, `shop::*` and `Bank.*` do not.
    fn is_catch_all(&self) -> bool {
        self.text.rsplit([':', '.']).next() == Some("*")
    }

    fn matches(&self, full: &str, plain: &str) -> bool {
        let with_parameters = self.text.contains('(') || self.text.contains('<');
        let matches_tail = |name: &str| {
            tails(&dotted(name)).take(if self.anchored { 1 } else { usize::MAX }).any(|tail| self.glob.matches(tail))
        };
        matches_tail(plain) || (with_parameters && matches_tail(full))
    }
}

/// Logs and exclusion lists part Java's packages with slashes, and people with dots.
fn dotted(name: &str) -> String {
    name.replace('/', ".")
}

/// `name`, then `name` without its first qualifier, and so on.
fn tails(name: &str) -> impl Iterator<Item = &str> {
    let qualified = &name[..name.find('(').filter(|&at| at > 0).unwrap_or(name.len())];
    let starts = qualified.match_indices([':', '.', '$', ' ']).map(|(at, _)| at + 1);
    std::iter::once(0).chain(starts).map(|start| &name[start..])
}

/// The functions that `atomic=`, `spec=`, `naive=` and `exclude_methods=` name.
#[derive(Debug, Default)]
pub struct Spec {
    atomic: Vec<Pattern>,
    not_atomic: Vec<Pattern>,
    excluded_substrings: Vec<String>,
    /// Every function is atomic unless it is left out.
    everything: bool,
    given: bool,
}

impl Spec {
    /// Reads the files that `options` name.
    pub fn load(options: &Options) -> Result<Spec, String> {
        let mut spec = Spec {
            atomic: options.atomic.iter().map(|glob| Pattern::new(glob)).collect(),
            given: options.names_regions(),
            ..Spec::default()
        };
        for path in &options.spec {
            spec.read(path)?;
        }
        if let Some(path) = &options.exclude_methods {
            spec.excluded_substrings =
                text_file::read_lines(path)?.into_iter().map(|(_, line)| dotted(&line)).collect();
        }
        if options.naive {
            spec.not_atomic.extend(THREAD_BODIES.map(Pattern::new));
        }
        let lists_atomic = !options.atomic.is_empty() || !options.spec.is_empty();
        spec.everything = options.naive || (options.exclude_methods.is_some() && !lists_atomic);
        if let Some(path) = options.spec.first().filter(|_| spec.atomic.is_empty() && !spec.everything) {
            return Err(format!("{} makes no function atomic; add a pattern, or `*` for all of them", path.display()));
        }
        Ok(spec)
    }

    fn read(&mut self, path: &Path) -> Result<(), String> {
        for (number, line) in text_file::read_lines(path)? {
            match line.strip_prefix('!').map(str::trim) {
                Some("") => return Err(format!("{}:{number}: `!` needs a pattern after it", path.display())),
                Some(glob) => self.not_atomic.push(Pattern::new(glob)),
                None => self.atomic.push(Pattern::new(&line)),
            }
        }
        Ok(())
    }

    /// Whether the user said what is atomic, so that nothing need be inferred.
    pub fn is_given(&self) -> bool {
        self.given
    }

    /// Whether the function with this demangled or dotted name is atomic. Patterns remember that they matched.
    pub fn is_atomic(&self, name: &str) -> bool {
        let plain = plain_name(name);
        let mut named = self.everything;
        for pattern in self.atomic.iter().filter(|pattern| pattern.matches(name, &plain)) {
            pattern.matched.store(true, Relaxed);
            named = true;
        }
        named && !self.leaves_out(name, &plain)
    }

    /// Whether some pattern takes `name` in. Unlike [`Spec::is_atomic`], this does not count as a match.
    pub fn covers(&self, name: &str) -> bool {
        let plain = plain_name(name);
        self.atomic.iter().any(|pattern| pattern.matches(name, &plain))
    }

    /// Whether `name` is atomic by a pattern that spells out some of it, and not by a catch-all.
    pub fn singles_out(&self, name: &str) -> bool {
        let plain = plain_name(name);
        self.atomic.iter().any(|pattern| !pattern.is_catch_all() && pattern.matches(name, &plain))
            && !self.leaves_out(name, &plain)
    }

    fn leaves_out(&self, name: &str, plain: &str) -> bool {
        let full = dotted(name);
        self.not_atomic.iter().any(|pattern| pattern.matches(name, plain))
            || self.excluded_substrings.iter().any(|part| full.contains(part))
    }

    /// The patterns that no name given to [`Spec::is_atomic`] has matched.
    pub fn unmatched(&self) -> impl Iterator<Item = &str> {
        self.atomic.iter().filter(|pattern| !pattern.matched.load(Relaxed)).map(|pattern| pattern.text.as_str())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spec(options: &str) -> Spec {
        Spec::load(&Options::parse(options).unwrap()).unwrap()
    }

    #[test]
    fn a_pattern_may_leave_out_parameters_and_qualifiers() {
        let spec = spec("atomic=Account::withdraw atomic=Bank.tr* atomic='put(int, long)' atomic=::get atomic=absent");
        for name in ["shop::Account::withdraw(long)", "com.acme.Bank.transfer", "Map::put(int, long)", "get(int)"] {
            assert!(spec.is_atomic(name), "{name}");
        }
        for name in ["MyAccount::withdraw(long)", "Map::put(int)", "Map::get(int)", "log(Bank.transfer)"] {
            assert!(!spec.is_atomic(name), "{name}");
        }
        assert_eq!(spec.unmatched().collect::<Vec<_>>(), ["absent"]);
    }

    #[test]
    fn a_file_that_names_nothing_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "# only\n!serve\n").unwrap();
        let options = Options { spec: vec![file.path().into()], ..Options::default() };
        assert!(Spec::load(&options).unwrap_err().contains("makes no function atomic"));
        assert!(Spec::load(&Options { naive: true, ..options }).unwrap().is_atomic("withdraw"));
    }

    #[test]
    fn the_naive_specification_leaves_out_main_and_run() {
        let spec = spec("naive=1");
        assert!(spec.is_atomic("pkg/C.rerun()V"));
        assert!(!spec.is_atomic("pkg/C.run()V") && !spec.is_atomic("main"));
    }
}
