//! `record=FILE` in real processes: families of them, reruns, crashes and full disks.

use std::fs;
use std::process::{Command, Output};

use tempfile::TempDir;

const AERODROME: &str = env!("CARGO_BIN_EXE_aerodrome");

/// A directory with the program in it.
fn build() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut cc = Command::new(AERODROME);
    cc.args(["cc", "-Wall", "-Wextra", "-Werror", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/programs/family.c")]);
    assert!(cc.env("XDG_DATA_HOME", env!("CARGO_TARGET_TMPDIR")).current_dir(&folder).status().unwrap().success());
    folder
}

fn record(folder: &TempDir, scene: &str) -> Output {
    let mut program = Command::new(folder.path().join("a.out"));
    program.arg(scene).env("AERODROME_OPTIONS", "record=run.std atomic=main").current_dir(folder).output().unwrap()
}

/// For `run.std` and each recording beside it: whether it has the parent's write, and the child's.
fn recordings(folder: &TempDir) -> Vec<[bool; 2]> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut traces: Vec<_> = paths.filter(|path| path.extension() == Some("names".as_ref())).collect();
    traces.sort_by_key(|path| path.as_os_str().len());
    let texts = traces.iter().map(|path| fs::read_to_string(path).unwrap());
    texts.map(|names| ["by_parent", "by_child"].map(|variable| names.contains(variable))).collect()
}

#[test]
fn a_second_process_records_beside_the_first() {
    for scene in ["fork", "exec", "orphan"] {
        let folder = build();
        let output = record(&folder, scene);
        assert!(output.status.success(), "{scene}: {output:?}");
        assert_eq!(recordings(&folder), [[true, false], [false, true]], "{scene}");
    }
}

#[test]
fn a_new_run_replaces_the_recording_however_soon_it_starts() {
    let folder = build();
    for scene in ["parent", "child", "crash", "child"].repeat(5) {
        record(&folder, scene);
        assert_eq!(recordings(&folder), [[scene != "child", scene == "child"]], "{scene}");
    }
}

#[test]
fn only_a_crash_brings_a_warning() {
    let folder = build();
    for scene in ["parent", "crash"] {
        record(&folder, scene);
        let check = Command::new(AERODROME).args(["check", "run.std"]).current_dir(&folder).output().unwrap();
        assert!(
            check.status.success() && String::from_utf8_lossy(&check.stdout).contains("1 transaction"),
            "{check:?}"
        );
        assert_eq!(String::from_utf8_lossy(&check.stderr).contains("cut short"), scene == "crash", "{check:?}");
    }
}

#[test]
fn a_recording_that_cannot_grow_does_not_harm_the_program() {
    let output = record(&build(), "full");
    let warnings = String::from_utf8_lossy(&output.stderr).matches("the recording ends here").count();
    assert!(output.status.success() && warnings == 1, "{output:?}");
}
