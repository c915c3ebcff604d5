//! `velodrome`: the graph of transactions, searched for a cycle at each new edge (Flanagan, Freund and Yi, 2008).
//!
//! A finished transaction without incoming edges is collected, and an event outside any transaction gets a node only
//! if another thread's node points to it.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Algorithm, Effect};
use crate::engine::access::{Access, Edge, Op};
use crate::engine::grow_to;

/// A transaction's place in the graph, and a number that tells it from others that have had that place.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct NodeId {
    index: usize,
    serial: u64,
}

#[derive(Default)]
struct Node {
    /// Zero once the node is collected.
    serial: u64,
    is_open: bool,
    incoming: usize,
    /// The next node of the same thread.
    next: Option<usize>,
    conflicts: Vec<(usize, Edge)>,
}

impl Node {
    fn successors(&self) -> impl Iterator<Item = (usize, Option<&Edge>)> {
        let next = self.next.map(|next| (next, None));
        next.into_iter().chain(self.conflicts.iter().map(|(to, edge)| (*to, Some(edge))))
    }
}

#[derive(Default)]
struct Graph {
    nodes: Vec<Node>,
    free: Vec<usize>,
    created: u64,
}

impl Graph {
    fn has(&self, id: NodeId) -> bool {
        id.serial != 0 && self.nodes[id.index].serial == id.serial
    }

    /// Adds the node that follows `previous` in its thread.
    fn add(&mut self, previous: NodeId, is_open: bool) -> NodeId {
        self.created += 1;
        let index = self.free.pop().unwrap_or(self.nodes.len());
        let follows = self.has(previous);
        if follows {
            self.nodes[previous.index].next = Some(index);
        }
        let node = grow_to(&mut self.nodes, index);
        (node.serial, node.is_open, node.incoming) = (self.created, is_open, follows.into());
        NodeId { index, serial: self.created }
    }

    /// The conflicts on a shortest path between two nodes.
    fn path(&self, from: usize, to: usize) -> Option<Vec<Edge>> {
        self.nodes[from].successors().next()?;
        let (mut ways_in, mut frontier) = (FxHashMap::default(), VecDeque::from([from]));
        while !ways_in.contains_key(&to) {
            let node = frontier.pop_front()?;
            for (successor, edge) in self.nodes[node].successors() {
                ways_in.entry(successor).or_insert_with(|| {
                    frontier.push_back(successor);
                    (node, edge)
                });
            }
        }
        let backwards = std::iter::successors(ways_in.get(&to), |(node, _)| ways_in.get(node));
        let mut path: Vec<Edge> = backwards.filter_map(|(_, edge)| edge.copied()).collect();
        path.reverse();
        Some(path)
    }

    /// Finishes a node, and collects what that makes garbage.
    fn close(&mut self, index: usize) {
        self.nodes[index].is_open = false;
        let mut unvisited = self.free.len();
        self.collect_if_garbage(index);
        while let Some(&garbage) = self.free.get(unvisited) {
            unvisited += 1;
            while let Some(successor) = self.take_successor(garbage) {
                self.nodes[successor].incoming -= 1;
                self.collect_if_garbage(successor);
            }
        }
    }

    fn collect_if_garbage(&mut self, index: usize) {
        let node = &mut self.nodes[index];
        if !node.is_open && node.incoming == 0 {
            node.serial = 0;
            self.free.push(index);
        }
    }

    fn take_successor(&mut self, index: usize) -> Option<usize> {
        let node = &mut self.nodes[index];
        node.next.take().or_else(|| Some(node.conflicts.pop()?.0))
    }
}

#[derive(Default)]
struct Thread {
    latest: NodeId,
    is_open: bool,
    /// The nodes that have a conflict edge to the latest.
    sources: FxHashSet<NodeId>,
}

/// The operations on one object that a later one may conflict with.
type Marks = Vec<(NodeId, Access)>;

/// The baseline that the paper compares AeroDrome with.
#[derive(Default)]
pub struct Velodrome {
    graph: Graph,
    threads: Vec<Thread>,
    variables: Vec<Marks>,
    locks: Vec<Marks>,
    children: Vec<Marks>,
}

impl Velodrome {
    fn marks(&mut self, op: Op, object: usize) -> &mut Marks {
        match op {
            Op::Read | Op::Write => grow_to(&mut self.variables, object),
            Op::Acquire | Op::Release => grow_to(&mut self.locks, object),
            _ => grow_to(&mut self.children, object),
        }
    }

    fn add_node(&mut self, t: usize, is_open: bool) {
        let thread = &mut self.threads[t];
        *thread = Thread { latest: self.graph.add(thread.latest, is_open), is_open, sources: FxHashSet::default() };
    }

    /// Adds an edge to the latest node of its thread, unless that closes a cycle.
    fn add_edge(&mut self, source: NodeId, edge: Edge) -> Effect {
        let Thread { latest, sources, .. } = &mut self.threads[edge.to.thread as usize];
        if sources.contains(&source) {
            return Effect::Nothing;
        }
        if let Some(mut cycle) = self.graph.path(latest.index, source.index) {
            cycle.push(edge);
            return Effect::Cycle(cycle);
        }
        sources.insert(source);
        self.graph.nodes[source.index].conflicts.push((latest.index, edge));
        self.graph.nodes[latest.index].incoming += 1;
        Effect::Ordered
    }

    #[cfg(test)]
    pub fn live_nodes(&self) -> usize {
        self.graph.nodes.len() - self.graph.free.len()
    }
}

impl Algorithm for Velodrome {
    fn add_thread(&mut self) {
        self.threads.push(Thread::default());
    }

    fn begin(&mut self, t: usize) {
        self.add_node(t, true);
    }

    fn end(&mut self, t: usize) -> bool {
        self.threads[t].is_open = false;
        self.graph.close(self.threads[t].latest.index);
        false
    }

    fn access(&mut self, access: Access, object: usize) -> Effect {
        let (t, op) = (access.thread as usize, access.op_site.op());
        let mut marks = std::mem::take(self.marks(op, object));
        marks.retain(|&(node, _)| self.graph.has(node));
        let conflicts = |earlier: &Access| earlier.thread != access.thread && op.conflicts_with(earlier.op_site.op());
        if !self.threads[t].is_open && marks.iter().any(|(_, earlier)| conflicts(earlier)) {
            self.add_node(t, false);
        }
        let mut effect = Effect::Nothing;
        for &(source, from) in marks.iter().filter(|(_, earlier)| conflicts(earlier)) {
            effect = effect.and(self.add_edge(source, Edge { from, to: access, object: object as u64 }));
        }
        marks.retain(|(_, earlier)| match (earlier.op_site.op(), op) {
            (Op::Fork, Op::Start) => false,
            (Op::Fork, Op::Fork) | (Op::Read, Op::Read) => earlier.thread != access.thread,
            (earlier, op) => !op.supersedes(earlier),
        });
        let node = self.threads[t].latest;
        if op.leaves_mark() && self.graph.has(node) {
            marks.push((node, access));
        }
        *self.marks(op, object) = marks;
        effect
    }
}
