//! Other people's programs, unedited, give the same results as without us.

use std::path::Path;

use crate::support::{AERODROME, command, run, source};

/// Builds a library and its workload with `compiler`, and returns the workload.
fn build(name: &str, directory: &Path, compiler: &[&str]) -> std::path::PathBuf {
    // `make bench` builds both at -O2 with each compiler, and compares the output too.
    run(command(source("tests/software/build.sh")).arg(name).arg(directory).args(compiler).arg("-O0")).stays_silent();
    run(command("sh").args(["-c", "\"$@\" *.o -pthread -lm", "sh"]).args(compiler).current_dir(directory))
        .stays_silent();
    directory.join("a.out")
}

fn gives_the_same_output(name: &str, arguments: &[&str], silent_with: &str) {
    let scratch = tempfile::tempdir().unwrap();
    let plain = build(name, &scratch.path().join("plain"), &["gcc"]);
    let expected = run(command(plain).args(arguments)).stays_silent().stdout;
    let checked = build(name, &scratch.path().join("checked"), &[AERODROME, "cc"]);
    let inferred = run(command(&checked).args(arguments));
    assert!(matches!(inferred.status, Some(0 | 66)) && !inferred.stderr.contains("warning:"), "{inferred:?}");
    let named = run(command(&checked).args(arguments).env("AERODROME_OPTIONS", silent_with)).stays_silent();
    assert!(!expected.is_empty() && inferred.stdout == expected && named.stdout == expected, "{inferred:?} {named:?}");
}

#[test]
fn sqlite_built_with_cc() {
    gives_the_same_output("sqlite", &["4", "4000", "memstatus"], "atomic=sqlite3Malloc atomic=sqlite3_free");
}

#[test]
fn zstd_built_with_cc() {
    gives_the_same_output("zstd", &["4", "4"], "atomic=ZSTD_compressContinue_public atomic=ZSTDMT_releaseCCtx");
}

#[test]
fn packaged_programs_under_run_twenty_times_each() {
    let scratch = tempfile::tempdir().unwrap();
    let packaged = |arguments: &[&str]| {
        let output =
            command(source("tests/software/packaged.sh")).args(arguments).current_dir(&scratch).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && !stderr.contains("not checked"),
            "{arguments:?}: {}\n{stderr}",
            output.status
        );
        output.stdout
    };
    packaged(&["prepare", "1"]);
    let names = String::from_utf8(packaged(&["list"])).unwrap();
    std::thread::scope(|scope| {
        for name in names.split_whitespace() {
            scope.spawn(move || {
                let expected = packaged(&[name]);
                assert!(!expected.is_empty());
                for _ in 0..20 {
                    assert!(packaged(&[name, AERODROME, "run", "--exitcode=0", "--"]) == expected, "{name}");
                }
            });
        }
    });
}
