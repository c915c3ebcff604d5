//! Journals and leases. The accesses that conflict come in a forced order, as in a program without data races, so the
//! verdict is known. Those to other bytes of the page race with them, and take leases back at every possible moment.

use loom::sync::mpsc::{Receiver, Sender, channel};

use crate::engine::access::{Label, Op, Site};
use crate::memory::leases::hook_model::{Exit, Hook};
use crate::memory::page::Span;
use crate::memory::tracker::{Memory, Tracker};

#[derive(Clone, Copy)]
enum Step {
    Begin,
    End,
    Read(u64),
    Write(u64),
    AtomicWrite(u64),
    Free(u64),
    GiveUpLeases,
    SearchForOpen,
    /// The checker sees neither of these.
    Signal,
    Wait,
}

use Step::*;

/// Bytes of the first page, in two lines, and one of the second.
const X: u64 = 0;
const NEIGHBOUR: u64 = 1;
const Y: u64 = 64;
const ELSEWHERE: u64 = 128;

fn access(tracker: &mut Tracker, op: Op, address: u64) {
    let hook = tracker.journal_in_use().and_then(|journal| Hook::start(journal, op, address, 1, Site(0)));
    let is_done = match hook.map_or(Exit::Unlisted, Hook::finish) {
        Exit::Return => true,
        Exit::Attend => !tracker.attend(),
        Exit::Unlisted => tracker.is_redundant(op, address, 1) || tracker.try_access(op, address, 1, Site(0)) == 1,
    };
    if !is_done {
        tracker.allow_shortcuts(|| true);
        tracker.access(op, address, 1, Site(0)).unwrap();
    }
}

/// Returns whether the thread saw a violation.
fn play(memory: &Memory, tracker: &mut Tracker, script: &[Step], (other, own): &(Sender<()>, Receiver<()>)) -> bool {
    for &step in script {
        match step {
            Begin if !tracker.try_begin(Label::UNNAMED) => tracker.begin(Label::UNNAMED),
            End if !tracker.try_end() => tracker.end(None),
            Begin | End => {}
            Read(address) => access(tracker, Op::Read, address),
            Write(address) => access(tracker, Op::Write, address),
            AtomicWrite(address) => {
                tracker.atomically(Op::Write, Span { address, size: 1 }, Site(0), || Op::Write).unwrap();
            }
            Free(address) if !tracker.knows_nothing_of(address, 1) => tracker.forget(address, 1).unwrap(),
            Free(_) => {}
            GiveUpLeases => memory.journals.close().unwrap(),
            SearchForOpen => memory.quiescence.search(&memory.graph, tracker.clock().epoch().slot()),
            Signal => other.send(()).unwrap(),
            Wait => own.recv().unwrap(),
        }
    }
    tracker.marker.clock.take_violation().is_some()
}

/// Each thread's `opening` runs alone, in turn. Then their `scripts` run at once.
fn expect(violation: bool, openings: [&'static [Step]; 2], scripts: [&'static [Step]; 2]) {
    crate::check(2, move || {
        let memory: &'static Memory = Box::leak(Box::new(Memory::new().unwrap()));
        memory.journals.open(|| true);
        let [(to_first, of_first), (to_second, of_second)] = [channel(), channel()];
        let channels = [(to_second, of_first), (to_first, of_second)];
        let mut trackers = [0, 1].map(|thread| Tracker::new(memory, memory.graph.spawn(thread).unwrap()));
        for thread in 0..2 {
            assert!(!play(memory, &mut trackers[thread], openings[thread], &channels[thread]));
        }
        let ([mut first, mut second], [of_first, of_second]) = (trackers, channels);
        let other = loom::thread::spawn(move || (play(memory, &mut second, scripts[1], &of_second), of_second));
        let found = play(memory, &mut first, scripts[0], &of_first);
        assert_eq!(found | other.join().unwrap().0, violation);
    });
}

#[test]
fn an_entry_that_races_with_a_recall_is_never_lost() {
    let intruder = &[Write(NEIGHBOUR), Wait, Write(X), Signal];
    expect(true, [&[Begin, Write(Y), Read(Y)], &[]], [&[Read(X), Signal, Wait, Read(X), End], intruder]);
    expect(true, [&[Begin, Write(Y)], &[]], [&[AtomicWrite(X), Signal, Wait, Read(X), End], intruder]);
}

#[test]
fn an_entry_keeps_its_epoch_when_a_recall_races_with_a_begin() {
    let (opening, intruder) = (&[Begin, Write(Y), Read(X)], &[Write(NEIGHBOUR), Wait, Write(X), Signal]);
    expect(false, [opening, &[]], [&[End, Begin, Signal, Wait, Read(X), End], intruder]);
    expect(true, [opening, &[]], [&[End, Begin, Read(X), Signal, Wait, Read(X), End], intruder]);
}

#[test]
fn a_grant_races_with_another_threads_mark() {
    // The page is unleased, and the second thread is about to ask for it.
    let openings: [&[Step]; 2] = [&[AtomicWrite(Y), Begin, Read(ELSEWHERE)], &[Begin, Write(Y), Write(Y + 1)]];
    expect(true, openings, [&[Read(X), Signal, Wait, Read(X)], &[Write(Y + 2), Wait, Write(X), Signal]]);
}

#[test]
fn a_reader_joins_a_lease_that_its_holder_wants_for_writing() {
    let openings: [&[Step]; 2] = [&[Begin, Read(ELSEWHERE)], &[Begin, Read(Y)]];
    expect(true, openings, [&[Read(X), Signal, Wait, Read(Y)], &[Write(Y), Wait, Write(X), Signal]]);
}

#[test]
fn two_threads_take_each_others_leases_at_once() {
    let openings: [&[Step]; 2] = [&[Begin, Write(X)], &[Begin, Write(ELSEWHERE)]];
    let second = &[Write(Y), Signal, Wait, Read(X), End];
    expect(true, openings, [&[Read(ELSEWHERE + 1), Wait, Read(Y), Signal, End], second]);
    expect(false, openings, [&[Read(ELSEWHERE + 1), Wait, Read(Y + 1), Signal, End], second]);
}

#[test]
fn a_free_races_with_a_recall() {
    let intruder = &[Write(NEIGHBOUR), Wait, Write(X), Signal];
    expect(false, [&[Begin, Write(X)], &[]], [&[Free(X), Signal, Wait, Read(X), End], intruder]);
    expect(true, [&[Begin, Write(X)], &[]], [&[Free(X), Write(X), Signal, Wait, Read(X), End], intruder]);
}

#[test]
fn leases_are_given_up_while_a_thread_logs_or_asks_for_one() {
    let intruder = &[GiveUpLeases, Write(NEIGHBOUR), Wait, Write(X), Signal];
    expect(true, [&[Begin, Write(Y)], &[]], [&[Read(X), Signal, Wait, Read(X), End], intruder]);
    expect(true, [&[Begin, Write(ELSEWHERE)], &[]], [&[Read(X), Signal, Wait, Read(X), End], intruder]);
}

#[test]
fn quiescence_never_outlasts_a_begin_that_races_with_it() {
    let victim = &[Begin, Read(X), Signal, Wait, Read(X), End];
    expect(true, [&[], &[]], [victim, &[SearchForOpen, Wait, Write(X), Signal]]);
    expect(
        true,
        [&[SearchForOpen, Begin, End], &[]],
        [victim, &[SearchForOpen, SearchForOpen, Wait, Write(X), Signal]],
    );
}
