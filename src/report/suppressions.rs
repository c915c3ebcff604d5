//! Suppression files, in ThreadSanitizer's syntax.

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::Frame;
use super::frame::short_name;
use super::story::{RegionKind, Step, Story};
use crate::config::text_file;

/// Passed over, so that a file written for ThreadSanitizer loads.
const THREAD_SANITIZER_KINDS: [&str; 7] =
    ["race", "race_top", "mutex", "thread", "signal", "deadlock", "called_from_lib"];

/// The usual reason why an `ignore:` line matches nothing.
pub const IDLE_IGNORE_HINT: &str = "it takes the name of a variable or lock, as reports print it";

/// The part of a story that a suppression matched, and so the other findings that it is sure to hide as well.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Matched {
    /// A region or the site of a step.
    Sites,
    Objects,
    Stack,
    /// The region with its first and last steps, as in the line that the report offers.
    Ends,
    /// An object, by an `ignore:` line. Those that are named by their type get that name only once they are on a cycle.
    Ignored,
}

impl Matched {
    pub(super) const ALL: [Matched; 5] =
        [Matched::Sites, Matched::Objects, Matched::Stack, Matched::Ends, Matched::Ignored];
}

/// An `ignore:` line.
#[derive(Debug)]
struct Ignore {
    pattern: String,
    /// `file:line`
    place: String,
    has_matched: AtomicBool,
}

#[derive(Debug, Default)]
pub struct Suppressions {
    reports: Vec<String>,
    objects: Vec<Ignore>,
}

impl Suppressions {
    pub fn load(path: &Path) -> Result<Suppressions, String> {
        let mut suppressions = Suppressions::default();
        for (number, line) in text_file::read_lines(path)? {
            let place = format!("{}:{number}", path.display());
            suppressions.add(&line, &place).map_err(|error| format!("{place}: {error}"))?;
        }
        Ok(suppressions)
    }

    fn add(&mut self, line: &str, place: &str) -> Result<(), String> {
        let Some((kind, pattern)) = line.split_once(':') else {
            return Err(format!("expected atomicity:PATTERN or ignore:PATTERN, found `{}`", line.escape_debug()));
        };
        let pattern = pattern.trim().to_owned();
        match kind.trim() {
            "atomicity" | "ignore" if pattern.is_empty() => return Err(format!("`{kind}:` needs a pattern after it")),
            "atomicity" => self.reports.push(pattern),
            "ignore" => self.objects.push(Ignore { pattern, place: place.into(), has_matched: false.into() }),
            kind if THREAD_SANITIZER_KINDS.contains(&kind) => {}
            kind => return Err(format!("unknown kind `{}`; expected atomicity or ignore", kind.escape_debug())),
        }
        Ok(())
    }

    pub fn ignores_any(&self) -> bool {
        !self.objects.is_empty()
    }

    pub fn ignores(&self, object: &str) -> bool {
        let matching = self.objects.iter().filter(|line| matches(&line.pattern, object));
        matching.map(|line| line.has_matched.store(true, Relaxed)).count() > 0
    }

    /// The place and the pattern of each `ignore:` line that has matched no name so far.
    pub(super) fn idle_ignores(&self) -> impl Iterator<Item = (&str, &str)> {
        let idle = self.objects.iter().filter(|line| !line.has_matched.load(Relaxed));
        idle.map(|line| (line.place.as_str(), line.pattern.as_str()))
    }

    /// What makes `story` hidden, if it is.
    pub fn hides(&self, story: &Story) -> Option<Matched> {
        let hit = |text: &str| self.reports.iter().any(|pattern| matches(pattern, text));
        let hit_name = |name: &String| hit(name) || hit(&short_name(name));
        let hit_frame = |frame: &Frame| {
            let paths = frame.file.iter().chain(frame.module.iter().map(|(module, _)| module));
            frame.function.iter().any(hit_name) || paths.chain(&frame.place()).any(|text| hit(text))
        };
        let hit_object =
            |step: &Step| hit(&step.object) || step.object_by_class.iter().chain(&step.address).any(|name| hit(name));
        let regions = story.steps.iter().filter_map(|step| step.region.as_ref());
        if story.steps.iter().any(|step| step.address.is_some() && self.ignores(&step.object)) {
            Some(Matched::Ignored)
        } else if regions.chain([&story.region.name]).any(hit_name)
            || story.steps.iter().flat_map(|step| &step.frames).chain(&story.region.begin).any(hit_frame)
        {
            Some(Matched::Sites)
        } else if story.steps.iter().any(hit_object) {
            Some(Matched::Objects)
        } else if story.within.iter().any(hit_name) || story.stack.iter().any(hit_frame) {
            Some(Matched::Stack)
        } else {
            // A pattern that was written for one name must not come to match across three.
            let (mut patterns, ends) =
                (self.reports.iter().filter(|it| it.contains('@') && it.contains("..")), ends_of(story));
            patterns.any(|pattern| matches(pattern, &ends)).then_some(Matched::Ends)
        }
    }
}

/// `region@first..last`. An end is its place and, if that is known, the place of its caller.
fn ends_of(story: &Story) -> String {
    let region = match &story.region.begin {
        Some(begin) if story.region.kind != RegionKind::Named => begin.name().or(begin.place()),
        _ => None,
    };
    // Which steps a hunt tells a window by depends on the schedule.
    let window = story.hunt.as_ref().map(|hunt| hunt.ends.each_ref().map(|end| end.holder.place().unwrap_or_default()));
    let steps = [&story.steps[0], story.closing()].map(|step| {
        let caller = step.callers().next().and_then(Frame::place);
        caller.map_or_else(|| step.place(), |caller| format!("{}<{caller}", step.place()))
    });
    let [first, last] = window.unwrap_or(steps);
    format!("{}@{first}..{last}", region.unwrap_or_else(|| story.region.title()))
}

/// A line that would hide `story`, and no other report.
pub fn line_for(story: &Story) -> String {
    // A line cannot hold control characters, but `*` matches them.
    format!("atomicity:^{}$", ends_of(story).replace(super::text::is_unprintable, "*"))
}

/// Whether `pattern` occurs in `text`. `*` is any run of characters, and `^` and `$` anchor the ends.
fn matches(pattern: &str, text: &str) -> bool {
    let pattern = pattern.strip_prefix('^').map_or_else(|| format!("*{pattern}"), String::from);
    let pattern = pattern.strip_suffix('$').map_or_else(|| format!("{pattern}*"), String::from);
    // No pattern holds a NUL, so `?` stands for itself.
    wildmatch::WildMatchPattern::<'*', '\0'>::new(&pattern).matches(text)
}
