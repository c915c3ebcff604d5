//! Turns the steps of an episode into a record, with everything named.

use std::sync::Arc;

use super::step::{Access, Step};
use crate::engine::access::{Op, Site};
use crate::hunt::log::{self, Stage};
use crate::hunt::plan::Window;
use crate::report::{Names, Usage};

/// Of a step's conflicting accesses, the record has this many.
const MAX_ACCESSES: usize = 24;
/// And of its sites, unless the function that holds the window lies further out.
const MAX_SITES: usize = 24;

/// Other threads have run inside a window.
pub struct Episode {
    pub target: usize,
    /// That of the call which holds the window.
    pub depth: usize,
    pub first: Arc<Step>,
    pub intrusions: Vec<Arc<Step>>,
    pub second: Arc<Step>,
    pub later: Vec<Arc<Step>>,
}

impl Episode {
    /// The intrusion on the first step by which a cycle runs, if there is one: its thread goes on to conflict with the
    /// second step, on a variable or on its lock.
    pub fn intruder(&self) -> Option<&Arc<Step>> {
        let closes = |step: &Step| step.conflicts_with(&self.second) || step.shares_lock_with(&self.second);
        let is_on_cycle = |&(at, step): &(usize, &Arc<Step>)| {
            step.conflicts_with(&self.first)
                && self.intrusions[at..].iter().any(|it| it.thread == step.thread && closes(it))
        };
        self.intrusions.iter().enumerate().rfind(is_on_cycle).map(|(_, step)| step)
    }

    pub fn record(&self, window: Window, stage: Stage, names: &dyn Names) -> log::Episode {
        let ours: Vec<_> = [&self.first, &self.second].into_iter().chain(&self.later).cloned().collect();
        let of_ours = |step: &Arc<Step>| describe(step, &self.intrusions, Some(self.depth), names);
        log::Episode {
            pid: std::process::id(),
            window,
            first: of_ours(&self.first),
            intrusions: self.intrusions.iter().map(|step| describe(step, &ours, None, names)).collect(),
            second: of_ours(&self.second),
            stage,
            later: self.later.iter().map(of_ours).collect(),
            holder_sites: [&self.first, &self.second].map(|step| step.path.0.len() - 1 - self.depth),
        }
    }
}

/// `step`, with the accesses to the variables on which it conflicts with `others`. `holder` is the depth of the call
/// that holds the window, if the step is in it.
fn describe(step: &Step, others: &[Arc<Step>], holder: Option<usize>, names: &dyn Names) -> log::Step {
    let theirs = || others.iter().flat_map(|other| &other.accesses);
    let is_contested = |ours: &&Access| {
        let on_variable = || step.accesses.iter().filter(|it| it.overlaps(ours.address, ours.size));
        let mut overlapping = theirs().filter(|it| it.overlaps(ours.address, ours.size));
        overlapping.any(|theirs| on_variable().any(|it| it.conflicts_with(theirs)))
    };
    let stack: Vec<Site> = step.path.0.iter().map(|place| place.site).collect();
    let usage = |site| holder.and_then(|_| names.usage(site, &stack));
    // A branch in a caller of the window's function comes after the window, so it is no check.
    let usage_in_window = |site| match usage(site) {
        Some(Usage::Decides) => names.usage(site, stack.get(holder?..)?),
        other => other,
    };
    let access = |access: &Access| log::Access {
        writes: access.writes,
        manner: access.manner,
        address: access.address,
        size: access.size,
        name: names.object(Op::Read, access.address),
        name_by_class: names.object_by_class(Op::Read, access.address),
        frames: names.frames(access.site),
        last_frames: if access.last_site == access.site { Vec::new() } else { names.frames(access.last_site) },
        before: access.before,
        after: access.after,
        usage: usage_in_window(access.site),
    };
    let op = if step.kind.is_hold() { Op::Acquire } else { Op::Read };
    let sites = MAX_SITES.max(holder.map_or(0, |depth| stack.len().saturating_sub(depth)));
    let writes = step.accesses.iter().filter(|access| access.writes).count();
    log::Step {
        thread: names.thread(step.thread),
        time: step.began,
        kind: step.kind,
        object: (step.object, names.object(op, step.object)),
        sites: stack.iter().rev().take(sites).map(|&site| names.frames(site)).collect(),
        result: holder.and_then(|depth| usage(*stack.get(depth)?)),
        accesses: step.accesses.iter().filter(is_contested).take(MAX_ACCESSES).map(access).collect(),
        reads: step.accesses.len() - writes,
        writes,
    }
}
