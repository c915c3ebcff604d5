//! The calls that a thread is in, as of its latest step.

use rustc_hash::FxHashMap;

use super::step::{Path, Place};
use crate::engine::access::Site;
use crate::hunt::plan::End;

/// A call remembers this many of the sites that it has been at.
const MAX_VISITED: usize = 64;

#[derive(Default)]
struct Call {
    /// Steps that began after this time lie within the call.
    since: u64,
    visited: Vec<Site>,
    /// Whether it has been at its present site before.
    is_back: bool,
}

#[derive(Default)]
pub struct Stack {
    pub path: Path,
    /// Those beyond the path are kept only for their memory.
    calls: Vec<Call>,
    /// How many of the path's calls are still running.
    running: usize,
    keys: FxHashMap<Site, End>,
}

impl Stack {
    /// Only the outermost `remaining` calls go on.
    pub fn leave(&mut self, remaining: usize) {
        self.running = self.running.min(remaining);
    }

    /// The thread is about to take a step, with its calls at `sites`. Its latest step began or ended `now`.
    pub fn move_to(&mut self, sites: &[Site], now: u64, mut keys_of: impl FnMut(Site) -> End) {
        let is_still = |&(place, site): &(&Place, &Site)| place.site == *site;
        let still = self.path.0.iter().zip(sites).take_while(is_still).count();
        // A call that has moved on has left all that it had called, and the innermost one has always moved.
        let running = self.running.min(still + 1).min(sites.len());
        let unmoved = running.saturating_sub(1);
        self.path.0.truncate(unmoved);
        if self.calls.len() < sites.len() {
            self.calls.resize_with(sites.len(), Call::default);
        }
        for (depth, &site) in sites.iter().enumerate().skip(unmoved) {
            let call = &mut self.calls[depth];
            if depth >= running {
                call.since = now;
                call.visited.clear();
            }
            call.is_back = call.visited.contains(&site);
            if !call.is_back && call.visited.len() < MAX_VISITED {
                call.visited.push(site);
            }
            self.path.0.push(Place { site, keys: *self.keys.entry(site).or_insert_with(|| keys_of(site)) });
        }
        self.running = sites.len();
    }

    pub fn is_at(&self, sites: &[Site]) -> bool {
        self.running == sites.len() && self.path.0.iter().map(|place| &place.site).eq(sites)
    }

    /// The depth of the innermost running call that also held a step which `began` then.
    pub fn holder_of(&self, began: u64) -> Option<usize> {
        self.calls[..self.running].iter().rposition(|call| call.since < began)
    }

    /// Whether the call at `depth` has been at its present site before.
    pub fn is_back(&self, depth: usize) -> bool {
        self.calls[depth].is_back
    }
}
