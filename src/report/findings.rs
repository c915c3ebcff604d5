//! The findings of a hunt, as text and as JSON.

use std::collections::BTreeMap;

use super::json::Record;
use super::text::{self, Style, printable};
use super::{HuntVerdict, Story};

/// Those with evidence of harm in full, the possible ones in a line each, and the benign ones counted unless `all`.
pub fn findings_as_text(findings: &[Story], all: bool, style: Style) -> String {
    let with = |verdict| findings.iter().filter(move |story| story.verdict == Some(verdict));
    let mut text: String =
        findings.iter().filter(|it| it.shows_harm()).map(|it| text::report(it, style) + "\n").collect();
    for verdict in [HuntVerdict::Possible].into_iter().chain(all.then_some(HuntVerdict::Benign)) {
        text.extend(with(verdict).map(|story| line(story, verdict)));
    }
    let mut kinds: BTreeMap<&str, usize> = BTreeMap::new();
    for hunt in with(HuntVerdict::Benign).filter(|_| !all).filter_map(|story| story.hunt.as_ref()) {
        *kinds.entry(&hunt.kind).or_default() += 1;
    }
    if !kinds.is_empty() {
        let counts: Vec<_> = kinds.iter().map(|(kind, count)| format!("{} ({count})", printable(kind))).collect();
        text += &format!("benign: {}; --all lists them\n", counts.join(", "));
    }
    text
}

fn line(story: &Story, verdict: HuntVerdict) -> String {
    let places: Vec<_> = story.hunt.iter().flat_map(|hunt| &hunt.ends).filter_map(|end| end.holder.place()).collect();
    let (function, reason) = (story.region.subject(), story.reason.as_deref().unwrap_or_default());
    printable(&format!("{}: {function} {} [{}] {reason}", verdict.name(), places.join(" to "), story.id)) + "\n"
}

/// One `violation` record for each.
pub fn findings_as_json(findings: &[Story]) -> String {
    let started = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
    let process = format!("{}-{started:x}", std::process::id());
    findings.iter().map(|story| Record::Violation(story.clone().into()).into_line(&process)).collect()
}
