//! The end of a hunt's output: what was found, what was tried, and what could not be seen.

use std::path::Path;
use std::time::Duration;

use super::runs::Runs;
use crate::hunt::log::ProcessTrait;
use crate::hunt::search::Search;
use crate::hunt::search::catalogue::Candidate;
use crate::report::{Failure, HuntVerdict, Story, counted, printable};

/// What became of the findings that are not shown.
#[derive(Default)]
pub struct Hidden {
    pub suppressed: usize,
    pub in_baseline: usize,
}

/// Why the hunt says nothing about the program, if it does not.
pub fn nothing_checked(search: &Search<Runs>, has_agent: bool) -> Option<String> {
    let has_threads = search.catalogue.programs.values().any(|traits| traits.contains(&ProcessTrait::Threaded));
    let mut reason = match &search.own_failure {
        _ if search.runs == 0 => "no run of the command came to its end".to_owned(),
        Some(failure) if search.passes == 0 => format!(
            "the command failed in all its {}, also with its windows held shut; mend that first. It ended with {}",
            counted(search.runs.into(), "run"),
            with_lines(failure)
        ),
        _ if has_threads => return None,
        _ => "nothing was checked: no process of the command was seen to run a second thread. Static and setuid \
              programs cannot be seen, nor those that are started with an empty environment"
            .to_owned(),
    };
    if !has_agent && !has_threads {
        reason +=
            ".\nNor can JVMs: aerodrome-agent.jar is neither installed nor built; run `make agent` or `make install`";
    }
    Some(reason)
}

fn with_lines(failure: &Failure) -> String {
    let lines = failure.lines.iter().map(|line| format!("\n    | {}", printable(line)));
    failure.summary.clone() + &lines.collect::<String>()
}

fn file_names<'a>(programs: impl Iterator<Item = &'a String>) -> String {
    let names = programs.map(|program| Path::new(program).file_name().unwrap_or_default().to_string_lossy());
    printable(&names.collect::<Vec<_>>().join(", "))
}

/// A sentence for each thing that the hunt could not see or tell.
pub fn limits(search: &Search<Runs>, has_agent: bool) -> Vec<String> {
    let (catalogue, mut notes) = (&search.catalogue, Vec::new());
    let threaded = catalogue.programs.iter().filter(|(_, traits)| traits.contains(&ProcessTrait::Threaded));
    let is_cargo =
        |program: &str| ["cargo", "rustc", "rustdoc", "rustup"].iter().any(|it| Path::new(program).ends_with(it));
    let threaded = threaded.filter(|(program, _)| !(is_cargo(program) && catalogue.has_instrumented_code()));
    let (instrumented, others): (Vec<_>, Vec<_>) =
        threaded.map(|(program, _)| program).partition(|program| catalogue.is_instrumented(program));
    let names = file_names(others.iter().copied());
    if !others.is_empty() && catalogue.has_instrumented_code() {
        notes.push(format!("Not hunted, because not built with `aerodrome cc`: {names}."));
    } else if !others.is_empty() {
        notes.push(format!(
            "Not rebuilt, and so hunted only by locks and stacks: {names}. Variables, atomics and inlined functions \
             were not seen, and only a failure can show harm. Build with `aerodrome cc` to see them."
        ));
    }
    if instrumented.is_empty() && catalogue.has_instrumented_code() {
        notes.push("The instrumented code never ran a second thread.".into());
    }
    if !has_agent && !catalogue.has_instrumented_code() {
        notes.push("No JVM could be hunted: aerodrome-agent.jar is neither installed nor built.".into());
    }
    if catalogue.is_sampled {
        notes
            .push("Busy threads were surveyed in bursts, so a window that is rarely used may have been missed.".into());
    }
    if let Some(failure) =
        search.unexplained_failure.as_ref().or(search.own_failure.as_ref()).filter(|_| search.passes > 0)
    {
        let is_explained = search.unexplained == 0 && catalogue.candidates().any(|it| it.confirmation.is_some());
        let cause = if search.failures_unforced > 0 { "by itself" } else { "when it is delayed" };
        if !is_explained {
            let failure = with_lines(failure);
            notes.push(format!(
                "The command can fail {cause}, and no window was shown to be the cause. It ended with {failure}"
            ));
        }
    }
    notes
}

pub fn totals(
    search: &Search<Runs>,
    findings: &[Story],
    hidden: &Hidden,
    time: Duration,
    ending: Option<&str>,
) -> String {
    let windows = |holds: fn(&Candidate) -> bool| search.catalogue.candidates().filter(|it| holds(it)).count();
    let verdicts = [HuntVerdict::Confirmed, HuntVerdict::Likely, HuntVerdict::Possible, HuntVerdict::Benign];
    let mut counts: Vec<String> = verdicts
        .map(|verdict| {
            format!("{} {}", findings.iter().filter(|it| it.verdict == Some(verdict)).count(), verdict.name())
        })
        .into();
    counts.extend((hidden.suppressed > 0).then(|| format!("{} suppressed", hidden.suppressed)));
    counts.extend((hidden.in_baseline > 0).then(|| format!("{} in the baseline", hidden.in_baseline)));
    let untried = windows(|it| it.attempts == 0 && !it.was_entered);
    format!(
        "AeroDrome: {} found: {} forced, {} tried but not entered, {untried} left untried{}\nAeroDrome: {}; {} in {:.1} s{}\n",
        counted(windows(|_| true) as u64, "window"),
        windows(|it| it.was_entered),
        windows(|it| it.attempts > 0 && !it.was_entered),
        if untried > 0 && ending.is_none() { " (--time SECONDS goes on)" } else { "" },
        counts.join(", "),
        counted(search.runs.into(), "run"),
        time.as_secs_f64(),
        ending.map(|ending| format!(", {ending}")).unwrap_or_default(),
    )
}
