//! An engine, with what a report needs and engines do not keep: the regions that each thread is in.

use crate::engine::access::{Access, Op, Violation};
use crate::engine::event::{Action, Engine, Event};
use crate::engine::grow_to;
use crate::report::{Finding, OpenRegion};

/// The three things that a trace numbers, each from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Variable,
    Lock,
    Thread,
}

impl Kind {
    /// What comes before a number in STD.
    pub fn letter(self) -> char {
        ['V', 'L', 'T'][self as usize]
    }

    /// One number for an object of any kind, as findings in traces have it.
    #[cfg(feature = "cli")]
    pub fn object(self, number: u32) -> u64 {
        (self as u64) << u32::BITS | u64::from(number)
    }

    /// What an engine means by the object of `op`.
    fn of(op: Op) -> Kind {
        match op {
            Op::Read | Op::Write => Kind::Variable,
            Op::Acquire | Op::Release => Kind::Lock,
            _ => Kind::Thread,
        }
    }
}

pub struct Judge<E: ?Sized = dyn Engine> {
    engine: Box<E>,
    regions: Vec<Vec<OpenRegion>>,
}

impl<E: Engine + ?Sized> Judge<E> {
    pub fn new(engine: Box<E>) -> Judge<E> {
        Judge { engine, regions: Vec::new() }
    }

    /// See [`Engine::prepare`].
    #[cfg(feature = "cli")]
    #[inline]
    pub fn prepare(&self, upcoming: Event) {
        self.engine.prepare(upcoming);
    }

    #[inline]
    pub fn process(&mut self, event: Event) -> Option<Box<Finding>> {
        let violation = self.engine.process(event);
        if let Action::Begin(label) = event.action {
            let region = OpenRegion { label, site: event.site, began: self.engine.time(event.thread) };
            grow_to(&mut self.regions, event.thread as usize).push(region);
        }
        let finding = violation.map(|violation| self.finding(violation));
        if event.action == Action::End {
            grow_to(&mut self.regions, event.thread as usize).pop();
        }
        finding
    }

    #[cold]
    fn finding(&self, violation: Violation) -> Box<Finding> {
        let regions = self.regions[violation.closing.thread as usize].clone();
        Box::new(Finding { violation, regions, event: None })
    }
}

/// Puts the accesses and objects of `violation` in other terms.
pub fn translate(violation: &mut Violation, access: impl Fn(Access) -> Access, object: impl Fn(Kind, u32) -> u64) {
    let object = |of: Access, number: u64| object(Kind::of(of.op_site.op()), number as u32);
    let translate_one = |violation: &mut Violation| {
        for edge in &mut violation.cycle {
            (edge.object, edge.from, edge.to) = (object(edge.to, edge.object), access(edge.from), access(edge.to));
        }
        violation.object = object(violation.closing, violation.object);
        violation.closing = access(violation.closing);
    };
    translate_one(violation);
    violation.others.iter_mut().for_each(translate_one);
}
