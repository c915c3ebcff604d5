//! The way of events under `record=` and the engines that take one event at a time: all through one lock.

use std::sync::Mutex;

use super::{Monitor, Thread};
use crate::config::options::{EngineKind, Options};
use crate::report::{Finding, Names};
use crate::sync::lock;
use crate::trace::live::Live;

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
        let (result, error) = monitor.on_side_stack(|| {
            let mut live = lock(&self.0);
            (work(&mut live), live.take_error())
        });
        if let Some(error) = error {
            monitor.warn(&error);
        }
        result
    }
}
