//! Rust's locks, channels and `Once`. They are made of atomics, and their slow paths have no hooks, so each is
//! understood by its function: the name says what it does, and its first atomic operation shows on which word.

mod kinds;

pub use kinds::Primitive;

use super::Context;
use super::Ignoring;
use super::atomics::{Change, Kind, Operation, Order};
use crate::engine::access::{Op, Site};
use crate::hunt::log::Manner;

/// A call of a primitive that has not returned.
#[derive(Clone, Copy)]
pub struct Running {
    primitive: Primitive,
    /// The address of its lock, slot or `Once`, once that is known.
    word: Option<u64>,
    /// Whether an attempt to lock has succeeded so far.
    has_succeeded: bool,
}

impl Context {
    /// The thread has entered a function of `primitive`, as its innermost call. False if that is only a part of
    /// another.
    pub fn enter_primitive(&mut self, primitive: Primitive, pc: u64) -> bool {
        let is_part = match (self.primitives.last().map(|outer| outer.primitive), primitive) {
            (Some(Primitive::Channel), Primitive::Send | Primitive::Receive) => false,
            (Some(outer), _) if outer.is_opaque() => true,
            (Some(Primitive::Once | Primitive::OnceCheck), Primitive::Once | Primitive::OnceCheck) => true,
            _ => false,
        };
        if is_part {
            return false;
        }
        if primitive == Primitive::Channel && !self.thread.is_hunted() {
            self.provoke(0, pc);
        }
        if primitive.is_opaque() && !self.is_in_opaque_primitive() {
            self.change_ignoring(Ignoring::enter_lock);
        }
        self.primitives.push(Running { primitive, word: None, has_succeeded: false });
        true
    }

    fn is_in_opaque_primitive(&self) -> bool {
        self.primitives.last().is_some_and(|running| running.primitive.is_opaque())
    }

    /// Tells of an event from inside an opaque primitive, where all else is ignored.
    fn tell_from_inside(&mut self, event: impl FnOnce(&mut Context)) {
        self.change_ignoring(Ignoring::leave_lock);
        event(self);
        self.change_ignoring(Ignoring::enter_lock);
    }

    /// Performs `operation` if it is a primitive's own. Otherwise the result is false.
    #[inline(never)]
    pub(super) fn perform_in_primitive(&mut self, operation: Operation, perform: &mut dyn FnMut() -> Change) -> bool {
        let Some(&Running { primitive, word: known, mut has_succeeded }) = self.primitives.last() else { return false };
        if matches!(primitive, Primitive::Initialiser | Primitive::Scope) {
            return false;
        }
        let Operation { word, kind, order, pc } = operation;
        let word = word.address;
        if known.is_none() && self.begin_on(primitive, operation) || known == Some(word) {
            // The slot of a bounded channel is the next sender's once it is written to.
            let is_receiving = primitive == Primitive::Receive;
            if is_receiving && kind != Kind::Load {
                self.tell_from_inside(|context| context.synchronise(Op::Await, word, pc));
            }
            let change = perform();
            if is_receiving && kind == Kind::Load {
                self.tell_from_inside(|context| context.synchronise(Op::Await, word, pc));
            }
            // A writer that gives up waiting for readers takes its bit back by arithmetic.
            if change.old != change.new && (order == Order::Acquire || kind == Kind::Arithmetic) {
                has_succeeded = order == Order::Acquire;
            }
            self.primitives
                .last_mut()
                .into_iter()
                .for_each(|it| *it = Running { primitive, word: Some(word), has_succeeded });
        } else {
            perform();
        }
        true
    }

    /// If `operation` shows what `primitive` works on, tells what comes before it.
    fn begin_on(&mut self, primitive: Primitive, operation: Operation) -> bool {
        let (word, pc) = (operation.word.address, operation.pc);
        let is_held = self.thread.holds(word);
        match primitive {
            Primitive::Lock | Primitive::LockShared | Primitive::TryLock | Primitive::TryLockShared => {
                self.tell_from_inside(|context| context.provoke(word, pc));
            }
            Primitive::Unlock if is_held => self.tell_from_inside(|context| context.release(word, pc)),
            // The guard has come from another thread. Loads and stores are of the poison flag.
            Primitive::Unlock if !matches!(operation.kind, Kind::Load | Kind::Store) => self.thread.hand_over(word),
            Primitive::Downgrade if is_held => self.tell_from_inside(|context| context.change_mode(word, true, pc)),
            Primitive::Wait if is_held => self.tell_from_inside(|context| context.begin_wait(word, pc)),
            Primitive::Send => self.tell_from_inside(|context| context.synchronise(Op::Signal, word, pc)),
            Primitive::OnceCheck => self.provoke(word, pc),
            Primitive::Upgrade | Primitive::TryUpgrade | Primitive::Receive | Primitive::Once => {}
            _ => return false,
        }
        true
    }

    /// The innermost call, which [`Context::enter_primitive`] has taken, is about to return.
    pub fn leave_primitive(&mut self, pc: u64) {
        let Some(Running { primitive, word, has_succeeded }) = self.primitives.pop() else { return };
        if primitive.is_opaque() && !self.is_in_opaque_primitive() {
            self.change_ignoring(Ignoring::leave_lock);
        }
        match (primitive, word) {
            (Primitive::TryLock | Primitive::TryLockShared | Primitive::TryUpgrade, _) if !has_succeeded => {}
            (Primitive::Lock | Primitive::TryLock, Some(lock)) => self.acquire(lock, false, pc),
            (Primitive::LockShared | Primitive::TryLockShared, Some(lock)) => self.acquire(lock, true, pc),
            (Primitive::Upgrade | Primitive::TryUpgrade, Some(lock)) => self.change_mode(lock, false, pc),
            (Primitive::Wait, Some(lock)) => self.end_wait(lock, pc),
            (Primitive::OnceCheck, Some(once)) => self.use_once(Op::Read, once, pc),
            (Primitive::Initialiser, _) => {
                if let Some(once) = self.primitives.last().and_then(|outer| outer.word) {
                    self.use_once(Op::Write, once, pc);
                }
            }
            (Primitive::Scope, _) => self.note_unseen_wait(pc),
            _ => {}
        }
    }

    /// An upgrade or a downgrade is told as two holds. No writer can come between them.
    fn change_mode(&mut self, lock: u64, shared: bool, pc: u64) {
        if self.thread.holds(lock) {
            self.release(lock, pc);
        }
        self.acquire(lock, shared, pc);
    }

    fn use_once(&mut self, op: Op, once: u64, pc: u64) {
        if !self.thread.is_hunted() {
            return self.access(op, once, 1, pc);
        }
        let names = self.names(pc);
        self.locate_hold(once, pc);
        self.thread.begin_operation(once, &names);
        self.thread.access(op, once, 1, Site(self.calls.site(pc)), &names);
        self.thread.end_operation(Manner::Conditional, &names);
    }

    /// The thread has waited for others, and we do not know which. That makes no conflict, but a hunt's judge needs it.
    pub fn note_unseen_wait(&mut self, pc: u64) {
        if self.thread.is_hunted() {
            self.synchronise(Op::Await, 0, pc);
        }
    }
}
