//! An episode for each rule, which that rule must be the first to recognise.

use super::{RULES, judge};
use crate::hunt::log::{Access, Episode, Manner, Shape, Stage, Step, StepKind};
use crate::hunt::plan::{End, Window};
use crate::report::Usage::{Decides, Kept, Updates};
use crate::report::{Frame, Usage};

const X: u64 = 0x100;
const Y: u64 = 0x200;

/// In the order of [`RULES`].
fn cases() -> Vec<(&'static str, Case)> {
    let check = |value| read(X, value, Decides);
    let fetch = |value| read(X, value, Kept);
    let add = |old| [read(X, old, Updates), write(X, old, old + 1)];
    let recheck_elsewhere = |value| Access { frames: vec![frame("holder", 9)], ..fetch(value) };
    let swap = Access { manner: Manner::Conditional, ..write(X, 2, 3) };
    let around_wait = |case: Case| case.shaped(|shape| shape.is_condition_wait = true);
    vec![
        ("wait in a loop", around_wait(case([check(0)], [write(X, 0, 1)], [check(1)]))),
        ("stolen wake-up", around_wait(case([check(0)], [write(X, 1, 0)], [recheck_elsewhere(0)]))),
        ("wait without a loop", around_wait(case([check(0)], [write(X, 0, 1)], [recheck_elsewhere(1)]))),
        ("wait by design", around_wait(case([write(X, 0, 1)], [write(X, 1, 2)], [fetch(2)]))),
        (
            "lost wake-up",
            case([check(0)], [write(X, 0, 1), write(Y, 0, 0)], [read(Y, 0, Kept)])
                .second(|step| step.kind = StepKind::Wait { is_timed: false }),
        ),
        ("loop over separate work", case([fetch(1)], add(1), [write(X, 2, 2)]).shaped(|shape| shape.goes_round = true)),
        (
            "check made again",
            case([check(1)], add(1), [check(2)]).second(|step| step.sites[0].push(frame("holder", 3))),
        ),
        (
            "exception",
            case([check(1)], [write(X, 1, 0)], [fetch(0)])
                .second(|step| step.kind = StepKind::Operation(Manner::Threw)),
        ),
        ("value gone", case([check(7)], [write(X, 7, 0)], [fetch(0)]).second(|step| step.result = Some(Kept))),
        ("compare-and-swap", case([fetch(1)], add(1), [swap])),
        ("read back", case(add(0), add(1), [check(2)]).shaped(|shape| shape.is_adjacent = true)),
        ("check made again", case([check(0)], [write(X, 0, 5)], [check(5), write(X, 5, 6)])),
        ("cache filled twice", case([check(0)], [write(X, 0, 42)], [write(X, 42, 42)])),
        ("lost update", case([fetch(1)], add(1), [write(X, 2, 2)])),
        ("stale check", case([check(1)], add(1), add(2))),
        ("check made again", case([fetch(1)], add(1), [fetch(2)]).followed_by([check(2)])),
        ("wait by design", case([fetch(1)], add(1), [fetch(2)]).shaped(|shape| shape.spans_wait = true)),
        ("inconsistent reads", case([fetch(1)], [write(X, 1, 0), write(Y, 0, 1)], [read(Y, 1, Kept)])),
        ("counter", case(add(0), add(1), add(2))),
        (
            "self-contained updates",
            case([check(0), write(X, 0, 1)], [check(1), write(X, 1, 2)], [check(2), write(X, 2, 3)]),
        ),
        ("lock without shared data", case([], [], [])),
        ("stale read", case([fetch(1)], add(1), [fetch(2)])),
        ("interrupted", case([write(X, 0, 1)], [fetch(1)], [write(X, 1, 2)])),
    ]
}

#[test]
fn each_rule_decides_its_own_episode() {
    let cases = cases();
    for (rank, (kind, Case { episode, shape })) in cases.iter().enumerate() {
        let judgement = judge(episode, *shape);
        assert_eq!((judgement.rank, judgement.kind), (rank, *kind), "{}", judgement.reason);
    }
    assert_eq!(cases.len(), RULES.len(), "each rule needs an episode");
}

#[test]
fn a_total_that_is_read_after_a_join_is_not_read_back() {
    let add = |old| [read(X, old, Updates), write(X, old, old + 1)];
    let Case { episode, shape } = case(add(0), add(1), [read(X, 2, Decides)]);
    assert_eq!(judge(&episode, Shape { is_adjacent: true, spans_wait: true, ..shape }).kind, "wait by design");
}

struct Case {
    episode: Episode,
    shape: Shape,
}

/// `holder` makes two calls, each of which holds one lock for some accesses. The intruder holds it between them.
fn case(first: impl Into<Vec<Access>>, intruder: impl Into<Vec<Access>>, second: impl Into<Vec<Access>>) -> Case {
    let episode = Episode {
        pid: 1,
        window: Window { first: End::of(&[frame("holder", 1)], false), second: End::of(&[frame("holder", 3)], false) },
        first: hold("T1", 1, first.into()),
        intrusions: vec![hold("T2", 2, intruder.into())],
        second: hold("T1", 3, second.into()),
        stage: Stage::Complete,
        later: Vec::new(),
        holder_sites: [1, 1],
    };
    Case { episode, shape: Shape::default() }
}

impl Case {
    fn shaped(mut self, change: impl FnOnce(&mut Shape)) -> Case {
        change(&mut self.shape);
        self
    }

    fn second(mut self, change: impl FnOnce(&mut Step)) -> Case {
        change(&mut self.episode.second);
        self
    }

    fn followed_by(mut self, accesses: impl Into<Vec<Access>>) -> Case {
        self.episode.later.push(hold("T1", 4, accesses.into()));
        self
    }
}

fn hold(thread: &str, time: u32, accesses: Vec<Access>) -> Step {
    Step {
        thread: thread.into(),
        time: time.into(),
        kind: StepKind::Hold { shared: false },
        object: (0x10, "lock".into()),
        sites: vec![vec![frame("callee", 20)], vec![frame("holder", time)]],
        result: None,
        reads: accesses.iter().filter(|access| !access.writes).count().max(1),
        writes: accesses.iter().filter(|access| access.writes).count(),
        accesses,
    }
}

fn read(address: u64, value: u64, usage: Usage) -> Access {
    Access { writes: false, after: None, usage: Some(usage), ..write(address, value, value) }
}

fn write(address: u64, old: u64, new: u64) -> Access {
    Access {
        writes: true,
        manner: Manner::Plain,
        address,
        size: 8,
        name: format!("variable {address:#x}"),
        name_by_class: None,
        frames: vec![frame("holder", 2)],
        last_frames: Vec::new(),
        before: Some(old),
        after: Some(new),
        usage: None,
    }
}

fn frame(function: &str, line: u32) -> Frame {
    Frame { function: Some(function.into()), file: Some("a.c".into()), line: Some(line), ..Frame::default() }
}
