//! Takes violations from the engine to the reporter.

use super::Thread;
use crate::config::options::{FailOn, Options};
use crate::engine::access::Violation;
use crate::report::{Finding, Names, Sign, Verdict};

const MAX_CONSEQUENCES: u32 = 4096;

impl Thread {
    #[inline]
    pub(super) fn report_violation(&mut self, names: &dyn Names) {
        if let Some(violation) = self.tracker.marker.clock.take_violation() {
            self.report_own(*violation, names);
        }
    }

    #[cold]
    fn report_own(&mut self, violation: Violation, names: &dyn Names) {
        self.notice_handovers(violation.closing.op_site.site(), names);
        if self.is_in_region() {
            let regions = self.regions.iter().map(|&(_, region)| region).collect();
            if let Some(finding) = self.without_withdrawn(Finding { violation, regions, event: None }) {
                self.report(&finding, names);
            }
        }
    }

    pub(super) fn report(&mut self, finding: &Finding, names: &dyn Names) {
        let monitor = self.monitor;
        // Once checking has stopped, other threads' ends and frees go unseen: a cycle may not be real.
        if monitor.is_stopped() {
            return;
        }
        if monitor.options().fail_on == FailOn::Likely {
            match self.reported.lost_updates.judge(finding) {
                Sign::LostUpdate => {}
                Sign::Interruption => return monitor.with_reporter(|it| it.note_possible(finding, names)),
                Sign::Nothing => return,
            }
        }
        if self.reported.explains(finding) {
            return self.count_consequence();
        }
        let verdict = monitor.with_reporter(|reporter| reporter.report(finding, &mut self.reported, names));
        self.note_violation();
        let (Verdict::New(text) | Verdict::Repeat(text)) = verdict else { return };
        self.report_text = Some(text);
        if monitor.options().halt_on_error {
            let status = monitor.finish().unwrap_or(Options::default().exitcode);
            // SAFETY: ending the process breaks no invariant. The bare call skips the program's exit handlers and our
            // own.
            unsafe { libc::syscall(libc::SYS_exit_group, libc::c_int::from(status)) };
        }
    }

    /// A region that has been reported, and goes on to read all that its intruder wrote, closes a cycle at each
    /// element. Past a limit the rest of it becomes a transaction of its own, which lets the marks that it reached die.
    fn count_consequence(&mut self) {
        if self.reported.count_consequence() < MAX_CONSEQUENCES || self.monitor.wants_every_event() {
            return;
        }
        self.restart_transaction();
        self.monitor.warn(&format!(
            "a region that was reported closed {MAX_CONSEQUENCES} more cycles, so the rest of it is checked as a block of \
             its own; cycles from before that point are not looked for"
        ));
    }

    /// The report of this thread's latest violation, if it has had one since the last call.
    #[inline]
    pub fn take_report(&mut self) -> Option<String> {
        self.report_text.take()
    }
}
