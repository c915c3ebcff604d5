//! For tests: conflict serializability by its definition, and random traces. It shares no rule with any engine.

use std::collections::{BTreeSet, HashMap};

use super::access::{Access, Label, Op, Site, Violation};
use super::event::{Action, Event};

/// The graph of transactions, built by comparing each event with every earlier one.
#[derive(Default)]
pub struct Definition {
    /// For each thread: how deep it is in regions, and its current transaction.
    threads: HashMap<u32, (u32, usize)>,
    /// The thread and the transaction of each event. A transaction is named by its first event.
    events: Vec<(u32, usize)>,
    edges: BTreeSet<(usize, usize)>,
}

impl Definition {
    /// Adds an event that changes its thread's depth by `nesting`, and conflicts with the earlier events that
    /// `conflicts` picks. Tells whether an edge would close a cycle; such edges are left out.
    pub fn add(&mut self, thread: u32, nesting: i32, conflicts: impl Fn(usize) -> bool) -> bool {
        let (depth, current) = self.threads.entry(thread).or_default();
        if *depth == 0 {
            *current = self.events.len();
        }
        *depth = depth.saturating_add_signed(nesting);
        let current = *current;
        let downstream = self.reachable_from(current);
        let mut closes_cycle = false;
        for (index, &(other, transaction)) in self.events.iter().enumerate() {
            if transaction != current && (other == thread || conflicts(index)) {
                if downstream.contains(&transaction) {
                    closes_cycle = true;
                } else {
                    self.edges.insert((transaction, current));
                }
            }
        }
        self.events.push((thread, current));
        closes_cycle
    }

    /// The transaction of the event with this index.
    pub fn transaction(&self, event: usize) -> usize {
        self.events[event].1
    }

    fn reachable_from(&self, start: usize) -> BTreeSet<usize> {
        let (mut found, mut frontier) = (BTreeSet::new(), vec![start]);
        while let Some(node) = frontier.pop() {
            let successors = self.edges.range((node, 0)..(node + 1, 0)).map(|&(_, to)| to);
            frontier.extend(successors.filter(|&to| found.insert(to)));
        }
        found
    }
}

/// Whether two events of different threads conflict.
pub fn conflict(earlier: Event, later: Event) -> bool {
    use Action::*;
    match (earlier.action, later.action) {
        (Write(x), Read(y)) | (Read(x) | Write(x), Write(y)) | (Release(x), Acquire(y)) if x == y => true,
        (action, _) if action == Fork(later.thread) => true,
        (_, action) => action == Join(earlier.thread),
    }
}

/// How an action changes the depth of its thread.
pub fn nesting(action: Action) -> i32 {
    i32::from(matches!(action, Action::Begin(_))) - i32::from(action == Action::End)
}

/// The length of the shortest prefix of `trace` that is not serializable.
pub fn first_violation(trace: &[Event]) -> Option<usize> {
    let mut definition = Definition::default();
    let mut closes =
        |&event: &Event| definition.add(event.thread, nesting(event.action), |at| conflict(trace[at], event));
    trace.iter().position(&mut closes).map(|index| index + 1)
}

/// Numbers the sites of `steps` by their position, from 1.
pub fn trace_of(steps: impl IntoIterator<Item = (u32, Action)>) -> Vec<Event> {
    (1..).zip(steps).map(|(site, (thread, action))| Event { thread, action, site: Site(site) }).collect()
}

/// A well-formed trace with nested and unary transactions, locks, forks and joins. Every transaction ends.
pub fn random_trace(seed: u64) -> Vec<Event> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (threads, variables) = (rng.u32(2..=8), rng.u32(2..=24));
    let mut started = rng.u32(1..=threads);
    let mut running: Vec<u32> = (0..started).collect();
    let mut depths = vec![0; threads as usize];
    let mut holders = vec![None; rng.usize(1..=3)];
    // Few ends leave many transactions open at once, and so make long chains.
    let end_odds = rng.u32(1..=5);
    let mut steps = Vec::new();
    for _ in 0..rng.usize(4..=40) {
        let thread = running[rng.usize(..running.len())];
        for _ in 0..rng.usize(1..=3) {
            let (depth, lock) = (depths[thread as usize], rng.usize(..holders.len()));
            let other = running[rng.usize(..running.len())];
            let may_join = other != thread && depths[other as usize] == 0 && !holders.contains(&Some(other));
            let action = match rng.u32(..24) {
                0..6 => Action::Read(rng.u32(..variables)),
                6..11 => Action::Write(rng.u32(..variables)),
                11..14 if holders[lock].is_none() => Action::Acquire(lock as u32),
                11..15 if holders[lock] == Some(thread) => Action::Release(lock as u32),
                15 if started < threads => Action::Fork(started),
                16 if may_join && rng.bool() && steps.iter().any(|&(by, _)| by == other) => Action::Join(other),
                17..19 if depth < 3 => Action::Begin(Label::UNNAMED),
                roll @ 19.. if depth > 0 && roll - 19 < end_odds => Action::End,
                _ => continue,
            };
            match action {
                Action::Acquire(_) => holders[lock] = Some(thread),
                Action::Release(_) => holders[lock] = None,
                Action::Fork(child) => {
                    running.push(child);
                    started += 1;
                }
                Action::Join(child) => running.retain(|&thread| thread != child),
                _ => depths[thread as usize] += nesting(action),
            }
            steps.push((thread, action));
        }
    }
    steps.extend((0..).zip(holders).filter_map(|(lock, holder)| Some((holder?, Action::Release(lock)))));
    steps.extend((0..).zip(depths).flat_map(|(thread, depth)| (0..depth).map(move |_| (thread, Action::End))));
    trace_of(steps)
}

/// A ring of `threads` open transactions, each reading what its neighbour wrote, with the links made in a random order.
/// Unless `closed`, one link is missing.
pub fn ring_trace(seed: u64, threads: u32, closed: bool) -> Vec<Event> {
    let mut links: Vec<u32> = (0..threads).collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut links);
    links.truncate(links.len() - usize::from(!closed));
    let begins =
        (0..threads).flat_map(|thread| [(thread, Action::Begin(Label::UNNAMED)), (thread, Action::Write(thread))]);
    let reads = links.into_iter().map(|from| ((from + 1) % threads, Action::Read(from)));
    trace_of(begins.chain(reads).chain((0..threads).map(|thread| (thread, Action::End))))
}

/// Sites are event numbers, so each end of an edge can be looked up in the trace.
pub fn assert_is_real_cycle(trace: &[Event], violation: &Violation) {
    let mut definition = Definition::default();
    for event in trace {
        definition.add(event.thread, nesting(event.action), |_| false);
    }
    let index = |access: Access| access.op_site.site().0 as usize - 1;
    let transaction = |access| definition.transaction(index(access));
    let cycle = &violation.cycle;
    for edge in cycle {
        let (from, to) = (trace[index(edge.from)], trace[index(edge.to)]);
        assert!(index(edge.from) < index(edge.to) && conflict(from, to), "{edge:?}");
        assert_eq!((u64::from(from.thread), u64::from(to.thread)), (edge.from.thread, edge.to.thread));
        assert!(edge.to.op_site.op() == Op::Start || edge.to.op_site.op().conflicts_with(edge.from.op_site.op()));
    }
    for pair in cycle.windows(2) {
        assert_eq!(pair[0].to.thread, pair[1].from.thread);
        assert!(transaction(pair[0].to) <= transaction(pair[1].from), "{pair:?}");
    }
    assert_eq!(cycle.last().unwrap().to, violation.closing);
    assert_eq!(transaction(cycle[0].from), transaction(violation.closing));
}
