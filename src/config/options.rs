//! The one table of options, for the environment, the command line, the JVM agent and the manual.

use std::path::PathBuf;

/// The environment variable that holds the options.
pub const VARIABLE: &str = "AERODROME_OPTIONS";

/// The algorithm that looks for cycles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineKind {
    Epoch,
    Aerodrome,
    AerodromeBasic,
    Velodrome,
}

impl EngineKind {
    pub const NAMES: [(&str, EngineKind); 4] = [
        ("epoch", EngineKind::Epoch),
        ("aerodrome", EngineKind::Aerodrome),
        ("aerodrome-basic", EngineKind::AerodromeBasic),
        ("velodrome", EngineKind::Velodrome),
    ];
}

/// The violations that are reported in full, and so fail a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailOn {
    Any,
    Likely,
}

/// Where an option means something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Running programs and traces.
    Everywhere,
    /// Running programs, native or Java.
    Live,
    Jvm,
}

/// One row of the table.
#[derive(Debug)]
pub struct Row {
    pub name: &'static str,
    /// What the value looks like.
    pub value: &'static str,
    pub scope: Scope,
    pub help: &'static str,
}

impl Row {
    pub fn is_switch(&self) -> bool {
        self.value == "0|1"
    }

    pub fn is_path(&self) -> bool {
        matches!(self.value, "FILE" | "PATH")
    }
}

macro_rules! options {
    ($($name:ident: $type:ty = $default:expr, $value:literal, $scope:ident, $help:literal;)*) => {
        /// The value of every option.
        #[derive(Clone, Debug, PartialEq)]
        pub struct Options {
            $(#[doc = $help] pub $name: $type,)*
        }

        impl Default for Options {
            fn default() -> Options {
                Options { $($name: $default,)* }
            }
        }

        /// Every option, in the order of the manual.
        pub const TABLE: &[Row] =
            &[$(Row { name: stringify!($name), value: $value, scope: Scope::$scope, help: $help },)*];

        impl Options {
            /// Sets one option; a repeatable one gains a value.
            pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
                match name {
                    $(stringify!($name) => Value::assign(&mut self.$name, value),)*
                    _ => return Err(unknown(name)),
                }
                .map_err(|expected| format!("option {name}={}: expected {expected}", value.escape_debug()))
            }
        }
    };
}

options! {
    atomic: Vec<String> = Vec::new(), "GLOB", Everywhere,
        "Functions that are meant to be atomic. Repeatable.";
    spec: Vec<PathBuf> = Vec::new(), "FILE", Everywhere,
        "A file of such patterns, one a line; a leading ! leaves functions out. Repeatable.";
    naive: bool = false, "0|1", Everywhere,
        "Every function is atomic but main, run and thread entry points.";
    exclude_methods: Option<PathBuf> = None, "FILE", Everywhere,
        "A function is not atomic if its name contains a line of this file. Alone, it makes all others atomic.";
    critical_sections: Option<bool> = None, "0|1", Live,
        "Every outermost critical section is atomic. Default: 1 unless one of the four options above is given.";
    engine: EngineKind = EngineKind::Epoch, "NAME", Everywhere,
        "epoch (the default), aerodrome, aerodrome-basic or velodrome.";
    suppressions: Option<PathBuf> = None, "FILE", Everywhere,
        "A file of reports to hide, and of variables and locks to leave unchecked.";
    provoke: bool = false, "0|1", Live,
        "Pause threads inside regions, where an intruder would break them.";
    seed: Option<u64> = None, "N", Live,
        "The seed of provoke's choices. Default: a new one each run, printed with each report.";
    fail_on: FailOn = FailOn::Any, "any|likely", Live,
        "With likely, only an update that was lost fails the run; other violations get a line at its end. Default: any.";
    halt_on_error: bool = false, "0|1", Live,
        "End the process at the first report.";
    exitcode: u8 = 66, "N", Live,
        "The exit status after a violation; 0 keeps the program's own. Default: 66.";
    log_path: Option<PathBuf> = None, "PATH", Live,
        "Write reports to PATH.<pid>, or to stdout or stderr (the default).";
    json: Option<PathBuf> = None, "FILE", Everywhere,
        "Also append reports to this file, as JSON lines. Many processes may share it.";
    record: Option<PathBuf> = None, "FILE", Live,
        "Write the run to this file as an STD trace.";
    membarrier: Option<bool> = None, "0|1", Live,
        "Use this system call to check code from `aerodrome cc` faster. Default: 1, unless a sandbox may forbid it.";
    include: Vec<String> = Vec::new(), "GLOB", Jvm,
        "Instrument only these classes. Repeatable. Default: all but the JDK and test frameworks.";
    exclude: Vec<String> = Vec::new(), "GLOB", Jvm,
        "Do not instrument these classes. Repeatable.";
    help: bool = false, "0|1", Live,
        "Print the options, then run the program.";
}

impl Options {
    /// Reads `name=value` pairs in ThreadSanitizer's syntax.
    pub fn parse(text: &str) -> Result<Options, String> {
        let mut options = Options::default();
        options.apply(text)?;
        Ok(options)
    }

    /// Reads [`VARIABLE`].
    pub fn from_environment() -> Result<Options, String> {
        let text = std::env::var_os(VARIABLE).unwrap_or_default();
        let text = text.to_str().ok_or_else(|| format!("{VARIABLE} is not UTF-8"))?;
        Options::parse(text).map_err(|error| format!("{VARIABLE}: {error}"))
    }

    /// Sets the options in `text` on top of these.
    pub fn apply(&mut self, text: &str) -> Result<(), String> {
        pairs(text)?.into_iter().try_for_each(|(name, value)| self.set(name, value))
    }

    /// The options that mean something in a hunt, which has no regions and makes its own pauses and reports.
    pub fn for_hunt(self) -> Options {
        let Options { suppressions, log_path, include, exclude, .. } = self;
        let (critical_sections, membarrier) = (Some(false), Some(false));
        Options { suppressions, log_path, include, exclude, critical_sections, membarrier, ..Options::default() }
    }

    /// Whether any option says which functions are atomic.
    pub fn names_regions(&self) -> bool {
        !self.atomic.is_empty() || !self.spec.is_empty() || self.naive || self.exclude_methods.is_some()
    }

    /// Whether outermost critical sections are regions, where a front end can see locks.
    pub fn infers_regions(&self) -> bool {
        self.critical_sections.unwrap_or(!self.names_regions())
    }
}

/// The table as text for a terminal.
pub fn help() -> String {
    let rows = TABLE.iter().map(|row| format!("  {}={}\n      {}\n", row.name, row.value, row.help));
    format!("Options of AeroDrome, for {VARIABLE} or the agent:\n{}", rows.collect::<String>())
}

/// The names and values in `text`.
pub fn pairs(text: &str) -> Result<Vec<(&str, &str)>, String> {
    let (mut pairs, mut rest) = (Vec::new(), text.trim_start_matches(is_separator));
    while !rest.is_empty() {
        let (name, after) = rest.split_at(rest.find(|c| c == '=' || is_separator(c)).unwrap_or(rest.len()));
        let shown = name.escape_debug();
        let after = after.strip_prefix('=').ok_or_else(|| {
            format!("expected name=value, found `{shown}` (quote a value that holds a space, comma or colon)")
        })?;
        let (value, after) = split_value(after).ok_or_else(|| format!("option {shown}: the quote is never closed"))?;
        pairs.push((name, value));
        rest = after.trim_start_matches(is_separator);
    }
    Ok(pairs)
}

/// The path that an option's value stands for. It is absolute, because the program may change its directory.
pub fn resolve(value: &str) -> Option<PathBuf> {
    if matches!(value, "stdout" | "stderr") { Some(value.into()) } else { std::path::absolute(value).ok() }
}

fn is_separator(c: char) -> bool {
    c == ':' || c == ',' || c.is_whitespace()
}

/// Splits a value from what follows it. `::` separates nothing, so that C++ names need no quotes.
fn split_value(text: &str) -> Option<(&str, &str)> {
    if let Some(quote) = text.chars().next().filter(|c| matches!(c, '"' | '\'')) {
        return text[1..].split_once(quote);
    }
    let in_scope_operator =
        |at: usize| text[at..].starts_with("::") || (text[at..].starts_with(':') && text[..at].ends_with(':'));
    let end = text.char_indices().find(|&(at, c)| is_separator(c) && !in_scope_operator(at));
    Some(text.split_at(end.map_or(text.len(), |(at, _)| at)))
}

fn unknown(name: &str) -> String {
    let nearest = TABLE.iter().min_by_key(|row| strsim::damerau_levenshtein(name, row.name)).map_or("", |row| row.name);
    format!("unknown option `{}`; did you mean `{nearest}`? (help=1 lists them)", name.escape_debug())
}

/// A type that options have. The error says what was expected.
trait Value: Sized {
    fn parse(text: &str) -> Result<Self, &'static str>;

    fn assign(&mut self, text: &str) -> Result<(), &'static str> {
        *self = Self::parse(text)?;
        Ok(())
    }
}

impl Value for bool {
    fn parse(text: &str) -> Result<bool, &'static str> {
        match text {
            "1" | "true" | "yes" => Ok(true),
            "0" | "false" | "no" => Ok(false),
            _ => Err("0 or 1"),
        }
    }
}

impl Value for u8 {
    fn parse(text: &str) -> Result<u8, &'static str> {
        text.parse().or(Err("a number from 0 to 255"))
    }
}

impl Value for u64 {
    fn parse(text: &str) -> Result<u64, &'static str> {
        text.parse().or(Err("a whole number below 2^64"))
    }
}

impl Value for String {
    fn parse(text: &str) -> Result<String, &'static str> {
        if text.is_empty() { Err("a pattern") } else { Ok(text.into()) }
    }
}

impl Value for PathBuf {
    fn parse(text: &str) -> Result<PathBuf, &'static str> {
        resolve(text).ok_or("a path")
    }
}

impl Value for EngineKind {
    fn parse(text: &str) -> Result<EngineKind, &'static str> {
        let found = EngineKind::NAMES.iter().find(|(name, _)| *name == text);
        found.map(|&(_, kind)| kind).ok_or("epoch, aerodrome, aerodrome-basic or velodrome")
    }
}

impl Value for FailOn {
    fn parse(text: &str) -> Result<FailOn, &'static str> {
        match text {
            "any" => Ok(FailOn::Any),
            "likely" => Ok(FailOn::Likely),
            _ => Err("any or likely"),
        }
    }
}

impl<T: Value> Value for Option<T> {
    fn parse(text: &str) -> Result<Option<T>, &'static str> {
        T::parse(text).map(Some)
    }
}

impl<T: Value> Value for Vec<T> {
    fn parse(text: &str) -> Result<Vec<T>, &'static str> {
        Ok(vec![T::parse(text)?])
    }

    fn assign(&mut self, text: &str) -> Result<(), &'static str> {
        self.append(&mut Self::parse(text)?);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pairs_are_split_as_thread_sanitizer_splits_them() {
        let options = Options::parse(" atomic=A::f:exitcode=1,atomic='g(int, int)'\texitcode=7 provoke=true").unwrap();
        assert_eq!(options.atomic, ["A::f", "g(int, int)"]);
        assert_eq!((options.exitcode, options.provoke), (7, true));
    }

    #[test]
    fn each_mistake_is_named() {
        for (text, cause) in [
            ("atomc=f", "did you mean `atomic`"),
            ("provoke=2", "provoke=2: expected 0 or 1"),
            ("exitcode=256", "0 to 255"),
            ("atomic", "expected name=value"),
            ("atomic=", "expected a pattern"),
            ("atomic='f", "never closed"),
            ("engine=fast", "velodrome"),
        ] {
            let error = Options::parse(text).unwrap_err();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
