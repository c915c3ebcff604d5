//! The lowering against the definition, on operations that a trace cannot spell.

use std::fs;
use std::ops::Range;

use super::Live;
use crate::config::options::{EngineKind, Options};
use crate::engine::access::{Label, Op, Site};
use crate::engine::oracle::Definition;
use crate::report::{Finding, Frame, Names};

struct Program;

impl Names for Program {
    fn thread(&self, thread: u64) -> String {
        format!("worker-{thread}")
    }

    fn frames(&self, site: Site) -> Vec<Frame> {
        vec![Frame { file: Some("bank.c".into()), line: Some(site.0 as u32), ..Frame::default() }]
    }

    fn object(&self, _: Op, object: u64) -> String {
        format!("field_{object}")
    }

    fn region(&self, _: Label) -> String {
        "operator|(int,\nint)".into()
    }

    fn stack(&self) -> Vec<Site> {
        Vec::new()
    }
}

#[derive(Clone, Debug)]
enum Step {
    Begin,
    End,
    Access(Op, Range<u64>),
    Forget(Range<u64>),
}

const THREADS: u64 = 4;
/// Threads' numbers need not be small.
const FIRST_THREAD: u64 = 1 << 40;

/// Locks are held properly, and each address has one fork and one exit. All else is arbitrary.
fn random_run(seed: u64) -> Vec<(u64, Step)> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (span, sync_odds) = (rng.u64(8..=96), rng.u32(..12));
    let (mut depths, mut holds) = ([0; THREADS as usize], [None; THREADS as usize]);
    let (mut handovers, mut run) = (Vec::new(), Vec::new());
    for _ in 0..rng.usize(10..70) {
        let (thread, start) = (rng.usize(..THREADS as usize), rng.u64(..span));
        let (bytes, object) = (start..start + rng.u64(..=12), 1 + start % 3);
        let on = |op, object| Step::Access(op, object..object + 1);
        let step = match rng.u32(..12 + sync_odds) {
            0..4 => Step::Access(Op::Read, bytes),
            4..7 => Step::Access(Op::Write, bytes),
            7..9 if depths[thread] < 2 => Step::Begin,
            7..11 if depths[thread] > 0 => Step::End,
            11 if rng.u32(..3) == 0 => Step::Forget(bytes),
            12..17 => match holds[thread].take() {
                Some(release) => on(release, 1),
                None if holds.contains(&Some(Op::Release)) => continue,
                None => {
                    let exclusive = holds.iter().all(Option::is_none) && rng.bool();
                    holds[thread] = Some(if exclusive { Op::Release } else { Op::ReleaseShared });
                    on(if exclusive { Op::Acquire } else { Op::AcquireShared }, 1)
                }
            },
            17.. => match rng.choice([Op::Signal, Op::Await, Op::Fork, Op::Start, Op::Exit, Op::Join]).unwrap() {
                Op::Fork | Op::Exit if handovers.contains(&object) => continue,
                op => {
                    handovers.extend(matches!(op, Op::Fork | Op::Exit).then_some(object));
                    on(op, object)
                }
            },
            _ => continue,
        };
        depths[thread] += nesting(&step);
        run.push((thread as u64, step));
    }
    run.extend((0..).zip(depths).flat_map(|(thread, depth)| (0..depth).map(move |_| (thread, Step::End))));
    run
}

fn nesting(step: &Step) -> i32 {
    i32::from(matches!(step, Step::Begin)) - i32::from(matches!(step, Step::End))
}

fn conflict(run: &[(u64, Step)], earlier: usize, later: usize) -> bool {
    let (Step::Access(first, these), Step::Access(second, those)) = (&run[earlier].1, &run[later].1) else {
        return false;
    };
    let is_freed =
        |byte| run[earlier..later].iter().any(|(_, step)| matches!(step, Step::Forget(freed) if freed.contains(&byte)));
    second.conflicts_with(*first) && these.clone().any(|byte| those.contains(&byte) && !is_freed(byte))
}

fn first_violation(run: &[(u64, Step)]) -> Option<usize> {
    let mut definition = Definition::default();
    (0..run.len()).find(|&at| definition.add(run[at].0 as u32, nesting(&run[at].1), |other| conflict(run, other, at)))
}

/// Plays `run`, with each step's index as its site, and returns the first finding.
fn play(live: &mut Live, run: &[(u64, Step)]) -> Option<(usize, Finding)> {
    let mut first = None;
    for (index, (thread, step)) in run.iter().enumerate() {
        let (thread, site) = (FIRST_THREAD + thread, Site(index as u64));
        let finding = match step {
            Step::Begin => live.begin(thread, Label::FIRST_NAMED, site, &Program),
            Step::End => live.end(thread, site, &Program),
            Step::Access(op, bytes) => live.access(thread, *op, bytes.start, bytes.end - bytes.start, site, &Program),
            Step::Forget(bytes) => {
                live.forget(bytes.start, bytes.end - bytes.start);
                None
            }
        };
        first = first.or(finding.map(|finding| (index, finding)));
    }
    first
}

fn assert_in_callers_terms(run: &[(u64, Step)], finding: &Finding) {
    for edge in &finding.violation.cycle {
        let [from, to] = [edge.from, edge.to].map(|access| {
            let index = access.op_site.site().0 as usize;
            assert_eq!(access.thread, FIRST_THREAD + run[index].0);
            assert!(matches!(run[index].1, Step::Access(op, _) if op == access.op_site.op()));
            index
        });
        assert!(from < to && conflict(run, from, to), "{edge:?}");
    }
    assert!(matches!(run[finding.regions[0].site.0 as usize].1, Step::Begin));
    assert!(finding.regions[0].began <= finding.violation.closing.time);
}

#[test]
fn lowering_keeps_exactly_the_conflicts_of_every_operation() {
    let mut violating = 0;
    for seed in 0..8_000 {
        let run = random_run(seed);
        let expected = first_violation(&run);
        violating += usize::from(expected.is_some());
        for (_, engine) in EngineKind::NAMES {
            let found = play(&mut Live::new(&Options { engine, ..Options::default() }).unwrap(), &run);
            assert_eq!(found.is_some(), expected.is_some(), "seed {seed}, {engine:?}");
            let Some((index, finding)) = found else { continue };
            if matches!(engine, EngineKind::Epoch | EngineKind::Velodrome) {
                assert_eq!(Some(index), expected, "seed {seed}, {engine:?}");
            }
            assert_in_callers_terms(&run, &finding);
        }
    }
    assert!((800..7_200).contains(&violating), "{violating} violating");
}

fn recording_to(path: &std::path::Path) -> Live {
    Live::new(&Options { record: Some(path.into()), ..Options::default() }).unwrap()
}

#[test]
fn a_recording_is_plain_std() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.std");
    let mut live = recording_to(&path);
    let on = |op| Step::Access(op, 64..65);
    let child = [on(Op::Start), Step::Begin, on(Op::Acquire), on(Op::Write), on(Op::Release), Step::End, on(Op::Exit)];
    let run = [&[(0, on(Op::Fork))][..], &child.map(|step| (7, step)), &[(0, on(Op::Join))]].concat();
    assert!(play(&mut live, &run).is_none());
    live.flush().unwrap();
    let expected = "T0|fork(T1)|0\nT0|w(V0)|0\nT1|r(V0)|1\nT1|begin(operator¦(int, int))|2\nT1|acq(L0)|3\n\
                    T1|w(V1)|4\nT1|rel(L0)|5\nT1|end|6\nT1|w(V2)|7\nT0|join(T1)|8\n";
    assert_eq!(fs::read_to_string(path).unwrap(), expected);
}

#[test]
fn a_recording_that_is_in_use_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.std");
    fs::write(&path, "an old run\n").unwrap();
    for _ in 0..3 {
        play(&mut recording_to(&path), &[(0, Step::Access(Op::Write, 0..8))]);
    }
    let pid = std::process::id();
    for name in ["run.std".into(), format!("run.std.{pid}"), format!("run.std.{pid}.2")] {
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), "T0|w(V0)|0\n");
    }
}

#[test]
fn a_failed_write_is_told_once_and_checking_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let mut live = recording_to(&folder.path().join("run.std"));
    drop(folder);
    let write = Step::Access(Op::Write, 0..8);
    assert!(play(&mut live, &[(0, Step::Begin), (0, write.clone()), (1, write.clone()), (0, write)]).is_some());
    assert!(live.take_error().unwrap().contains("the recording ends here"));
    assert_eq!((live.take_error(), live.flush()), (None, Ok(())));
}

#[test]
fn what_cannot_hold_a_recording_is_refused_at_once() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path().into(), folder.path().join("missing/run.std"), "stdout".into()] {
        let error = Live::new(&Options { record: Some(path), ..Options::default() }).err().unwrap();
        assert!(error.starts_with("cannot record to "), "{error}");
    }
}

#[cfg(feature = "cli")]
mod replay {
    use std::path::Path;

    use super::*;
    use crate::config::spec::Spec;
    use crate::report::Reporter;
    use crate::trace::check::Check;

    /// What `check` writes of the trace at `path`: reports, and warnings.
    fn check(path: &Path) -> String {
        let folder = tempfile::tempdir().unwrap();
        let options = Options { log_path: Some(folder.path().join("log")), ..Options::default() };
        let (spec, mut reporter) = (Spec::default(), Reporter::new(&options).unwrap());
        let mut check = Check::open(path, EngineKind::Epoch, &spec, &mut reporter).unwrap();
        check.run(false).unwrap();
        check.finish();
        fs::read_dir(folder.path()).unwrap().map(|log| fs::read_to_string(log.unwrap().path()).unwrap()).collect()
    }

    #[test]
    fn checking_a_recording_gives_the_live_verdict_in_the_programs_names() {
        for seed in 0..300 {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("run.std");
            let mut live = recording_to(&path);
            let found = play(&mut live, &random_run(seed));
            live.flush().unwrap();
            let report = check(&path);
            assert_eq!(report.contains("WARNING"), found.is_some(), "seed {seed}: {report}");
            assert!(!report.contains("cut short") && !report.contains("does not hold"), "seed {seed}: {report}");
            let Some((step, finding)) = found else { continue };
            let thread = format!("thread worker-{} is meant to be atomic", finding.violation.closing.thread);
            assert!(report.contains(&thread) && report.contains(&format!("violation bank.c:{step} in")), "{report}");
        }
    }

    #[test]
    fn a_recording_that_was_cut_short_is_usable_with_a_warning() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("run.std");
        let (mut live, write) = (recording_to(&path), Step::Access(Op::Write, 8..16));
        play(&mut live, &vec![(2, Step::Access(Op::Read, 0..1)); 10_000]);
        play(&mut live, &[(0, Step::Begin), (0, write.clone()), (1, write.clone()), (0, write)]);
        let is_cut_short = || {
            let report = check(&path);
            assert!(report.contains("wrote  field_8"), "{report}");
            report.contains("cut short")
        };
        assert!(is_cut_short());
        live.flush().unwrap();
        assert!(!is_cut_short());
        play(&mut live, &[(0, Step::End)]);
        assert!(is_cut_short());
        live.flush().unwrap();
        let file = fs::OpenOptions::new().write(true).open(&path).unwrap();
        file.set_len(file.metadata().unwrap().len() - 4).unwrap();
        assert!(is_cut_short());
    }
}
