//! Which transactions come before which epochs: an acyclic graph whose nodes are mostly the open transactions.
//!
//! A node stands for one thread from some time on. Its [`Reach`] has the threads that it gets into without passing
//! through another node, so a chain of open transactions takes no more room than its edges. When a transaction ends,
//! its predecessors inherit its reach. If that would take many copies, it stays as a *junction* instead.
//!
//! Invariants:
//! - A node's *successors* are, for each of its arrivals, the first node of that thread which begins no earlier; and
//!   the next node of its own thread. Each has a higher rank than the node.
//! - Every arrival is at the begin of a transaction, or at an event outside one.
//! - Every junction has a predecessor, so all that it reaches is reached by an open transaction.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, VecDeque};
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Epoch;
use super::reach::{Link, Reach};
use crate::engine::access::Edge;
use crate::engine::grow_to;

/// An epoch that more nodes than this reach directly gets a junction before it gets a successor.
const MAX_FAN_IN: usize = if cfg!(test) { 1 } else { 16 };
/// An ended transaction stays as a junction if more arrivals than this would have to be copied.
const MAX_COPIES: usize = if cfg!(test) { 1 } else { 64 };

pub type NodeId = u32;

struct Node {
    reach: Reach,
    is_open: bool,
    rank: i64,
}

/// What the graph knows of one slot.
#[derive(Default)]
struct Timeline {
    /// Each node that reaches it, after the time from which it does.
    arrivals: BTreeSet<(u64, NodeId)>,
    /// Its own nodes, each after the time at which it begins, oldest first. Only the last can be open.
    nodes: Vec<(u64, NodeId)>,
    /// The same for the nodes that have an edge into it which was [left out](Reach::add_left_out).
    left_out: Vec<(u64, NodeId)>,
}

impl Timeline {
    /// The nodes that reach `time` directly, if the first `nodes_before` of its own nodes begin by then.
    fn leading_to(&self, time: u64, nodes_before: usize) -> impl Iterator<Item = NodeId> {
        let own = self.nodes[..nodes_before].last().copied();
        let after = own.map_or(Unbounded, |(begin, _)| Excluded((begin, NodeId::MAX)));
        own.into_iter().chain(self.arrivals.range((after, Included((time, NodeId::MAX)))).copied()).map(|(_, id)| id)
    }

    fn nodes_by(&self, time: u64) -> usize {
        self.nodes.partition_point(|&(begin, _)| begin <= time)
    }

    fn first_node_from(&self, time: u64) -> Option<NodeId> {
        self.nodes.get(self.nodes.partition_point(|&(begin, _)| begin < time)).map(|&(_, id)| id)
    }
}

#[derive(Default)]
pub struct Precedence {
    nodes: Vec<Node>,
    free: Vec<NodeId>,
    timelines: Vec<Timeline>,
    junctions: usize,
    /// The slots that have lost an arrival since [`Precedence::take_receded`].
    receded: Vec<u32>,
}

impl Precedence {
    fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    fn timeline(&self, slot: u32) -> &Timeline {
        &self.timelines[slot as usize]
    }

    pub fn reach(&self, id: NodeId) -> &Reach {
        &self.node(id).reach
    }

    pub fn reach_mut(&mut self, id: NodeId) -> &mut Reach {
        &mut self.nodes[id as usize].reach
    }

    pub fn add_slot(&mut self, slot: u32) {
        grow_to(&mut self.timelines, slot as usize);
    }

    /// The node of the slot's open transaction, if it has one.
    pub fn open_node(&self, slot: u32) -> Option<NodeId> {
        self.timeline(slot).nodes.last().map(|&(_, id)| id).filter(|&id| self.node(id).is_open)
    }

    /// The earliest time of `slot` that must stay live for other threads' transactions.
    pub fn floor(&self, slot: u32) -> Option<u64> {
        let Timeline { arrivals, left_out, .. } = self.timeline(slot);
        arrivals.first().into_iter().chain(left_out).map(|&(time, _)| time).min()
    }

    /// The nodes that reach `epoch` directly. All others that reach it reach one of these.
    fn leading_to(&self, epoch: Epoch) -> impl Iterator<Item = NodeId> {
        let timeline = self.timeline(epoch.slot());
        timeline.leading_to(epoch.time(), timeline.nodes_by(epoch.time()))
    }

    /// Puts them in `found`. If there are many, one junction takes their place.
    pub fn gather(&mut self, epoch: Epoch, found: &mut Vec<NodeId>) {
        self.limit_junctions(found);
        found.clear();
        found.extend(self.leading_to(epoch));
        if found.len() > MAX_FAN_IN {
            let junction = self.insert(epoch, false, found);
            *found = vec![junction];
        }
    }

    /// Whether it is quickly seen that all which reaches any epoch of `slot` reaches `epoch`, and is not `except`.
    pub fn all_reach(&self, slot: u32, epoch: Epoch, except: Option<NodeId>) -> bool {
        let mut nodes = self.leading_to(Epoch::new(slot, Epoch::MAX_TIME));
        let reaches = |id| Some(id) != except && self.reach(id).reaches(epoch);
        nodes.by_ref().take(MAX_FAN_IN + 1).all(reaches) && nodes.next().is_none()
    }

    /// Adds the open transaction that begins at `begin`. `scratch` is overwritten.
    pub fn open(&mut self, begin: Epoch, scratch: &mut Vec<NodeId>) {
        self.gather(begin, scratch);
        self.insert(begin, true, scratch);
    }

    fn insert(&mut self, begin: Epoch, is_open: bool, predecessors: &[NodeId]) -> NodeId {
        let rank = predecessors.iter().map(|&id| self.node(id).rank + 1).max().unwrap_or(0);
        let id = self.free.pop().unwrap_or_else(|| {
            self.nodes.push(Node { reach: Reach::default(), is_open, rank });
            self.nodes.len() as NodeId - 1
        });
        let node = &mut self.nodes[id as usize];
        node.reach.restart(begin);
        (node.is_open, node.rank) = (is_open, rank);
        self.junctions += usize::from(!is_open);
        let timeline = &mut self.timelines[begin.slot() as usize];
        let position = timeline.nodes_by(begin.time());
        timeline.nodes.insert(position, (begin.time(), id));
        if let Some(&(_, next)) = timeline.nodes.get(position + 1) {
            self.raise(next, rank + 1);
        }
        id
    }

    fn position(&self, id: NodeId) -> usize {
        let begin = self.reach(id).begin();
        let timeline = self.timeline(begin.slot());
        let earlier = &timeline.nodes[..timeline.nodes_by(begin.time())];
        earlier.iter().rposition(|&(_, other)| other == id).expect("a node is on its timeline")
    }

    fn predecessors(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        let begin = self.reach(id).begin();
        self.timeline(begin.slot()).leading_to(begin.time(), self.position(id))
    }

    fn is_root(&self, id: NodeId) -> bool {
        let begin = self.reach(id).begin();
        self.timeline(begin.slot()).arrivals.first().is_none_or(|&(time, _)| time > begin.time())
    }

    fn successors(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        let next = self.timeline(self.reach(id).owner()).nodes.get(self.position(id) + 1).map(|&(_, next)| next);
        let arrivals = self.reach(id).arrivals();
        arrivals.filter_map(|(epoch, _)| self.timeline(epoch.slot()).first_node_from(epoch.time())).chain(next)
    }

    /// Gives a node at least this rank, and its successors more.
    fn raise(&mut self, id: NodeId, rank: i64) {
        // In the order of their old ranks, each node comes after its predecessors.
        let (mut raised, mut next) = (BinaryHeap::new(), Some((vec![id], rank)));
        while let Some((nodes, least)) = next {
            for id in nodes {
                let rank = &mut self.nodes[id as usize].rank;
                if *rank < least {
                    raised.push(Reverse((std::mem::replace(rank, least), id)));
                }
            }
            next = raised.pop().map(|Reverse((_, id))| (self.successors(id).collect(), self.node(id).rank + 1));
        }
    }

    /// The nodes on a shortest way from `start` to `epoch`, to which `direct` lead directly.
    pub fn path(&self, start: NodeId, epoch: Epoch, direct: &[NodeId]) -> Option<Vec<NodeId>> {
        if self.reach(start).reaches(epoch) {
            return Some(vec![start]);
        }
        let ranks = direct.iter().filter(|&&id| !self.is_root(id)).map(|&id| self.node(id).rank);
        let highest = ranks.max().filter(|&highest| highest > self.node(start).rank)?;
        let (mut came_from, mut frontier) = (FxHashMap::default(), VecDeque::from([start]));
        while let Some(node) = frontier.pop_front() {
            if self.reach(node).reaches(epoch) {
                let mut path: Vec<_> = std::iter::successors(Some(node), |node| came_from.get(node).copied()).collect();
                path.reverse();
                return Some(path);
            }
            for next in self.successors(node).filter(|&next| self.node(next).rank <= highest) {
                came_from.entry(next).or_insert_with(|| {
                    frontier.push_back(next);
                    node
                });
            }
        }
        None
    }

    /// Lets the node `id` reach `target`, a thread's current transaction, by `link`. That must close no cycle.
    pub fn connect(&mut self, id: NodeId, target: Epoch, link: &Arc<Link>) {
        self.arrive(id, target, link);
        let Some(successor) = self.timeline(target.slot()).first_node_from(target.time()) else { return };
        let (ours, theirs) = (self.node(id).rank, self.node(successor).rank);
        match () {
            () if ours < theirs => {}
            () if self.is_root(id) => self.nodes[id as usize].rank = theirs - 1,
            () => self.raise(successor, ours + 1),
        }
    }

    fn arrive(&mut self, id: NodeId, epoch: Epoch, link: &Arc<Link>) {
        let (reach, arrivals) =
            (&mut self.nodes[id as usize].reach, &mut self.timelines[epoch.slot() as usize].arrivals);
        if !reach.reaches(epoch) {
            reach.arrive(epoch, link).map(|later| arrivals.remove(&(later, id)));
            arrivals.insert((epoch.time(), id));
        }
    }

    /// See [`Reach::add_left_out`].
    pub fn add_left_out(&mut self, id: NodeId, slot: u32, edge: Edge) -> bool {
        let is_first = self.reach_mut(id).add_left_out(slot, edge);
        self.timelines[slot as usize].left_out.extend(is_first.then_some((edge.to.time, id)));
        is_first
    }

    /// The open transaction `id` has ended. `scratch` is overwritten.
    pub fn close(&mut self, id: NodeId, scratch: &mut Vec<NodeId>) {
        for slot in self.nodes[id as usize].reach.take_left_out() {
            self.timelines[slot as usize].left_out.retain(|&(_, other)| other != id);
            self.receded.push(slot);
        }
        self.nodes[id as usize].is_open = false;
        self.junctions += 1;
        let arrivals = self.reach(id).arrivals().len();
        if arrivals == 0 || arrivals * self.predecessors(id).take(MAX_COPIES + 1).count() <= MAX_COPIES {
            self.contract(id, scratch);
        }
        self.limit_junctions(scratch);
    }

    /// A transaction that stays open would otherwise keep every junction after it.
    fn limit_junctions(&mut self, scratch: &mut Vec<NodeId>) {
        if self.junctions > self.timelines.len() {
            self.contract_all(scratch);
        }
    }

    /// Removes a junction, and hands its reach to its predecessors.
    fn contract(&mut self, id: NodeId, heirs: &mut Vec<NodeId>) {
        heirs.clear();
        if self.reach(id).arrivals().len() != 0 {
            heirs.extend(self.predecessors(id));
        }
        let position = self.position(id);
        let reach = std::mem::take(self.reach_mut(id));
        self.timelines[reach.owner() as usize].nodes.remove(position);
        for (epoch, link) in reach.arrivals() {
            self.timelines[epoch.slot() as usize].arrivals.remove(&(epoch.time(), id));
            heirs.iter().for_each(|&heir| self.arrive(heir, epoch, link));
            self.receded.extend(heirs.is_empty().then_some(epoch.slot()));
        }
        *self.reach_mut(id) = reach.emptied();
        self.free.push(id);
        self.junctions -= 1;
    }

    /// Predecessors go first, so only open transactions inherit.
    #[cold]
    fn contract_all(&mut self, scratch: &mut Vec<NodeId>) {
        let nodes = self.timelines.iter().flat_map(|timeline| &timeline.nodes).map(|&(_, id)| id);
        let mut junctions: Vec<_> = nodes.filter(|&id| !self.node(id).is_open).collect();
        junctions.sort_unstable_by_key(|&id| self.node(id).rank);
        junctions.into_iter().for_each(|id| self.contract(id, scratch));
    }

    /// See [`Reach::withdraw`]. False if the node reaches as much as before.
    pub fn withdraw(&mut self, id: NodeId, is_void: &dyn Fn(&Edge) -> bool) -> bool {
        let lost = self.reach_mut(id).withdraw(is_void);
        for epoch in &lost {
            let arrivals = &mut self.timelines[epoch.slot() as usize].arrivals;
            arrivals.remove(&(epoch.time(), id));
            arrivals.extend(self.nodes[id as usize].reach.arrival(epoch.slot()).map(|later| (later, id)));
            self.receded.push(epoch.slot());
        }
        !lost.is_empty()
    }

    /// A slot whose floor may have risen. Junctions there that nothing reaches any more are dropped first.
    pub fn take_receded(&mut self, scratch: &mut Vec<NodeId>) -> Option<u32> {
        let slot = self.receded.pop()?;
        while let Some(&(_, first)) = self.timeline(slot).nodes.first()
            && !self.node(first).is_open
            && self.is_root(first)
        {
            self.contract(first, scratch);
        }
        Some(slot)
    }

    /// How many nodes and arrivals it holds.
    #[cfg(test)]
    pub fn size(&self) -> usize {
        self.timelines.iter().map(|timeline| timeline.nodes.len() + timeline.arrivals.len()).sum()
    }
}
