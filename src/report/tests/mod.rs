//! Drives a reporter with the findings of an imaginary bank.

mod counting;
mod wording;

use std::cell::{Cell, RefCell};

use tempfile::TempDir;

use super::{Finding, Frame, Names, OpenRegion, Reported, Reporter, Verdict};
use crate::config::options::Options;
use crate::engine::access::{Access, Edge, Label, Op, OpSite, Site, Violation};

const WITHDRAW: Label = Label(3);
const DEPOSIT: Label = Label(4);
const SERVE: Label = Label(5);
const AUDIT: Label = Label(6);
const BALANCE: u64 = 0;
const LOCK: u64 = 1;
const LIMIT: u64 = 2;

/// A site is its lines of bank.c, innermost in the lowest three decimal digits.
struct Bank {
    stack: RefCell<Vec<u64>>,
    ambiguous: bool,
    unwinds: Cell<u32>,
    lookups: Cell<u32>,
}

fn frame(line: u32) -> Frame {
    let function = match line {
        1..10 => "std::mutex::lock()",
        10..20 => "get_balance",
        20..30 => "set_balance",
        30..40 => "withdraw",
        40..50 => "deposit",
        50..60 => "teller",
        60..70 => "cash_machine",
        70..80 => "lock_account",
        80..90 => "clear\x1b[2J\nscreen",
        _ => return Frame { module: Some(("/opt/bank".into(), line.into())), ..Frame::default() },
    };
    let file = Some("/src/bank.c".into());
    Frame { function: Some(function.into()), file, line: Some(line), library: line < 10, ..Frame::default() }
}

impl Names for Bank {
    fn thread(&self, thread: u64) -> String {
        format!("T{thread}")
    }

    fn frames(&self, site: Site) -> Vec<Frame> {
        self.lookups.update(|count| count + 1);
        let lines = std::iter::successors(Some(site.0), |rest| Some(rest / 1000)).take_while(|&rest| rest > 0);
        lines.map(|rest| frame((rest % 1000) as u32)).collect()
    }

    fn object(&self, _: Op, object: u64) -> String {
        ["account.balance", "account.lock", "account.limit"][object as usize].into()
    }

    fn region(&self, label: Label) -> String {
        ["withdraw", "deposit", "Bank::serve(int)", "audit"][(label.0 - Label::FIRST_NAMED.0) as usize].into()
    }

    fn stack(&self) -> Vec<Site> {
        self.unwinds.update(|count| count + 1);
        self.stack.borrow().iter().copied().map(Site).collect()
    }

    fn sites_are_ambiguous(&self) -> bool {
        self.ambiguous
    }
}

struct Run {
    directory: TempDir,
    reporter: Reporter,
    reported: Reported,
    bank: Bank,
}

impl Run {
    fn new(options: &str, suppressions: &str) -> Run {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().display();
        std::fs::write(format!("{path}/hide"), suppressions).unwrap();
        let options = format!("log_path='{path}/log' json='{path}/json' suppressions='{path}/hide' {options}");
        let reporter = Reporter::new(&Options::parse(&options).unwrap()).unwrap();
        let bank = Bank { stack: vec![21, 33].into(), ambiguous: false, unwinds: 0.into(), lookups: 0.into() };
        Run { directory, reporter, reported: Reported::default(), bank }
    }

    /// Reports the first finding of an interruption.
    fn report(&mut self, finding: &Finding) -> Verdict {
        self.reported = Reported::default();
        self.go_on(finding)
    }

    /// Reports a further finding of the same interruption.
    fn go_on(&mut self, finding: &Finding) -> Verdict {
        self.reporter.report(finding, &mut self.reported, &self.bank)
    }

    fn report_from(&mut self, stack: &[u64], finding: &Finding) -> Verdict {
        self.bank.stack.replace(stack.into());
        self.report(finding)
    }

    fn log(&self) -> String {
        std::fs::read_to_string(self.directory.path().join(format!("log.{}", std::process::id()))).unwrap_or_default()
    }
}

/// Thread 1 is in `withdraw`, and the others in `deposit`.
fn access(thread: u64, op: Op, site: u64) -> Access {
    Access { thread, time: 5, op_site: OpSite::new(op, Site(site), if thread == 1 { WITHDRAW } else { DEPOSIT }) }
}

fn finding(edges: &[(Access, Access, u64)]) -> Finding {
    let cycle: Vec<_> = edges.iter().map(|&(from, to, object)| Edge { from, to, object }).collect();
    let Edge { to: closing, object, .. } = cycle[cycle.len() - 1];
    let regions = vec![OpenRegion { label: WITHDRAW, site: Site(30), began: 5 }];
    Finding { violation: Violation::new(closing, object, cycle), regions, event: None }
}

/// Thread 1 does `first`, thread 2 `intrusion` and thread 1 `last`, all to `object`.
fn triple([first, intrusion, last]: [Op; 3], object: u64) -> Finding {
    let intrusion = access(2, intrusion, 21);
    finding(&[(access(1, first, 14), intrusion, object), (intrusion, access(1, last, 21), object)])
}

fn lost_update() -> Finding {
    triple([Op::Read, Op::Write, Op::Write], BALANCE)
}

/// The same bug under a lock, as it is known when the lock is taken again.
fn relocked() -> Finding {
    finding(&[
        (access(1, Op::Read, 14), access(2, Op::Write, 21), BALANCE),
        (access(2, Op::Release, 42_022), access(1, Op::Acquire, 33_020_001), LOCK),
    ])
}
