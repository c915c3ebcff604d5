//! Turns a running program into a trace, for an engine that takes one event at a time and for the recorder.
//!
//! Both get the same events, so checking a recording gives the live verdict. A trace has only variables, locks, forks
//! and joins; [`memory`] and [`synchronization`] express everything else in those, with the same conflicts.

mod memory;
mod numbering;
mod synchronization;
#[cfg(test)]
mod tests;

use memory::Memory;
use numbering::Numbering;
use synchronization::Synchronization;

use super::judge::{Judge, Kind, translate};
use super::recording::Recorder;
use crate::config::options::Options;
use crate::engine::access::{Access, Label, Op, OpSite, Site};
use crate::engine::event::{Action, Event};
use crate::report::{Finding, Names};

/// The checker of one process, for one caller at a time.
pub struct Live {
    judge: Judge,
    recorder: Option<Recorder>,
    numbering: Numbering,
    memory: Memory,
    synchronization: Synchronization,
    /// What the current operation comes to.
    actions: Vec<Action>,
    is_stopped: bool,
    error: Option<String>,
}

impl Live {
    /// Starts the engine that `options` name and, under `record=`, this process's recording.
    pub fn new(options: &Options) -> Result<Live, String> {
        Ok(Live {
            judge: Judge::new(crate::engine::new(options.engine)),
            recorder: options.record.as_deref().map(Recorder::create).transpose()?,
            numbering: Numbering::default(),
            memory: Memory::default(),
            synchronization: Synchronization::default(),
            actions: Vec::new(),
            is_stopped: false,
            error: None,
        })
    }

    /// Begins a region, which may be nested.
    pub fn begin(&mut self, thread: u64, label: Label, site: Site, names: &dyn Names) -> Option<Finding> {
        let thread = self.admit(thread, names)?;
        self.actions.push(Action::Begin(label));
        self.play(thread, Op::Start, site, names)
    }

    /// Ends the innermost region.
    pub fn end(&mut self, thread: u64, site: Site, names: &dyn Names) -> Option<Finding> {
        let thread = self.admit(thread, names)?;
        self.actions.push(Action::End);
        self.play(thread, Op::Exit, site, names)
    }

    /// Does `op` to `size` bytes or, unless it reads or writes, to the object at `address`.
    pub fn access(
        &mut self,
        thread: u64,
        op: Op,
        address: u64,
        size: u64,
        site: Site,
        names: &dyn Names,
    ) -> Option<Finding> {
        if op == Op::Start {
            self.synchronization.adopt(thread, address, &mut self.numbering);
        }
        let thread = self.admit(thread, names)?;
        if op.is_data() {
            let bytes = address..address.saturating_add(size);
            self.memory.lower(thread, op, bytes, &mut self.numbering, &mut self.actions);
        } else {
            self.synchronization.lower(thread, op, address, &mut self.numbering, &mut self.actions);
        }
        let mut finding = self.play(thread, op, site, names)?;
        // The variable may stand for a larger block, which an earlier access covered whole.
        let violation = &mut finding.violation;
        if op.is_data() && violation.closing.op_site.op().is_data() {
            violation.object = violation.object.max(address);
            violation.cycle.iter_mut().rev().take(1).for_each(|edge| edge.object = violation.object);
        }
        Some(finding)
    }

    /// Frees memory: later accesses to it are to fresh variables and locks.
    pub fn forget(&mut self, address: u64, size: u64) {
        let bytes = address..address.saturating_add(size);
        self.memory.forget(bytes.clone());
        self.synchronization.forget(bytes);
    }

    /// Writes the recording out and marks it whole, as the process ends or execs. A further event takes the mark back.
    pub fn flush(&mut self) -> Result<(), String> {
        let Some(recorder) = &mut self.recorder else { return Ok(()) };
        recorder.finish().map_err(|error| self.stop_recording(&error))
    }

    /// Why recording or checking has stopped, once.
    pub fn take_error(&mut self) -> Option<String> {
        self.error.take()
    }

    fn stop_recording(&mut self, cause: &str) -> String {
        self.recorder = None;
        format!("{cause}; the recording ends here")
    }

    /// The trace's number for `thread`, unless numbers have run out.
    fn admit(&mut self, thread: u64, names: &dyn Names) -> Option<u32> {
        if self.is_stopped {
            return None;
        }
        if let Some(limit) = self.numbering.exhausted() {
            self.is_stopped = true;
            self.error = Some(format!("record= and engine= take at most {limit}; the rest of this run is unchecked"));
            return None;
        }
        let number = self.numbering.thread(thread);
        self.synchronization.note_activity(number);
        if let Some(recorder) = &mut self.recorder {
            recorder.name_thread(number, || names.thread(thread));
        }
        Some(number)
    }

    /// Hands on the actions that `op` at `site` came to, and returns their first finding.
    fn play(&mut self, thread: u32, op: Op, site: Site, names: &dyn Names) -> Option<Finding> {
        let location = self.numbering.location(op, site);
        let events = self.actions.iter().map(|&action| Event { thread, action, site: location });
        let finding = events.clone().fold(None, |first, event| first.or(self.judge.process(event)));
        if let Some(recorder) = &mut self.recorder {
            recorder.name_location(location, op, || names.frames(site));
            for kind in [Kind::Variable, Kind::Lock] {
                let name = |number| names.object(op, self.numbering.address(kind, number));
                recorder.name_objects(kind, self.numbering.count(kind), name);
            }
            events.for_each(|event| recorder.add(event, names));
            // A violation is often the last thing that a program does.
            if let Err(error) = recorder.write_out(finding.is_some()) {
                self.error = Some(self.stop_recording(&error));
            }
        }
        self.actions.clear();
        finding.map(|finding| self.in_callers_terms(*finding))
    }

    fn in_callers_terms(&self, mut finding: Finding) -> Finding {
        let access = |access: Access| {
            let (op, site) = self.numbering.operation(access.op_site.site());
            let op_site = OpSite::new(op, site, access.op_site.region());
            Access { thread: self.numbering.callers_thread(access.thread as u32), op_site, ..access }
        };
        translate(&mut finding.violation, access, |kind, number| self.numbering.address(kind, number));
        for region in &mut finding.regions {
            region.site = self.numbering.operation(region.site).1;
        }
        finding
    }
}
