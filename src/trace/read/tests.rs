//! The readers: each format, each way of saving a file, and bytes that are no trace at all.

use std::io::{Cursor, Read, Write};

use indicatif::ProgressBar;

use super::Trace;
use super::lines::MAX_LINE;
use crate::trace::write::{Layout, Spelling};

/// Gives out a few bytes at a time, as a pipe may.
struct Dribble(Cursor<Vec<u8>>, fastrand::Rng);

impl Read for Dribble {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let length = buffer.len().min(self.1.usize(1..8));
        self.0.read(&mut buffer[..length])
    }
}

/// All that reading tells: the events in `layout`, then the warnings, then the error.
fn outcome(source: impl Read + Send + 'static, layout: Layout) -> Vec<u8> {
    let mut trace = match Trace::start("t".into(), source, ProgressBar::hidden()) {
        Ok(trace) => trace,
        Err(error) => return format!("error: {error}").into(),
    };
    let mut text = Vec::new();
    let error = loop {
        let batch = match trace.next_batch() {
            Ok(Some(batch)) => batch,
            end => break end.err(),
        };
        let spelling = Spelling { layout, numeric: false, vocabulary: &trace.vocabulary() };
        batch.into_iter().for_each(|event| spelling.write(event, &mut text).unwrap());
    };
    trace.take_warnings().iter().for_each(|warning| writeln!(text, "warning: {warning}").unwrap());
    error.iter().for_each(|error| write!(text, "error: {error}").unwrap());
    text
}

fn read(bytes: impl Into<Vec<u8>>) -> String {
    super::text(&outcome(Cursor::new(bytes.into()), Layout::Std))
}

const STD: &str = "T0|begin(pay)|1\nT0|fork(T1)|2\nT1|acq(m)|3\nT1|r(x)|4\nT1|w(a_name_of_some_length)|5\nT1|rel(m)|6\n\
                   T1|begin|7\nT1|w(x)|8\nT1|end|9\nT0|join(T1)|bank.c:10\nT0|end|11\n";
const CSV: &str = "enter(p/C.m(Lp/C;)V),,\nstart(T2),,\n,,acq(m)\n,,\"r(a[1,2])\"\n,,dummy(x)\n,w(x),\nexit(m),,\n";
const LOG: &str = include_str!("../../../tests/traces/account.rr");

#[test]
fn std_is_read_in_every_spelling() {
    assert_eq!(read(STD), STD);
    let loose = " t0 | BEGIN ( pay ) | 1 \n\n0|dummy(x)|2\n0|branch|3\nT0|R( x )|\nT0|begin_more|4\nT0|begin()|5\n\
                 T0|begin(operator|)|6\nT0|ended|7\nT0|End(pay)|8\nT0|Fork(1)|9\nT0|w(X)|10";
    let tidy = "T0|begin(pay)|1\nT0|r(x)|0\nT0|begin(more)|4\nT0|begin|5\nT0|begin(operator¦)|6\nT0|end|7\nT0|end|8\n\
                T0|fork(T1)|9\nT0|w(X)|10\n";
    assert_eq!(read(loose), tidy);
    assert_eq!(read(b"T0|r(caf\xe9)|1\nT0|r(caf\xe8)|2\n"), "T0|r(caf\\xe9)|1\nT0|r(caf\\xe8)|2\n");
}

#[test]
fn csv_has_a_column_for_each_thread() {
    let events = "T0|begin(p/C.m(Lp/C;)V)|0\nT0|fork(T2)|0\nT2|acq(m)|0\nT2|r(a[1,2])|0\nT1|w(x)|0\nT0|end|0\n";
    assert_eq!(read(CSV), events);
    assert_eq!(read("sep=;\nmain;worker\n;\n\"\";r(x)\nw(x);\n"), "worker|r(x)|0\nmain|w(x)|0\n");
    assert_eq!(read("begin\n\t\tsync(z)\n"), "T0|begin|0\nT2|acq(sync:z)|0\nT2|r(z)|0\nT2|w(z)|0\nT2|rel(sync:z)|0\n");
    let written = outcome(Cursor::new(CSV), Layout::Csv);
    assert_eq!(outcome(Cursor::new(written.clone()), Layout::Csv), written);
}

#[test]
fn titles_and_comments_may_stand_above_a_table() {
    let events = "worker|r(x)|0\nmain|w(x)|0\n";
    for above in ["Bank trace (run 3);;\n\n", "# made on Monday\n", "Title\nBank, second run\n;\n\"# note\";\n"] {
        assert_eq!(read(format!("{above}main;worker\n;r(x)\nw(x);\n")), events, "{above}");
    }
    assert_eq!(read("# a, b\n,r(x)\n"), "T1|r(x)|0\n");
    assert!(read("frob(x),\nmain,worker\nr(x),\n").starts_with("error: t:1: unknown operation"));
    assert!(read("# no table follows\n").starts_with("error: t:1:"));
}

const BINARY: &[u8] = include_bytes!("../../../tests/traces/request.data");

#[test]
fn rapid_bin_reads_as_its_text_does() {
    let events = read(include_str!("../../../tests/traces/request.std"));
    assert_eq!(events.lines().count(), 12);
    assert_eq!(read(BINARY), events);
    assert_eq!(read(zstd::encode_all(BINARY, 1).unwrap()), events);
    assert_eq!(
        outcome(Dribble(Cursor::new(BINARY.into()), fastrand::Rng::with_seed(1)), Layout::Std),
        events.as_bytes()
    );
}

#[test]
fn rapid_bin_that_lies_or_is_cut_short_says_where() {
    let with = |at: usize, bytes: &[u8]| read([&BINARY[..at], bytes, &BINARY[at + bytes.len()..]].concat());
    for (result, message) in [
        (
            with(17, &[14]),
            "error: t: at byte 130 of this RapidBin trace: the header counts 14 events, but the file goes on",
        ),
        (with(10, &[0xff; 8]), "at byte 138 of this RapidBin trace: the header counts 9223372036854775807 events"),
        (with(32, &[0x3c]), "error: t: at byte 26 of this RapidBin trace: unknown operation 15"),
        (with(1, &[1]), "warning: t: at byte 0: the header counts 1 thread, but 2 are used"),
        (read(&BINARY[..10]), "at byte 0 of this RapidBin trace: the header is cut short after 10"),
    ] {
        assert!(result.contains(message), "{result}");
    }
    for length in 18..BINARY.len() {
        let (result, events) = (read(&BINARY[..length]), (length - 18) / 8);
        assert!(result.contains(&format!("at byte {} ", 18 + 8 * events)), "{result}");
        assert!(result.ends_with(&format!("the file ends after {events}")), "{result}");
    }
}

#[test]
fn a_roadrunner_log_is_read_between_its_other_lines() {
    let log = "[main: RoadRunner Agent Loaded.]\n@  main[tid = 0] started .\n@  Enter(0,p/C.m(I)V) from C.java:3:1\n\
               a, b | c (d)\n@ home(s)\nno ending@   AWr(0,@05[1])[0 -> 1]  Final  C.java:4:7\n@   test acquire @03\n\
               @   VRd(0,null.p/C.f_I)  [W=(0:1) R=2]\n@   Wait(0,@03)\n@  Notify(1,@03,true)\n@   Wait(0,@03)\n\
               @   Wait(0,@03)\n@   Join(0,1)\n@  Exit(0,p/C.m(I)V)\n";
    let events = "T0|begin(p/C.m(I)V)|C.java:3:1\nT0|w(@05[1])|C.java:4:7\nT0|r(null.p/C.f_I)|0\nT0|rel(@03)|0\n\
                  T0|acq(@03)|0\nT0|rel(@03)|0\nT0|acq(@03)|0\nT0|join(T1)|0\nT0|end|0\n";
    assert_eq!(read(log), events);
    assert!(read("@  Barrier(1,@04,Enter)\n").starts_with("warning: t: Barrier events are not checked"));
}

#[test]
fn files_as_people_save_them_give_the_clean_result() {
    let gzip = |bytes: &[u8]| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    for text in [STD, CSV, LOG] {
        let (marked, (head, tail)) = (format!("\u{feff}{text}"), text.as_bytes().split_at(20));
        let variants = [
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', " \n\n  ").into(),
            text.trim_end().into(),
            format!("{text}\u{1a}").into(),
            marked.clone().into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            gzip(&utf16(&marked, u16::to_le_bytes)),
            [gzip(head), gzip(tail)].concat(),
            [head, tail].map(|part| zstd::encode_all(part, 1).unwrap()).concat(),
        ];
        assert!(!read(text).contains("error"));
        for (number, variant) in variants.into_iter().enumerate() {
            assert_eq!(read(variant), read(text), "variant {number}");
        }
    }
}

#[test]
fn a_malformed_line_is_an_error_with_its_place_and_cause() {
    for (text, error) in [
        ("T0|r(x)|1\r\n\r\nT0|frob(x)|2\n", "t:3: unknown operation `frob(x)`"),
        ("T0|r(x)|1\nT0|r(x)\n", "t:2: expected THREAD|OPERATION|LOCATION"),
        ("T0|r(x)|1\nT0|begin|2T0|w(x)|3\n", "t:2: expected THREAD|OPERATION|LOCATION"),
        ("T0|r(x)|1\nT0|w()|2\n", "t:2: expected w(NAME)"),
        ("T0|r(x)|1\nT0|r(x)w(y)|2\n", "t:2: expected r(NAME)"),
        ("T0|r(x)|1\n|r(x)|2\n", "t:2: the thread is missing"),
        ("T0|r(x)|1\nT0|r(\0)|2\n", "t:2: a zero byte"),
        ("T0|r(x)|1\n\x1b[2J", "t:2: expected THREAD|OPERATION|LOCATION, found `\\u{1b}[2J`"),
        ("T0|r(x|1\nT0|r(x)|2\n", "t:1: expected r(NAME)"),
        ("hello\nT0|r(x)|2\n", "t:1: `hello` is not an event"),
        ("hello, world\nT0|r(x)|2\n", "t:1: `hello, world` is not an event"),
        ("hello, world\n", "t:1: `hello, world` is not an event"),
        ("r(x),\nr(x),w(y)\n", "t:2: expected one filled cell"),
        ("r(x),\n,q(y)\n", "t:2: unknown operation `q(y)`"),
        ("banner\n@  Rd(1)  Final\n", "t:2: expected EVENT(THREAD,OPERAND)"),
        ("@  Rd(1,x)\n@  Wr(one,x)\n", "t:2: expected EVENT(THREAD,OPERAND)"),
        ("@  Rd(1,x)\n@  Frob(1,x)\n", "t:2: unknown RoadRunner event"),
        ("PK\x03\x04", "it is a zip archive"),
    ] {
        assert!(read(text).contains(error), "{text:?}: {}", read(text));
    }
    let packed = zstd::encode_all(STD.as_bytes(), 1).unwrap();
    assert!(read(&packed[..packed.len() - 4]).contains("error: "));
}

#[test]
fn an_endless_line_or_preamble_is_refused() {
    let endless = Cursor::new("T0|r(x)|1\n").chain(std::io::repeat(b'x'));
    assert!(outcome(endless, Layout::Std).ends_with(b"t:2: the line is longer than the limit of 1 MiB"));
    let blank = Cursor::new("a\n".repeat(100_002)).chain(std::io::repeat(b'\n'));
    assert!(outcome(blank, Layout::Std).starts_with(b"error: t:1: `a` is not an event"));
    let longest = format!("T0|r({})|1\n", "x".repeat(MAX_LINE - 8));
    assert!(read(longest.repeat(2)) == longest.repeat(2));
}

#[test]
fn a_trace_may_be_cut_anywhere_after_its_first_line() {
    for length in STD.find('\n').unwrap()..STD.len() {
        let result = read(&STD[..length]);
        let has_all_fields = STD[..length].rsplit('\n').next().is_some_and(|line| line.matches('|').count() == 2);
        assert!(!result.contains("error"), "{result}");
        assert_eq!(result.contains("cut short"), !has_all_fields && !STD[..length].ends_with('\n'), "{result}");
    }
    assert!(read("@  Rd(1,x)\n@  Wr(1,").ends_with("its incomplete line 2 is left out\n"));
}

/// Dribbled lines are too short for the vector reader, so this also holds that reader to the general one.
#[test]
fn damaged_traces_and_arbitrary_bytes_read_alike_however_they_arrive() {
    let (mut errors, mut clean) = (0, 0);
    let plain =
        "T0|r(x)|1\nT1|acq(m)|22\nT1|w(abcdefghijkl)|3\nT1|w(abcdefghijklm)|4\r\nT1|rel(m)|5\nT0|begin|6\nT0|end|7\n";
    for seed in 0..6_000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut bytes: Vec<u8> = match seed % 6 {
            0 => std::iter::repeat_with(|| rng.u8(..)).take(seed as usize % 200).collect(),
            1 => CSV.into(),
            2 => LOG.into(),
            _ => plain.repeat(4).into(),
        };
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..=bytes.len());
            let byte = if rng.bool() { rng.u8(..) } else { *rng.choice(b"|(),\"@ \r\nT1rwx\0").unwrap() };
            bytes.splice(at..bytes.len().min(at + rng.usize(..3)), rng.bool().then_some(byte));
        }
        let whole = outcome(Cursor::new(bytes.clone()), Layout::Std);
        let dribbled = outcome(Dribble(Cursor::new(bytes), rng), Layout::Std);
        assert_eq!(super::text(&whole), super::text(&dribbled), "seed {seed}");
        let error = super::text(&whole).split_once("error: ").map(|(_, error)| error.to_owned());
        assert!(
            error.as_ref().is_none_or(|error| error.starts_with("t:") && !error.contains(char::is_control)),
            "{error:?}"
        );
        *if error.is_some() { &mut errors } else { &mut clean } += 1;
    }
    assert!(errors > 1_000 && clean > 1_000, "{errors} errors, {clean} clean");
}

#[test]
fn many_names_keep_their_numbers_as_the_table_grows() {
    let lines = (0..2).flat_map(|_| 0..5_000).map(|n| format!("T0|r({}{n})|1\n", "v".repeat(n % 14)));
    let text: String = lines.collect();
    let mut trace = Trace::start("t".into(), Cursor::new(text.clone()), ProgressBar::hidden()).unwrap();
    while trace.next_batch().unwrap().is_some() {}
    assert_eq!(trace.vocabulary().count(crate::trace::Kind::Variable), 5_000);
    assert!(read(text.clone()) == text);
}
