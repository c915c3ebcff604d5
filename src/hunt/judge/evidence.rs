//! An episode, sorted by variable for the rules to ask about.

use crate::hunt::log::{Access, Episode, Manner, Shape, Step};
use crate::report::{Frame, Usage};

/// What one step did to one variable.
#[derive(Clone, Copy, Default)]
pub struct Use<'a> {
    /// The read that came before any write. An operation such as an increment is its own read.
    pub read: Option<&'a Access>,
    pub write: Option<&'a Access>,
}

impl<'a> Use<'a> {
    pub fn of(step: &'a Step, variable: &Access) -> Use<'a> {
        let mut accesses = step.accesses.iter().filter(|access| access.overlaps(variable));
        Use { read: accesses.clone().next().filter(|it| it.reads()), write: accesses.find(|access| access.writes) }
    }

    pub fn any(self) -> Option<&'a Access> {
        self.read.or(self.write)
    }

    pub fn only_read(self) -> Option<&'a Access> {
        self.read.filter(|_| self.write.is_none())
    }

    /// The write, if it took no notice of what it replaced.
    pub fn overwrite(self) -> Option<&'a Access> {
        self.write.filter(|_| self.read.is_none())
    }

    /// Whether it changed the variable by an amount, and did nothing else with its value, as `x += n` does.
    pub fn only_adjusts(self) -> bool {
        self.write.is_some() && self.read.is_some_and(|read| read.is_used_as(&[Usage::Updates, Usage::Unused]))
    }
}

impl Access {
    pub fn reads(&self) -> bool {
        !self.writes || self.manner != Manner::Plain
    }

    pub fn is_used_as(&self, usages: &[Usage]) -> bool {
        self.usage.is_some_and(|usage| usages.contains(&usage))
    }

    /// Whether the code goes one way or another by the value that is read here.
    pub fn is_check(&self) -> bool {
        self.reads() && (self.manner == Manner::Conditional || self.is_used_as(&[Usage::Decides]))
    }

    fn changes_value(&self) -> bool {
        self.writes && (self.before.is_none() || self.before != self.after)
    }
}

impl Step {
    /// Whether it wrote nothing that the other side of the episode touched.
    pub fn only_looks(&self) -> bool {
        self.accesses.iter().all(|access| !access.writes)
    }
}

/// A variable that an intruder changed.
pub struct Changed<'a> {
    pub intruder: &'a Step,
    /// The latest change.
    pub change: &'a Access,
    pub first: Use<'a>,
    pub second: Use<'a>,
}

pub struct Evidence<'a> {
    pub episode: &'a Episode,
    pub shape: Shape,
    pub changed: Vec<Changed<'a>>,
}

impl<'a> Evidence<'a> {
    pub fn new(episode: &'a Episode, shape: Shape) -> Evidence<'a> {
        let mut changed: Vec<Changed> = Vec::new();
        for intruder in episode.intrusions.iter().rev() {
            for change in intruder.accesses.iter().filter(|access| access.changes_value()) {
                if changed.iter().all(|later| later.change.address != change.address) {
                    let [first, second] = [&episode.first, &episode.second].map(|step| Use::of(step, change));
                    changed.push(Changed { intruder, change, first, second });
                }
            }
        }
        Evidence { episode, shape, changed }
    }

    /// The variables that the first step only read, and that changed afterwards, each with that read.
    pub fn stale(&self) -> impl Iterator<Item = (&Changed<'a>, &'a Access)> {
        let stale = self.changed.iter().filter_map(|variable| Some((variable, variable.first.only_read()?)));
        stale.filter(|(_, read)| read.usage != Some(Usage::Unused))
    }

    /// The stale reads that decide what the window's holder does next. A branch inside a function that it calls does
    /// not count, unless the holder branches on that call's result or has taken the lock itself.
    pub fn stale_checks(&self) -> impl Iterator<Item = (&Changed<'a>, &'a Access)> {
        let Episode { first, holder_sites, .. } = self.episode;
        let holder = first.sites.get(holder_sites[0]).map_or(&[][..], Vec::as_slice);
        let is_in_holder = |read: &Access| {
            // The call that took the lock has returned, and the holder has gone on to another line.
            let has_moved_on =
                |now: &Frame| holder.iter().any(|then| then.function == now.function && then.line != now.line);
            let is_holder = |at: &Frame| holder.iter().any(|frame| frame.function == at.function);
            Frame::pointed_at(&read.frames).is_some_and(is_holder) || read.frames.iter().any(has_moved_on)
        };
        let is_own_hold = holder_sites[0] == 0 && first.kind.is_hold();
        let is_heeded = move |read: &Access| is_own_hold || first.result == Some(Usage::Decides) || is_in_holder(read);
        self.stale().filter(move |(_, read)| first.only_looks() && read.is_check() && is_heeded(read))
    }

    /// Whether some intruder wrote `variable` without a look at it.
    pub fn is_overwritten_by_intruder(&self, variable: &Access) -> bool {
        self.episode.intrusions.iter().any(|intruder| Use::of(intruder, variable).overwrite().is_some())
    }

    /// Whether some intruder did more with `variable` than to add to it, as far as is known.
    pub fn is_heeded_by_intruder(&self, variable: &Access) -> bool {
        let mut uses = self.episode.intrusions.iter().map(|intruder| Use::of(intruder, variable));
        self.is_overwritten_by_intruder(variable)
            || uses.any(|it| it.only_read().is_some() || it.read.is_some_and(Access::is_check))
    }

    /// Whether the function that holds the window takes both steps itself, one straight after the other. They are then
    /// likelier to be halves of one update than two calls are to an allocator or a queue.
    pub fn is_split_by_holder(&self) -> bool {
        let Episode { first, second, holder_sites, .. } = self.episode;
        let is_own = |step: &Step, holder: usize| {
            let frames = step.sites.concat();
            let (at, holder) = (Frame::pointed_at(&frames), step.sites.get(holder).map(|site| Frame::pointed_at(site)));
            holder.is_some_and(|holder| holder == at)
        };
        self.shape.is_adjacent && is_own(first, holder_sites[0]) && is_own(second, holder_sites[1])
    }
}
