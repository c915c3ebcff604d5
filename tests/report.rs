//! `aerodrome report`, on a stored file of version 1. That file must load in every release: never edit it.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::{Value, json};

const VERSION_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/reports/version-1.jsonl");
const SCRIPT: &str = "<script>document.title='run'</script>";

fn report(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aerodrome"));
    command.arg("report").args(args);
    command
}

#[track_caller]
fn stdout_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn report_on(contents: impl AsRef<[u8]>) -> Output {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, contents).unwrap();
    report(&[]).arg(file.path()).output().unwrap()
}

#[test]
fn runs_are_merged() {
    let text = stdout_of(&mut report(&[VERSION_1]));
    assert_eq!(text.matches("WARNING: AeroDrome").count(), 3);
    for part in [
        "       | long balance = account.balance;\n",
        "Pattern: lost update",
        "so T2's update is lost\nSeen 4 times in 2 processes.\n",
        "seed=18446744073709551615\n",
        "logd+0x1234",
        "violation at event 6\n",
        "SUMMARY: AeroDrome: atomicity violation <unknown> in unnamed region\n",
        "\nAeroDrome: 6 atomicity violations (3 distinct)\n",
    ] {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
    assert!(!text.contains('\x1b'));
    assert_eq!(stdout_of(&mut report(&[VERSION_1, VERSION_1])), text, "a file given twice counts once");
}

#[test]
fn files_load_as_other_tools_leave_them() {
    let stored = std::fs::read_to_string(VERSION_1).unwrap();
    let mut records: Vec<Value> = stored.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    records[0]["field_of_a_later_release"] = json!(1);
    let utf16: Vec<u8> = format!("\u{feff}{stored}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let expected = report_on(&stored).stdout;
    for contents in [stored.replace('\n', "\r\n\r\n").into_bytes(), format!("{:#}", json!(records)).into(), utf16] {
        assert_eq!(report_on(contents).stdout, expected);
    }
}

#[test]
fn a_bad_record_is_refused_with_its_line() {
    let stored = std::fs::read_to_string(VERSION_1).unwrap();
    let [violation, update, ..] = stored.lines().collect::<Vec<_>>()[..] else { panic!("the file has several lines") };
    let mut stepless: Value = serde_json::from_str(violation).unwrap();
    stepless["steps"] = json!([]);
    for (line, cause) in [
        (&violation[..100], "cut short"),
        ("WARNING: AeroDrome", "not the JSON"),
        ("{}", "no version"),
        (r#"{"version":2}"#, "version 2"),
        (&violation.replace("\"read\"", "\"peek\""), "peek"),
        (&stepless.to_string(), "needs a step"),
        (&update.replace("100-a", "other"), "without its violation"),
    ] {
        let output = report_on(format!("{violation}\n\n{line}"));
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && error.contains(":3: ") && error.contains(cause), "{error}");
    }
}

#[test]
fn the_status_tells_of_violations_only_on_request() {
    assert_eq!(report(&["--fail", VERSION_1]).output().unwrap().status.code(), Some(66));
    assert_eq!(stdout_of(&mut report(&["--fail", "/dev/null"])), "AeroDrome: 0 atomicity violations\n");
}

#[test]
fn an_input_is_never_overwritten() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::copy(VERSION_1, &file).unwrap();
    let path = file.path().to_str().unwrap();
    assert_eq!(report(&[path, "-o", path]).output().unwrap().status.code(), Some(2));
    assert_eq!(std::fs::read(path).unwrap(), std::fs::read(VERSION_1).unwrap());
}

#[test]
fn a_terminal_gets_colour_unless_it_is_refused() {
    let on_terminal = |no_color| {
        let mut script = Command::new("script");
        script.args(["-qec", r#""$AERODROME" report "$FILE""#, "/dev/null"]);
        script.envs([("AERODROME", env!("CARGO_BIN_EXE_aerodrome")), ("FILE", VERSION_1), ("SHELL", "/bin/sh")]);
        stdout_of(script.envs([("TERM", "xterm"), ("NO_COLOR", no_color)]))
    };
    assert!(on_terminal("").contains("\x1b[1;31mWARNING") && !on_terminal("").contains("\x1b[2J"));
    assert!(on_terminal("1").contains("WARNING") && !on_terminal("1").contains('\x1b'));
}

/// The OASIS schema, as the serde-sarif crate ships it.
fn sarif_schema() -> PathBuf {
    Path::new(stdout_of(&mut Command::new("tests/software/fetch.sh")).trim_end()).join("serde-sarif/src/schema.json")
}

#[test]
fn sarif_is_valid_and_points_at_the_source() {
    let directory = tempfile::tempdir().unwrap();
    let (path, schema) = (directory.path().join("out.sarif"), sarif_schema());
    let is_valid = || {
        let validator = Command::new("python3").args(["-m", "jsonschema", "-i"]).args([&path, &schema]).output();
        let Output { status, stderr, .. } = validator.unwrap();
        if status.success() { Ok(()) } else { Err(String::from_utf8(stderr).unwrap()) }
    };
    for input in ["/dev/null", VERSION_1] {
        stdout_of(report(&[input, "--source-root=/src", "-o"]).arg(&path));
        is_valid().unwrap();
    }
    let text = std::fs::read_to_string(&path).unwrap();
    let log: Value = serde_json::from_str(&text).unwrap();
    let results = &log["runs"][0]["results"];
    let place =
        json!({ "artifactLocation": { "uri": "bank/bank.c", "uriBaseId": "SRCROOT" }, "region": { "startLine": 20 } });
    assert_eq!(results[0]["locations"][0]["physicalLocation"], place);
    assert_eq!(results[0]["occurrenceCount"], 4);
    assert_eq!(results[1]["codeFlows"][0]["threadFlows"].as_array().unwrap().len(), 3);
    assert!(text.contains("bank/log%20%231%20%C3%A9.cpp") && text.contains("ready{{0}}"), "{text}");

    std::fs::write(&path, text.replace("\"error\"", "\"fatal\"")).unwrap();
    assert!(is_valid().unwrap_err().contains("fatal"), "the validator must be able to refuse");
}

/// The file of each location in a SARIF log, or null.
fn files_of_locations(value: &Value) -> Vec<&Value> {
    let is_location = |key: &str| ["location", "locations", "relatedLocations"].contains(&key);
    let mut files = Vec::new();
    for (key, inner) in value.as_object().into_iter().flatten().filter(|(key, _)| is_location(key)) {
        let locations = inner.as_array().map_or(std::slice::from_ref(inner), Vec::as_slice);
        let own = locations.iter().filter(|it| key != "locations" || it.get("location").is_none());
        files.extend(own.map(|location| &location["physicalLocation"]["artifactLocation"]["uri"]));
    }
    let inner = value.as_object().into_iter().flat_map(|it| it.values()).chain(value.as_array().into_iter().flatten());
    files.into_iter().chain(inner.flat_map(files_of_locations)).collect()
}

#[test]
fn sarif_has_a_file_of_the_repository_at_every_location() {
    let repository = tempfile::tempdir().unwrap();
    let (java, c) = ("bank/src/main/java/acme/Bank.java", "lib/bank.c");
    for file in [".git/HEAD", "build/CMakeCache.txt", "bank/target/sources/acme/Bank.java", java, c] {
        let path = repository.path().join(file);
        std::fs::create_dir_all(path.parent().unwrap()).and_then(|()| std::fs::write(path, "")).unwrap();
    }
    let stored = std::fs::read_to_string(VERSION_1).unwrap();
    let mut record: Value = serde_json::from_str(stored.lines().next().unwrap()).unwrap();
    let out_of_tree = format!("{}/build/../lib/./bank.c", repository.path().display());
    for (given, expected) in [("acme/Bank.java", java), (&out_of_tree, c), ("../lib/bank.c", c)] {
        let frames = json!([{ "file": given, "line": 3 }]);
        record["stack"] = json!([{ "function": "start_thread" }]);
        for (number, step) in record["steps"].as_array_mut().unwrap().iter_mut().enumerate() {
            step["frames"] = if number == 0 { frames.clone() } else { json!([]) };
        }
        std::fs::write(repository.path().join("build/found.json"), record.to_string()).unwrap();
        let log = stdout_of(report(&["found.json", "--format=sarif"]).current_dir(repository.path().join("build")));
        let log: Value = serde_json::from_str(&log).unwrap();
        let files = files_of_locations(&log);
        assert!(files.len() > 4 && files.iter().all(|file| *file == expected), "{given}: {files:?}");
    }
}

/// Runs in a page that frames the report, since the report itself allows no script.
const INSPECTOR: &str = r#"<iframe src="report.html" width="1200" height="900"></iframe><script>
onload = () => {
  const page = frames[0].document, all = (selector, root = page) => [...root.querySelectorAll(selector)];
  const touches = (path, length, card) => {
    const point = path.getPointAtLength(length).matrixTransform(path.getScreenCTM()), box = card.getBoundingClientRect();
    return point.x >= box.left - 1 && point.x <= box.right + 1 && point.y >= box.top - 1 && point.y <= box.bottom + 1;
  };
  const joined = diagram => {
    const cards = all('.step', diagram);
    return all('.arrows path', diagram).filter((path, i) =>
      touches(path, 0, cards[i]) && touches(path, path.getTotalLength(), cards[(i + 1) % cards.length])).length;
  };
  document.body.textContent = encodeURIComponent(JSON.stringify({
    foreign: all('script, img, link, [src]').length,
    lanes: all('.diagram').map(diagram => all('.lane', diagram).map(lane => lane.textContent)),
    joined: all('.diagram').map(joined),
    highlighted: all('.here').map(line => line.textContent),
    text: page.body.innerText,
  }));
};
</script>"#;

#[test]
fn a_browser_draws_the_cycle_and_shows_names_as_text() {
    let directory = tempfile::tempdir().unwrap();
    stdout_of(report(&[VERSION_1, "-o", "report.html"]).current_dir(&directory));
    std::fs::write(directory.path().join("inspector.html"), INSPECTOR).unwrap();
    let mut chromium = Command::new("chromium");
    // Chromium has no sandbox for root, and will not start without being told so.
    chromium.args((directory.path().metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    chromium.args(["--headless", "--allow-file-access-from-files", "--user-data-dir=profile"]);
    chromium.args(["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "--dump-dom"]);
    let dom = stdout_of(chromium.arg(directory.path().join("inspector.html")).current_dir(&directory));
    let body = dom.split_once("<body>").and_then(|(_, rest)| rest.split_once("</body>")).unwrap().0;
    let seen: Value = serde_json::from_slice(&percent_encoding::percent_decode_str(body).collect::<Vec<_>>()).unwrap();

    assert_eq!(seen["foreign"], 0);
    assert_eq!(seen["lanes"], json!([["T1", "T2"], [SCRIPT, "T3", "T4"], ["T0"]]));
    assert_eq!(seen["joined"], json!([4, 6, 0]), "each arrow runs from one step to the next");
    assert_eq!(seen["highlighted"][0], "14    long balance = account.balance;");
    for name in ["Log::operator<<", "\"><img src=x>", &format!("</pre>{SCRIPT}"), "log #1 é.cpp:8"] {
        assert!(seen["text"].as_str().unwrap().contains(name), "{name}");
    }
}
