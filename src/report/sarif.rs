//! Reports as SARIF 2.1.0, for code-scanning services and editors.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::merge::Distinct;
use super::story::{Step, Story};
use super::{Frame, HuntVerdict, Merged, SourceRoot, suppressions};

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const RULE: &str = "atomicity-violation";
const SOURCE_ROOT: &str = "SRCROOT";
const UNKNOWN_FILE: &str = "unknown";
const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// One run with a result for each violation. Files below `root` are given relative to it.
pub fn log(merged: &Merged, root: &SourceRoot) -> String {
    let root_uri = format!("file://{}/", escape(root.path().to_string_lossy().trim_end_matches('/')));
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

fn result(violation: &Distinct, root: &SourceRoot) -> Value {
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
    let places = Places::of(story, root);
    // A hunt's finding is shown at the line of the blamed function, which comes before the last step.
    let holder = story.hunt.as_ref().map(|hunt| places.location(Some(&hunt.ends[1].holder)));
    let related = &story.steps[..story.steps.len() - usize::from(holder.is_none())];
    let earlier = (1..).zip(related).map(|(number, step)| {
        let mut location = places.of_step(step);
        location["id"] = json!(number);
        location
    });
    let mut result = json!({
        "ruleId": RULE,
        "ruleIndex": 0,
        "level": level(story),
        "message": message(&sentences.join(" ")),
        "locations": [holder.unwrap_or_else(|| places.of_step(story.closing()))],
        "relatedLocations": earlier.collect::<Value>(),
        "codeFlows": [{ "threadFlows": thread_flows(story, &places) }],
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
        let frames = story.stack.iter().map(|frame| json!({ "location": places.location(Some(frame)) }));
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

fn thread_flows(story: &Story, places: &Places) -> Value {
    let flow = |thread: &str| {
        let steps = (1..).zip(&story.steps).filter(|(_, step)| step.thread == thread);
        let steps = steps.map(|(order, step)| json!({ "executionOrder": order, "location": places.of_step(step) }));
        json!({ "id": thread, "locations": steps.collect::<Value>() })
    };
    story.threads().into_iter().map(flow).collect()
}

/// Makes the locations of one result. GitHub refuses a whole log for one location without a file.
struct Places<'a> {
    root: &'a SourceRoot,
    /// Stands in where there is no place, as at a thread's exit: that of the latest step that has one.
    fallback: Value,
}

impl Places<'_> {
    fn of<'a>(story: &Story, root: &'a SourceRoot) -> Places<'a> {
        let mut frames = story.steps.iter().rev().filter_map(Step::frame).chain(&story.stack);
        let unknown = || json!({ "artifactLocation": artifact(UNKNOWN_FILE, root) });
        Places { root, fallback: frames.find_map(|frame| physical_location(frame, root)).unwrap_or_else(unknown) }
    }

    fn of_step(&self, step: &Step) -> Value {
        let mut location = self.location(step.frame());
        location["message"] = message(&format!("{} {} {}", step.thread, step.verb(), step.object));
        location
    }

    fn location(&self, frame: Option<&Frame>) -> Value {
        let physical = frame.and_then(|frame| physical_location(frame, self.root));
        let mut location = json!({ "physicalLocation": physical.unwrap_or_else(|| self.fallback.clone()) });
        if let Some(function) = frame.and_then(|frame| frame.function.as_ref()) {
            location["logicalLocations"] = json!([{ "fullyQualifiedName": function, "kind": "function" }]);
        }
        location
    }
}

fn physical_location(frame: &Frame, root: &SourceRoot) -> Option<Value> {
    let Some(file) = frame.file.as_ref().filter(|file| !file.is_empty()) else {
        let (module, offset) = frame.module.as_ref()?;
        return Some(json!({ "artifactLocation": artifact(module, root), "address": { "relativeAddress": offset } }));
    };
    let mut location = json!({ "artifactLocation": artifact(file, root) });
    if let Some(line) = frame.line.filter(|&line| line > 0) {
        location["region"] = json!({ "startLine": line });
    }
    Some(location)
}

fn artifact(path: &str, root: &SourceRoot) -> Value {
    match root.locate(path).to_string_lossy() {
        absolute if absolute.starts_with('/') => json!({ "uri": format!("file://{}", escape(&absolute)) }),
        relative => json!({ "uri": escape(&relative), "uriBaseId": SOURCE_ROOT }),
    }
}

fn escape(path: &str) -> String {
    utf8_percent_encode(path, ESCAPED_IN_PATHS).to_string()
}

/// In SARIF a single brace starts a placeholder, and `[text](target)` is a link.
fn message(text: &str) -> Value {
    json!({ "text": text.replace('{', "{{").replace('}', "}}").replace("](", "] (") })
}
