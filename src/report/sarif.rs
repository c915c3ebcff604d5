//! Reports as SARIF 2.1.0, for code-scanning services and editors.

use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::merge::Distinct;
use super::story::{Step, Story};
use super::{Frame, HuntVerdict, Merged, suppressions};

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const RULE: &str = "atomicity-violation";
const SOURCE_ROOT: &str = "SRCROOT";
const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// One run with a result for each violation. Files below `root` are given relative to it.
pub fn log(merged: &Merged, root: &Path) -> String {
    let root_uri = format!("file://{}/", escape(root.to_string_lossy().trim_end_matches('/')));
    let log = json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": "AeroDrome",
                "semanticVersion": env!("CARGO_PKG_VERSION"),
                "rules": [{
                    "id": RULE,
                    "name": "AtomicityViolation",
                    "shortDescription": { "text": "Another thread ran in the middle of an atomic region." },
                    "fullDescription": { "text": "The region lies on a cycle of conflicting operations, \
                        so no order of whole regions is equivalent to the run that was observed." },
                    "help": { "text": "Hold one lock across both ends of the region, or stop calling it atomic." },
                    "defaultConfiguration": { "level": "error" },
                }],
            }},
            "originalUriBaseIds": { SOURCE_ROOT: { "uri": root_uri } },
            "results": merged.violations.iter().map(|violation| result(violation, root)).collect::<Value>(),
        }],
    });
    format!("{log:#}\n")
}

fn result(violation: &Distinct, root: &Path) -> Value {
    let story = &violation.story;
    let pattern =
        story.pattern.map(|pattern| format!("Pattern: {}. Usual fix: {}.", pattern.name(), pattern.usual_fix()));
    let note = story.note.as_ref().map(|note| format!("{note}."));
    let failure =
        story.hunt.as_ref().and_then(|hunt| hunt.failure.as_ref()).map(|it| format!("The failure: {}.", it.summary));
    let sentences: Vec<_> = [Some(story.headline()), story.reason.clone(), failure, story.blame(), note, pattern]
        .into_iter()
        .flatten()
        .collect();
    let earlier = (1..).zip(&story.steps[..story.steps.len() - 1]).map(|(number, step)| {
        let mut location = step_location(step, root);
        location["id"] = json!(number);
        location
    });
    let mut result = json!({
        "ruleId": RULE,
        "ruleIndex": 0,
        "level": level(story),
        "message": message(&sentences.join(" ")),
        "locations": [step_location(story.closing(), root)],
        "relatedLocations": earlier.collect::<Value>(),
        "codeFlows": [{ "threadFlows": thread_flows(story, root) }],
        "occurrenceCount": violation.count,
        "partialFingerprints": { "aerodromeId/v1": story.id },
        "properties": { "suppression": suppressions::line_for(story) },
    });
    if let Some(verdict) = story.verdict {
        result["properties"]["verdict"] = json!(verdict);
    }
    if let Some(seed) = &story.seed {
        result["properties"]["seed"] = json!(seed);
    }
    if !violation.folded.is_empty() {
        result["properties"]["folded"] = json!(violation.folded);
    }
    if !story.stack.is_empty() {
        let frames = story.stack.iter().map(|frame| json!({ "location": location(frame, root) }));
        result["stacks"] = json!([{ "frames": frames.collect::<Value>() }]);
    }
    result
}

fn level(story: &Story) -> &'static str {
    match story.verdict {
        None | Some(HuntVerdict::Confirmed) => "error",
        Some(HuntVerdict::Likely) => "warning",
        Some(HuntVerdict::Possible) => "note",
        Some(HuntVerdict::Benign) => "none",
    }
}

fn thread_flows(story: &Story, root: &Path) -> Value {
    let flow = |thread: &str| {
        let steps = (1..).zip(&story.steps).filter(|(_, step)| step.thread == thread);
        let steps =
            steps.map(|(order, step)| json!({ "executionOrder": order, "location": step_location(step, root) }));
        json!({ "id": thread, "locations": steps.collect::<Value>() })
    };
    story.threads().into_iter().map(flow).collect()
}

fn step_location(step: &Step, root: &Path) -> Value {
    let mut location = step.frame().map_or_else(|| json!({}), |frame| location(frame, root));
    location["message"] = message(&format!("{} {} {}", step.thread, step.verb(), step.object));
    location
}

fn location(frame: &Frame, root: &Path) -> Value {
    let mut location = json!({});
    if let Some(file) = &frame.file {
        location["physicalLocation"]["artifactLocation"] = artifact(file, root);
        if let Some(line) = frame.line.filter(|&line| line > 0) {
            location["physicalLocation"]["region"] = json!({ "startLine": line });
        }
    } else if let Some((module, offset)) = &frame.module {
        location["physicalLocation"] =
            json!({ "artifactLocation": artifact(module, root), "address": { "relativeAddress": offset } });
    }
    if let Some(function) = &frame.function {
        location["logicalLocations"] = json!([{ "fullyQualifiedName": function, "kind": "function" }]);
    }
    location
}

fn artifact(path: &str, root: &Path) -> Value {
    match Path::new(path).strip_prefix(root).ok().and_then(Path::to_str).unwrap_or(path) {
        absolute if absolute.starts_with('/') => json!({ "uri": format!("file://{}", escape(absolute)) }),
        relative => json!({ "uri": escape(relative), "uriBaseId": SOURCE_ROOT }),
    }
}

fn escape(path: &str) -> String {
    utf8_percent_encode(path, ESCAPED_IN_PATHS).to_string()
}

/// In SARIF a single brace starts a placeholder, and `[text](target)` is a link.
fn message(text: &str) -> Value {
    json!({ "text": text.replace('{', "{{").replace('}', "}}").replace("](", "] (") })
}
