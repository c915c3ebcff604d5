//! Atomics in a hunt, which judges retry loops and reference counts for itself, and needs only locks told apart.

use super::holds::{Hold, Shape};
use super::known::{DISPENSERS, LOCKS, Place, Purpose};
use super::library::Part;
use super::operation::{Change, Kind, Operation, Order};
use super::{Event, Perform, Predict};
use crate::front::native::context::Context;

impl Context {
    pub(super) fn interpret_for_hunt(&mut self, operation: Operation, part: Part, predict: Predict, perform: Perform) {
        let (Operation { word, kind, pc, .. }, next) = (operation, predict());
        if next.old != next.new {
            self.age_holds(pc);
        }
        if self.hold_of(word.address).is_some_and(|index| self.continue_hold(index, operation, next, perform)) {
            return;
        }
        let change = if self.is_step_of_lock(operation, next) {
            let tries_again = self.attempt_at(operation).is_some_and(|attempt| attempt.has_failed);
            if kind != Kind::Load && !(tries_again && self.thread.has_approached(word.address)) {
                self.provoke(word.address, pc);
            }
            perform()
        } else {
            self.hunt_operation(operation, perform)
        };
        self.follow(operation, change, part);
    }

    fn is_step_of_lock(&mut self, operation: Operation, next: Change) -> bool {
        let (word, is_lock) = (operation.word, LOCKS.contains(operation.word.address));
        let follows_read = self.attempt_at(operation).is_some();
        match Shape::of(operation, next, follows_read, is_lock) {
            Some(shape) => match Hold::new(word, shape, Place::new(&self.calls, operation.pc), next).purpose() {
                Some(purpose) => purpose != Purpose::Signals,
                // It may be a flag, whose windows need it as an operation.
                None => is_lock || (operation.order == Order::Acquire && !follows_read),
            },
            None if is_lock => !matches!(self.event(operation, next), Event::Data),
            None => operation.kind == Kind::Arithmetic && DISPENSERS.contains(word.address),
        }
    }
}
