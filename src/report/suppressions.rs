//! Suppression files, in ThreadSanitizer's syntax.

use std::path::Path;

use super::Frame;
use super::frame::short_name;
use super::story::{RegionKind, Story};
use crate::config::text_file;

/// Passed over, so that a file written for ThreadSanitizer loads.
const THREAD_SANITIZER_KINDS: [&str; 7] =
    ["race", "race_top", "mutex", "thread", "signal", "deadlock", "called_from_lib"];

/// The part of a story that a suppression matched, and so the other findings that it is sure to hide as well.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Matched {
    /// A region or the site of a step.
    Sites,
    Objects,
    Stack,
}

#[derive(Debug, Default)]
pub struct Suppressions {
    reports: Vec<String>,
    objects: Vec<String>,
}

impl Suppressions {
    pub fn load(path: &Path) -> Result<Suppressions, String> {
        let mut suppressions = Suppressions::default();
        for (number, line) in text_file::read_lines(path)? {
            suppressions.add(&line).map_err(|error| format!("{}:{number}: {error}", path.display()))?;
        }
        Ok(suppressions)
    }

    fn add(&mut self, line: &str) -> Result<(), String> {
        let Some((kind, pattern)) = line.split_once(':') else {
            return Err(format!("expected atomicity:PATTERN or ignore:PATTERN, found `{}`", line.escape_debug()));
        };
        let list = match kind.trim() {
            "atomicity" => &mut self.reports,
            "ignore" => &mut self.objects,
            kind if THREAD_SANITIZER_KINDS.contains(&kind) => return Ok(()),
            kind => return Err(format!("unknown kind `{}`; expected atomicity or ignore", kind.escape_debug())),
        };
        if pattern.trim().is_empty() {
            return Err(format!("`{kind}:` needs a pattern after it"));
        }
        list.push(pattern.trim().into());
        Ok(())
    }

    pub fn ignores_any(&self) -> bool {
        !self.objects.is_empty()
    }

    pub fn ignores(&self, object: &str) -> bool {
        self.objects.iter().any(|pattern| matches(pattern, object))
    }

    /// What makes `story` hidden, if it is.
    pub fn hides(&self, story: &Story) -> Option<Matched> {
        let hit = |text: &str| self.reports.iter().any(|pattern| matches(pattern, text));
        let hit_name = |name: &String| hit(name) || hit(&short_name(name));
        let hit_frame = |frame: &Frame| {
            let paths = frame.file.iter().chain(frame.module.iter().map(|(module, _)| module));
            frame.function.iter().any(hit_name) || paths.chain(&frame.place()).any(|text| hit(text))
        };
        let regions = story.steps.iter().filter_map(|step| step.region.as_ref());
        if regions.chain([&story.region.name]).any(hit_name)
            || story.steps.iter().flat_map(|step| &step.frames).chain(&story.region.begin).any(hit_frame)
        {
            Some(Matched::Sites)
        } else if story.steps.iter().any(|step| hit(&step.object) || step.object_by_class.as_deref().is_some_and(hit)) {
            Some(Matched::Objects)
        } else {
            (story.within.iter().any(hit_name) || story.stack.iter().any(hit_frame)).then_some(Matched::Stack)
        }
    }
}

/// A line that would hide `story`.
pub fn line_for(story: &Story) -> String {
    let frame = story.region.begin.iter().chain(story.closing().frame()).find_map(|at| at.name().or(at.place()));
    let name = frame.filter(|_| story.region.kind != RegionKind::Named).unwrap_or_else(|| story.region.title());
    // A line cannot hold control characters, but `*` matches them.
    format!("atomicity:^{}$", name.replace(super::text::is_unprintable, "*"))
}

/// Whether `pattern` occurs in `text`. `*` is any run of characters, and `^` and `$` anchor the ends.
fn matches(pattern: &str, text: &str) -> bool {
    let pattern = pattern.strip_prefix('^').map_or_else(|| format!("*{pattern}"), String::from);
    let pattern = pattern.strip_suffix('$').map_or_else(|| format!("{pattern}*"), String::from);
    // No pattern holds a NUL, so `?` stands for itself.
    wildmatch::WildMatchPattern::<'*', '\0'>::new(&pattern).matches(text)
}
