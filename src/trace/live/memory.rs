//! Expresses accesses to overlapping ranges of bytes as accesses to variables, with exactly the same conflicts.
//!
//! Bytes that have always been accessed together share a variable. When an access parts them, each part gets a new
//! one and inherits a past that nobody writes again: the old variable, which holds the last write, and a *mark* for
//! each reader. Marks are variables that one thread writes after it reads. The old variable cannot serve for the
//! readers too: only a write of it would follow them, and that would make the writers of two parts conflict.

use std::collections::BTreeMap;
use std::ops::Range;

use super::numbering::Numbering;
use crate::engine::access::Op;
use crate::engine::event::Action;
use crate::trace::judge::Kind;

/// Bytes with one history.
#[derive(Clone, Default)]
struct Block {
    end: u64,
    variable: Option<u32>,
    is_written: bool,
    /// Threads, with their marks.
    marks: Vec<(u32, u32)>,
    inherited_write: Option<u32>,
    inherited_marks: Vec<(u32, u32)>,
}

impl Block {
    /// Leaves the bytes before `at` in this block, and returns the others.
    fn split_off(&mut self, at: u64) -> Block {
        let variable = self.variable.take();
        if std::mem::take(&mut self.is_written) {
            self.inherited_write = variable;
        }
        self.inherited_marks.retain(|(old, _)| self.marks.iter().all(|(new, _)| new != old));
        self.inherited_marks.append(&mut self.marks);
        let rest = self.clone();
        self.end = at;
        rest
    }

    /// Orders `thread` after the inherited accesses that `op` conflicts with.
    fn follow_past(&mut self, thread: u32, op: Op, actions: &mut Vec<Action>) {
        actions.extend(self.inherited_write.map(Action::Read));
        if op == Op::Write {
            (self.inherited_write, self.is_written) = (None, true);
            let others = std::mem::take(&mut self.inherited_marks).into_iter().filter(|&(reader, _)| reader != thread);
            actions.extend(others.map(|(_, mark)| Action::Read(mark)));
        }
    }

    fn access(&mut self, op: Op, start: u64, numbering: &mut Numbering) -> Action {
        let variable = *self.variable.get_or_insert_with(|| numbering.fresh(Kind::Variable, start));
        if op == Op::Write { Action::Write(variable) } else { Action::Read(variable) }
    }
}

/// The number that `thread` has among `marks`, which is `fresh` the first time.
pub fn own_mark(marks: &mut Vec<(u32, u32)>, thread: u32, fresh: impl FnOnce() -> u32) -> u32 {
    marks.iter().find(|&&(owner, _)| owner == thread).map(|&(_, mark)| mark).unwrap_or_else(|| {
        let mark = fresh();
        marks.push((thread, mark));
        mark
    })
}

/// Disjoint blocks, by their first byte.
#[derive(Default)]
pub struct Memory(BTreeMap<u64, Block>);

impl Memory {
    pub fn lower(
        &mut self,
        thread: u32,
        op: Op,
        bytes: Range<u64>,
        numbering: &mut Numbering,
        actions: &mut Vec<Action>,
    ) {
        if bytes.is_empty() {
            return;
        }
        self.cover(bytes.clone());
        for (&start, block) in self.0.range_mut(bytes.clone()) {
            block.follow_past(thread, op, actions);
            actions.push(block.access(op, start, numbering));
        }
        // Outside a region each event is a transaction of its own. Going round again puts every edge out of the
        // access after every edge into it, as if it were one event.
        for (&start, block) in self.0.range_mut(bytes.clone()) {
            if block.end < bytes.end {
                actions.push(block.access(op, start, numbering));
            }
            if op == Op::Read && block.end - start > 1 {
                let mark = own_mark(&mut block.marks, thread, || numbering.fresh(Kind::Variable, start));
                actions.push(Action::Write(mark));
            }
        }
    }

    pub fn forget(&mut self, bytes: Range<u64>) {
        if !bytes.is_empty() {
            self.cut(bytes.start);
            self.cut(bytes.end);
            self.0.extract_if(bytes, |_, _| true).for_each(drop);
        }
    }

    /// Makes `bytes` a run of whole blocks.
    fn cover(&mut self, bytes: Range<u64>) {
        if self.0.get(&bytes.start).is_some_and(|block| block.end == bytes.end) {
            return;
        }
        self.cut(bytes.start);
        self.cut(bytes.end);
        let mut at = bytes.start;
        while at < bytes.end {
            let next = self.0.range(at..bytes.end).next().map_or(bytes.end, |(&start, _)| start);
            at = self.0.entry(at).or_insert_with(|| Block { end: next, ..Block::default() }).end;
        }
    }

    fn cut(&mut self, at: u64) {
        if let Some((_, block)) = self.0.range_mut(..at).next_back().filter(|(_, block)| block.end > at) {
            let rest = block.split_off(at);
            self.0.insert(at, rest);
        }
    }
}
