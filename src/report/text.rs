//! Reports as text, for terminals and logs.

use std::path::Path;

use super::folding::Folded;
use super::story::{Step, Story};
use super::{Frame, Hunted, suppressions};

/// One long name must not push every row's other columns off the screen.
const MAX_PADDING: usize = 40;
const MAX_CALLERS: usize = 3;
const MAX_STACK_FRAMES: usize = 32;
const DETAIL_INDENT: &str = "       ";

/// Said of a story that has only its last step.
pub const NO_CYCLE: &str = "This engine keeps no record of the other steps; the epoch engine shows the whole cycle.";

const ALARM: &str = "1;31";
const BOLD: &str = "1";
const FAINT: &str = "2";
const VICTIM: &str = "36";
const INTRUDER: &str = "33";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    Colour,
}

impl Style {
    /// What the environment asks of a terminal.
    pub fn for_terminal() -> Style {
        let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        if refused { Style::Plain } else { Style::Colour }
    }

    /// All text passes through here, so the only control characters in a report are our own.
    fn paint(self, colour: &str, text: &str) -> String {
        match self {
            Style::Colour if !colour.is_empty() => format!("\x1b[{colour}m{}\x1b[0m", printable(text)),
            _ => printable(text),
        }
    }
}

/// Control characters, and those that reorder the text around them.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with its unprintable characters escaped.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if is_unprintable(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// The report, from its WARNING line to its SUMMARY line.
pub fn report(story: &Story, style: Style) -> String {
    let mut lines = vec![style.paint(ALARM, &title(story))];
    let sentence = |text: &str| format!("  {}", printable(text));
    lines.push(format!("  {}", style.paint(BOLD, &story.headline())));
    lines.extend(story.blame().as_deref().map(sentence));
    lines.extend(story.reason.iter().flat_map(|reason| reason.split_inclusive(". ")).map(|it| sentence(it.trim_end())));
    lines.push(String::new());
    lines.extend(story.hunt.iter().flat_map(|hunt| window_and_failure(hunt, style)));
    lines.extend(steps(story, style));
    lines.extend(stack(&story.stack).iter().map(|frame| format!("{DETAIL_INDENT}{}", printable(frame))));
    lines.push(String::new());
    if !story.has_cycle() {
        lines.push(sentence(NO_CYCLE));
    }
    if let Some(pattern) = story.pattern {
        lines.push(format!("  Pattern: {}. Usual fix: {}.", style.paint(BOLD, pattern.name()), pattern.usual_fix()));
    }
    lines.extend(story.seed.iter().map(|seed| sentence(&format!("Provoked with: provoke=1 seed={seed}"))));
    lines.extend(story.hunt.iter().flat_map(|hunt| &hunt.replay).map(|line| sentence(&format!("To replay: {line}"))));
    lines.push(sentence(&format!("To suppress: {}", suppressions::line_for(story))));
    lines.push(style.paint(BOLD, &format!("SUMMARY: AeroDrome: {}", story.summary())));
    lines.join("\n") + "\n"
}

/// The line for the folded cycles that got none of their own.
pub fn left_out(cycles: u64) -> String {
    let cycles = counted(cycles, "more cycle");
    format!(
        "AeroDrome: left out {cycles} from writes or locks in those regions; json= stores them for `aerodrome report`\n"
    )
}

/// The line for a violation that does not fail the run.
pub fn possible(story: &Story) -> String {
    let (region, from, to) = (story.region.subject(), story.steps[0].place(), story.closing().place());
    printable(&format!("AeroDrome: possible: {region} was interrupted between {from} and {to}, with no sign of harm"))
        + "\n"
}

/// The line that follows a report when its region goes on to do harm.
pub fn note(story: &Story, style: Style) -> Option<String> {
    let pattern = story.pattern.map(|pattern| format!("{}: ", pattern.name())).unwrap_or_default();
    Some(format!("{} {pattern}{}\n", style.paint(BOLD, "NOTE: AeroDrome:"), printable(story.note.as_ref()?)))
}

/// The line of a cycle that gets no report of its own.
pub fn folded(folded: &Folded, style: Style) -> String {
    format!("{} {}\n", style.paint(BOLD, "NOTE: AeroDrome:"), printable(&folded.text))
}

/// `1 violation`, `2 violations`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The closing line of a process, a trace or a merge.
pub fn totals(violations: u64, distinct: usize, suppressed: u64) -> String {
    let mut line = format!("AeroDrome: {}", counted(violations, "atomicity violation"));
    if violations > distinct as u64 {
        line += &format!(" ({distinct} distinct)");
    }
    if suppressed > 0 {
        line += &format!(", {suppressed} suppressed");
    }
    line + "\n"
}

fn title(story: &Story) -> String {
    let event = story.event.map(|event| format!(" at event {event}")).unwrap_or_default();
    let pid = story.pid.map(|pid| format!(" (pid={pid})")).unwrap_or_default();
    let verdict = story.verdict.map(|verdict| format!(", {}", verdict.name())).unwrap_or_default();
    format!("WARNING: AeroDrome: atomicity violation{verdict}{event}{pid}")
}

/// The two lines that let it happen, and then what went wrong.
fn window_and_failure(hunt: &Hunted, style: Style) -> Vec<String> {
    let mut lines = vec!["  The window:".to_owned()];
    for (word, end) in ["from", "to  "].into_iter().zip(&hunt.ends) {
        let code = end.source_line().map(|code| format!("  | {code}")).unwrap_or_default();
        let place = end.holder.place().unwrap_or_default();
        lines.push(format!("    {word} {}{}", style.paint(BOLD, &place), printable(&code)));
    }
    if let Some(failure) = &hunt.failure {
        lines.push(format!("  The failure: {}", style.paint(ALARM, &failure.summary)));
        lines.extend(failure.lines.iter().map(|line| format!("    | {}", printable(line))));
    }
    lines.push(String::new());
    lines
}

fn steps(story: &Story, style: Style) -> Vec<String> {
    let rows: Vec<_> = story.steps.iter().map(cells).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(MAX_PADDING);
    let digits = rows.len().to_string().len();
    let mut lines = Vec::new();
    for (number, (step, row)) in (1..).zip(story.steps.iter().zip(&rows)) {
        let columns = row.iter().enumerate().filter(|&(column, _)| width(column) > 0);
        let padded: Vec<_> = columns.map(|(column, cell)| format!("{cell:0$}", width(column))).collect();
        let colour = if step.thread == story.closing().thread { VICTIM } else { INTRUDER };
        let mut line = format!("  {number:digits$}. {}", style.paint(colour, padded.join("  ").trim_end()));
        if number == rows.len() {
            line += &style.paint(ALARM, &format!("   <- {}", role_of_last_step(story)));
        }
        lines.push(line);
        // The stack follows the last step, and has its callers.
        let callers = callers(step).filter(|_| number < rows.len() || story.stack.is_empty());
        let details = source_line(step).into_iter().chain(callers);
        lines.extend(details.map(|detail| format!("{DETAIL_INDENT}{}", style.paint(FAINT, &detail))));
    }
    lines
}

pub fn role_of_last_step(story: &Story) -> &'static str {
    match () {
        () if story.is_to_come() => "was to come",
        () if story.has_cycle() => "closes the cycle",
        () => "detected here",
    }
}

fn cells(step: &Step) -> [String; 6] {
    let function = step.frame().and_then(Frame::name).unwrap_or_default();
    let place = step.frame().and_then(Frame::place).unwrap_or_default();
    let region = step.region.as_ref().map(|region| format!("in {region}")).unwrap_or_default();
    [&step.thread, step.verb(), &step.object, &function, &place, &region].map(printable)
}

fn source_line(step: &Step) -> Option<String> {
    Some(format!("| {}", step.source.as_ref()?.line(step.frame()?.line?)?.trim()))
}

/// The user's frames above a step's own, on one line.
pub fn callers(step: &Step) -> Option<String> {
    let callers = step.callers().take(MAX_CALLERS);
    let callers: Vec<_> = callers.map(|frame| spell(frame.name(), frame.place())).collect();
    (!callers.is_empty()).then(|| format!("from {}", callers.join(" < ")))
}

/// A numbered line for each frame, but not for the workings of standard libraries: of those, only the ones that the
/// user's code called. Paths are whole, or relative to the working directory, so that editors open them.
pub fn stack(frames: &[Frame]) -> Vec<String> {
    let directory = std::env::current_dir().unwrap_or_default();
    let all_library = frames.iter().all(|frame| frame.library);
    let is_users = |depth: usize| frames.get(depth).is_some_and(|frame| all_library || !frame.library);
    let telling = frames.iter().enumerate().filter(|&(depth, _)| is_users(depth) || is_users(depth + 1));
    let left_out = telling.clone().count().saturating_sub(MAX_STACK_FRAMES) as u64;
    let shown = telling.take(MAX_STACK_FRAMES).map(|(depth, frame)| {
        let place = frame.place_with(|path| {
            let below = Path::new(path).strip_prefix(&directory).ok().filter(|_| directory.parent().is_some());
            below.and_then(Path::to_str).unwrap_or(path)
        });
        format!("#{depth} {}", spell(if frame.library { frame.name() } else { frame.function.clone() }, place))
    });
    shown.chain((left_out > 0).then(|| format!("and {}", counted(left_out, "more frame")))).collect()
}

fn spell(function: Option<String>, place: Option<String>) -> String {
    match (function, place) {
        (Some(function), Some(place)) => format!("{function} {place}"),
        (function, place) => function.or(place).unwrap_or_else(|| "??".into()),
    }
}
