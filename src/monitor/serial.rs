//! The way of events under `record=` and the engines that take one event at a time: all through one lock.

use std::sync::Mutex;

use super::{Monitor, Thread};
use crate::config::options::{EngineKind, Options};
use crate::report::{Finding, Names};
use crate::sync::lock;

pub struct Serial(Mutex<Live>);

impl Serial {
    /// `None` if the concurrent engine will do.
    pub fn new(options: &Options) -> Result<Option<Serial>, String> {
        let wanted = options.record.is_some() || options.engine != EngineKind::Epoch;
        wanted.then(|| Ok(Serial(Mutex::new(Live::new(options)?)))).transpose()
    }

    #[inline(never)]
    pub fn feed(&self, thread: &mut Thread, names: &dyn Names, event: impl FnOnce(&mut Live) -> Option<Finding>) {
        if let Some(finding) = self.with_live(thread.monitor, event) {
            thread.report(&finding, names);
        }
    }

    pub fn forget(&self, monitor: &Monitor, address: u64, size: u64) {
        self.with_live(monitor, |live| live.forget(address, size));
    }

    pub fn flush(&self, monitor: &Monitor) {
        if let Err(error) = self.with_live(monitor, Live::flush) {
            monitor.warn(&error);
        }
    }

    fn with_live<T>(&self, monitor: &Monitor, work: impl FnOnce(&mut Live) -> T) -> T {
        let (result, error) = monitor.sheltered(|| {
            let mut live = lock(&self.0);
            (work(&mut live), live.take_error())
        });
        if let Some(error) = error {
            monitor.warn(&error);
        }
        result
    }
}

// PENDING: trace::live::Live
use crate::engine::access::{Label, Op, Site};
pub enum Live {}
impl Live {
    fn new(_: &Options) -> Result<Live, String> {
        Err("record= and engine= are not available yet".into())
    }
    pub fn begin(&mut self, _: u64, _: Label, _: Site, _: &dyn Names) -> Option<Finding> {
        match *self {}
    }
    pub fn end(&mut self, _: u64, _: Site, _: &dyn Names) -> Option<Finding> {
        match *self {}
    }
    pub fn access(&mut self, _: u64, _: Op, _: u64, _: u64, _: Site, _: &dyn Names) -> Option<Finding> {
        match *self {}
    }
    fn forget(&mut self, _: u64, _: u64) {
        match *self {}
    }
    fn flush(&mut self) -> Result<(), String> {
        match *self {}
    }
    fn take_error(&mut self) -> Option<String> {
        match *self {}
    }
}
