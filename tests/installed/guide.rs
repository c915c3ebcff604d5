//! Runs docs/guide.md as one shell session, and compares what it prints with what the page shows.

use crate::with_package;

/// The examples are copied, since the guide edits one.
const SET_UP: &str = "set +e; exec 2>&1; export LD_PRELOAD=$SOURCE/target/patient_clock.so
    export MAVEN_OPTS=\"-XX:TieredStopAtLevel=1 $MAVEN_OPTS\"
    tar -C $SOURCE --exclude=target --exclude=build -c examples | tar -x; top=$PWD\n";

/// Without what differs from run to run: spacing, and the numbers of processes, threads, runs and seconds.
fn steady(line: &str) -> String {
    let is_status = line.parse::<u8>().is_ok();
    let next_words = line.split_whitespace().skip(1).chain([""]);
    let words = line.split_whitespace().zip(next_words).map(|(word, next)| match word {
        "runs" => "run".into(),
        _ if is_status || word.contains(':') || ["confirmed,", "likely,"].contains(&next) => word.into(),
        _ => word.replace(|letter: char| letter.is_ascii_digit(), ""),
    });
    words.collect::<Vec<String>>().join(" ")
}

#[test]
fn the_guide_works_as_it_is_written() {
    let (mut script, mut shown) = (SET_UP.to_owned(), Vec::new());
    for block in include_str!("../../docs/guide.md").split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("diff", patch) => script += &format!("git apply -p0 <<'END'\n{patch}END\n"),
            ("console", session) => {
                for line in session.lines().filter(|line| !["", "..."].contains(&line.trim())) {
                    match line.strip_prefix("$ ") {
                        Some(command) if command.starts_with("cd ") => script += &format!("cd $top; {command}\n"),
                        Some(command) => script += &format!("{command}\n"),
                        None => shown.push(line),
                    }
                }
            }
            (kind, _) => panic!("a block of {kind:?} would not be run"),
        }
    }
    let printed = with_package(&script).stdout;
    let mut lines = printed.lines().map(steady);
    assert!(shown.len() > 30);
    for line in shown {
        assert!(lines.any(|it| it == steady(line)), "the guide shows {line:?}, but its commands printed:\n{printed}");
    }
}
