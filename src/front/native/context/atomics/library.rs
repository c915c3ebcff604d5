//! The words and locks that the standard library keeps for itself. Their conflicts are not the program's.

use rustc_hash::FxHashMap;

use super::Perform;
use super::operation::{Change, Kind, Operation};
use crate::config::plain_name;
use crate::engine::access::{Op, Site};
use crate::front::native::context::Context;
use crate::front::native::context::calls::Calls;
use crate::front::native::names;
use crate::front::symbols::{demangle, is_rust};
use crate::monitor::{Disregard, Span};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Part {
    #[default]
    Other,
    /// The counts of `shared_ptr` and `weak_ptr`.
    ReferenceCount,
    /// No event at all, such as the table of threads that are blocked in `atomic::wait`.
    Internal,
    Semaphore,
    /// The lock inside `atomic<shared_ptr>`.
    AtomicPointer,
    /// The compare-and-swap of that class, which takes the lock.
    PointerExchange,
    /// `condition_variable_any`, which has a mutex of its own.
    Condition,
    /// Its helper that lets go of the user's lock, and takes it again.
    UsersLock,
    /// Rust's atomic types, whose caller decides.
    RustAtomic,
    /// The counts of Rust's `Arc` and `Weak`.
    Arc,
}

/// By a piece of a function's name in libstdc++. The first that matches counts.
const PARTS: [(&str, Part); 7] = [
    ("::_Sp_counted_base::", Part::ReferenceCount),
    ("::__detail::__waiter", Part::Internal),
    ("::__atomic_semaphore::", Part::Semaphore),
    ("::_Sp_atomic::compare_exchange", Part::PointerExchange),
    ("::_Sp_atomic::", Part::AtomicPointer),
    ("::condition_variable_any::_Unlock::", Part::UsersLock),
    ("::condition_variable_any::", Part::Condition),
];

/// By how a function's name starts in Rust.
const RUST_PARTS: [(&str, Part); 7] = [
    ("core::sync::atomic::", Part::RustAtomic),
    ("alloc::sync::", Part::Arc),
    ("std::sync::", Part::Internal),
    ("std::sys::", Part::Internal),
    ("std::thread::", Part::Internal),
    ("lock_api::", Part::Internal),
    ("parking_lot", Part::Internal),
];

/// The parts of the code addresses that a thread has asked about.
#[derive(Default)]
pub struct Library(FxHashMap<u64, Part>);

impl Library {
    /// `pc` is in a function of the library.
    pub fn part_of(&mut self, pc: u64, calls: &Calls) -> Part {
        let mut parts = std::iter::once(pc).chain(calls.library_callers()).map(|pc| self.part_at(pc));
        parts.find(|&part| part != Part::RustAtomic).unwrap_or_default()
    }

    fn part_at(&mut self, pc: u64) -> Part {
        *self.0.entry(pc).or_insert_with(|| {
            let name = names::with_tables(|tables| {
                let module = tables.symbols.module_at(pc)?;
                let symbol = module.function_at(pc)?.0;
                Some((plain_name(&demangle(symbol)), is_rust(symbol)))
            });
            let part = name.and_then(|(name, is_rust)| match is_rust {
                true => RUST_PARTS.into_iter().find(|(start, _)| name.starts_with(start)),
                false => PARTS.into_iter().find(|(piece, _)| name.contains(piece)),
            });
            part.map_or(Part::Other, |(_, part)| part)
        })
    }

    /// The innermost part that has called the running function.
    fn calling_part(&mut self, calls: &Calls) -> Option<Part> {
        calls.library_callers().map(|pc| self.part_at(pc)).find(|&part| part != Part::Other)
    }
}

impl Context {
    /// Counting up and down commutes, so only the death of an object is a write. `expired` and `lock` read.
    pub(super) fn count_reference(&mut self, operation: Operation, next: Change, perform: Perform) {
        let Operation { word, pc, .. } = operation;
        self.atomics.attempts.end(word.address);
        if next.new == 0 || operation.kind != Kind::Arithmetic {
            let (site, names) = (Site(self.calls.site(pc)), self.names(pc));
            let event = || if matches!(perform(), Change { old: 1.., new: 0 }) { Op::Write } else { Op::Read };
            self.thread.atomically_disregarding(Disregard::reads(word), Op::Write, word, site, &names, event);
        } else if perform().new == 0 {
            self.access(Op::Write, word.address, word.size, pc);
        }
    }

    /// The lock of an `atomic<shared_ptr>` is no event. The pointer before it, which it guards, is the variable.
    pub(super) fn guard_pointer(&mut self, operation: Operation, next: Change, perform: Perform) {
        let is_exchange = self.atomics.library.calling_part(&self.calls) == Some(Part::PointerExchange);
        let is_free = next.old & 1 == 0;
        if operation.kind == Kind::Load && is_free && !is_exchange {
            self.provoke(operation.word.address, operation.pc);
        }
        perform();
        if is_exchange && matches!(operation.kind, Kind::CompareExchange { .. }) {
            let Span { address, size } = operation.word;
            self.thread.withdraw(Disregard::reads(Span { address: address - size, size }));
        }
    }

    /// Erases the past of a mutex that the thread has locked, if it is a `condition_variable_any`'s. It then conflicts
    /// with nothing.
    pub(super) fn forget_if_internal(&mut self, mutex: u64, pc: u64) {
        if self.atomics.library.calling_part(&self.calls) == Some(Part::Condition) {
            self.thread.forget(mutex, 1, &self.names(pc));
        }
    }
}
