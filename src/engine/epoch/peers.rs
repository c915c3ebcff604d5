//! One thread's cache of what it has seen of the others.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::slot::Slot;

/// The cache starts this small, since there may be very many threads that each meet a few.
const FEWEST: usize = 4;
/// Beyond this many, peers share places.
const MOST: usize = 256;

/// What an epoch is to one thread.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relevance {
    Dead,
    /// Live, but whatever reaches it reaches the thread too, so a conflict with it changes nothing.
    Subsumed,
    Relevant,
}

/// What was last seen of another thread. Each fact stays true once it is, so a stale one only costs a second look.
pub struct Peer {
    pub slot: u32,
    pub shared: Arc<Slot>,
    pub dead_before: u64,
    /// A conflict with an earlier time can tell the graph nothing: whatever reaches that reaches this thread too.
    pub subsumed_before: u64,
    /// Earlier times are in transactions that have ended.
    pub ended_before: u64,
    /// See [`Outcome::Absorbed`](super::graph::Outcome::Absorbed).
    pub absorbed: u64,
}

impl Peer {
    pub fn new(slot: u32, shared: &Arc<Slot>) -> Peer {
        Peer { slot, shared: shared.clone(), dead_before: 0, subsumed_before: 0, ended_before: 0, absorbed: 0 }
    }

    #[inline(always)]
    pub fn relevance(&mut self, time: u64) -> Relevance {
        match () {
            () if time < self.dead_before => Relevance::Dead,
            () if time < self.subsumed_before && time >= self.shared.floor.load(Relaxed) => Relevance::Subsumed,
            () => self.look_again(time),
        }
    }

    #[inline(never)]
    pub fn look_again(&mut self, time: u64) -> Relevance {
        let status = self.shared.status();
        (self.ended_before, self.dead_before) = (status.time(), self.shared.watermark(status));
        self.subsumed_before = self.subsumed_before.max(self.dead_before);
        if time < self.dead_before {
            return Relevance::Dead;
        }
        if time < self.ended_before && self.is_absorbed() {
            self.subsume_ended();
        }
        if time < self.subsumed_before { Relevance::Subsumed } else { Relevance::Relevant }
    }

    /// Whether all that reaches the peer is known to reach this thread.
    pub fn is_absorbed(&self) -> bool {
        self.absorbed == self.shared.version.load(Relaxed)
    }

    /// An ended transaction of an absorbed peer can be newly reached only through one that reaches it now, and so this
    /// thread.
    pub fn subsume_ended(&mut self) {
        self.subsumed_before = self.subsumed_before.max(self.ended_before);
    }
}

/// Direct-mapped by slot. A vacant place holds the thread itself.
#[derive(Default)]
pub struct Peers(Vec<Peer>);

impl Peers {
    /// Whichever peer has the place of `slot`.
    #[inline]
    pub fn in_place_of(&self, slot: u32) -> Option<&Peer> {
        self.0.get(self.place(slot))
    }

    #[inline]
    fn place(&self, slot: u32) -> usize {
        slot as usize & self.0.len().wrapping_sub(1)
    }

    #[inline]
    pub fn get(&self, slot: u32) -> Option<&Peer> {
        self.in_place_of(slot).filter(|peer| peer.slot == slot)
    }

    #[inline]
    pub fn get_mut(&mut self, slot: u32) -> Option<&mut Peer> {
        let place = self.place(slot);
        self.0.get_mut(place).filter(|peer| peer.slot == slot)
    }

    /// Takes in `new`. `own` is the thread's own slot, and its number.
    #[cold]
    pub fn insert(&mut self, new: Peer, own: (u32, &Arc<Slot>)) {
        while self.0.len() < MOST && self.in_place_of(new.slot).is_none_or(|peer| peer.slot != own.0) {
            let vacant =
                std::iter::repeat_with(|| Peer::new(own.0, own.1)).take(FEWEST.max(2 * self.0.len())).collect();
            for peer in std::mem::replace(&mut self.0, vacant).into_iter().filter(|peer| peer.slot != own.0) {
                self.put(peer);
            }
        }
        self.put(new);
    }

    fn put(&mut self, peer: Peer) {
        let place = self.place(peer.slot);
        self.0[place] = peer;
    }
}
