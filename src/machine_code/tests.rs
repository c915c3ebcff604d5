//! Real compilers build tests/programs/usage.c and usage.cpp, whose comments say what is expected.

use std::path::Path;
use std::process::Command;

use super::Disassembler;

/// A call in the output of `objdump`, which shares no code with what is tested.
struct Call {
    function: String,
    line: usize,
    text: String,
    offset: u64,
}

fn output(command: &mut Command) -> String {
    let output = command.output().expect("the tool is installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn compile(compiler: &str, flags: &str, source: &str, program: &str) {
    let mut command = Command::new(compiler);
    command.args(["-Wall", "-Wextra", "-Werror", "-gdwarf-4", "-fsanitize=thread", "-fno-inline", "-fno-builtin"]);
    if compiler.starts_with("clang") {
        command.args(["-mllvm", "-tsan-instrument-read-before-write", "-fno-sanitize-link-runtime"]);
    } else {
        command.args(["-fno-ipa-icf", "-fno-ipa-sra"]);
    }
    output(command.args(flags.split(' ')).args([source, "-o", program]));
}

fn calls(program: &str, source: &str) -> Vec<Call> {
    let (mut calls, mut function, mut line) = (Vec::new(), "", 0);
    let listing = output(Command::new("objdump").args(["--disassemble", "--line-numbers", program]));
    for row in listing.lines() {
        if let Some(label) = row.strip_suffix(">:") {
            function = label;
        } else if row.starts_with('/') {
            let number = row.strip_prefix(source).and_then(|rest| rest[1..].split(' ').next());
            line = number.map_or(0, |number| number.parse().unwrap());
        } else if let [address, bytes, text] = row.split('\t').collect::<Vec<_>>()[..]
            && text.contains("call ")
        {
            let address = u64::from_str_radix(address.trim().trim_end_matches(':'), 16).unwrap();
            let offset = address + bytes.split_whitespace().count() as u64 - 1;
            calls.push(Call { function: function.into(), line, text: text.into(), offset });
        }
    }
    calls
}

/// The expectations in `source` that the program built from it does not meet.
fn mistakes(source: &str, program: &str) -> Vec<String> {
    let (calls, mut disassembler, mut mistakes) = (calls(program, source), Disassembler::default(), Vec::new());
    let text = std::fs::read_to_string(source).unwrap();
    let comments = text.lines().zip(1..).filter_map(|(code, line)| Some((line, code.split_once(" // ")?.1)));
    for (line, comment) in comments {
        let callee = comment.split_once(':').unwrap().0;
        let sites: Vec<_> = calls.iter().filter(|call| call.line == line && call.text.contains(callee)).collect();
        if sites.is_empty() {
            mistakes.push(format!("line {line} does not call {callee}"));
        }
        for (site, expectation) in sites.iter().flat_map(|site| comment.split("; ").map(move |part| (site, part))) {
            let (subject, expected) = expectation.split_once(": ").unwrap();
            let caller = subject.strip_prefix("from ").map(|caller| {
                let is_it = |call: &&Call| {
                    call.function.contains(caller)
                        && !call.function.ends_with(".cold")
                        && !call.text.contains("__tsan_")
                };
                calls.iter().find(is_it).unwrap()
            });
            let path: Vec<_> = [*site].into_iter().chain(caller).map(|call| (program.into(), call.offset)).collect();
            let found = disassembler.usage(&path).map_or("none".into(), |usage| format!("{usage:?}").to_lowercase());
            if found != expected {
                mistakes.push(format!("line {line}, at {:#x}: {found}, not {expectation}", site.offset));
            }
        }
    }
    mistakes
}

fn fixture(name: &str) -> String {
    format!("{}/tests/programs/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn program_in(directory: &Path) -> String {
    directory.join("program").to_str().unwrap().into()
}

fn check(compilers: [&str; 2], name: &str) {
    let directory = tempfile::tempdir().unwrap();
    let (source, program, mut all) = (fixture(name), program_in(directory.path()), Vec::new());
    for compiler in compilers {
        for flags in ["-O0 -shared -fPIC", "-O2 -shared -fPIC -fno-plt"] {
            compile(compiler, flags, &source, &program);
            all.extend(mistakes(&source, &program).iter().map(|mistake| format!("{compiler} {flags}: {mistake}")));
        }
    }
    assert!(all.is_empty(), "{}", all.join("\n"));
}

#[test]
fn values_are_followed_through_c() {
    check(["gcc", "clang"], "usage.c");
}

#[test]
fn values_are_followed_through_cxx() {
    check(["g++", "clang++"], "usage.cpp");
}

#[test]
fn what_is_no_call_in_a_program_has_no_usage() {
    let mut disassembler = Disassembler::default();
    assert_eq!(disassembler.usage(&[]), None);
    let this_program = std::env::current_exe().unwrap().to_str().unwrap().to_owned();
    for file in [fixture("missing"), fixture(""), fixture("usage.c"), this_program] {
        for offset in [0, u64::MAX] {
            assert_eq!(disassembler.usage(&[(file.clone(), offset)]), None);
        }
    }
}

#[test]
fn damaged_files_cause_no_panic() {
    let directory = tempfile::tempdir().unwrap();
    let (source, program) = (fixture("usage.c"), program_in(directory.path()));
    compile("gcc", "-O2", &source, &program);
    let (calls, intact) = (calls(&program, &source), std::fs::read(&program).unwrap());
    let (mut random, mut answers) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..20 {
        let damage = |&byte: &u8| if random.u8(..100) == 0 { random.u8(..) } else { byte };
        std::fs::write(&program, intact.iter().map(damage).collect::<Vec<u8>>()).unwrap();
        let mut disassembler = Disassembler::default();
        answers += calls.iter().filter_map(|call| disassembler.usage(&[(program.clone(), call.offset)])).count();
    }
    assert!(answers > 0, "the damage must leave some code to be read");
}
