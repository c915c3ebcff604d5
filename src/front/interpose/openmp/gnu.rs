//! Teams, barriers and tasks in libgomp, which has no interface for tools. Each body is run through a function of ours.

use std::cell::Cell;

use crate::front::interpose::redirection::Redirected;
use crate::front::native::context::openmp::{Task, Team};
use crate::front::native::entry;
use crate::front::native::gate;

/// With this flag, `GOMP_task` writes to the start of the task's data.
const DETACHED: u64 = 1 << 13;

type Body = unsafe extern "C-unwind" fn(data: u64);
type CopyData = unsafe extern "C-unwind" fn(to: u64, from: u64);

#[derive(Clone, Copy, PartialEq)]
pub enum Construct {
    Parallel,
    /// Combined with a loop, which gives it more arguments than there are registers.
    ParallelLoop,
    /// A parallel region whose data must stay as it is. Its team is not known, and is not the one around it.
    UnknownTeam,
    Barrier,
    Task,
    TaskWait,
}

impl Construct {
    pub fn of(symbol: &[u8]) -> Option<Construct> {
        Some(match symbol.strip_prefix(b"GOMP_")? {
            b"parallel" | b"parallel_sections" => Construct::Parallel,
            name if name.starts_with(b"parallel_loop_") && !name.ends_with(b"_start") => Construct::ParallelLoop,
            b"barrier" | b"loop_end" | b"sections_end" => Construct::Barrier,
            b"task" => Construct::Task,
            b"taskwait" => Construct::TaskWait,
            b"parallel_reductions" => Construct::UnknownTeam,
            _ => return None,
        })
    }

    /// # Safety
    /// The program has made `call`, for this construct.
    pub unsafe fn call(self, call: Redirected) -> u64 {
        let (task, pc) = (entry::peek(|context| context.openmp_task).unwrap_or_default(), call.caller.pc());
        // SAFETY: by the caller's promise.
        unsafe {
            match self {
                Construct::Parallel => run_parallel(call),
                Construct::ParallelLoop => run_parallel(call.with_stack_arguments()),
                Construct::UnknownTeam => as_task(Task::default(), || call.perform()).1,
                Construct::Task => create_task(call.with_stack_arguments(), task),
                Construct::Barrier => {
                    entry::enter(|context| context.arrive_at_barrier(task, pc));
                    let result = call.perform();
                    entry::enter(|context| {
                        context.leave_barrier(task, pc);
                        context.openmp_task = task.in_next_round();
                    });
                    result
                }
                Construct::TaskWait => {
                    let result = call.perform();
                    entry::enter(|context| context.await_children(task, pc));
                    result
                }
            }
        }
    }
}

/// Runs `body` with `task` as the thread's, and returns the task as it is afterwards.
fn as_task<T>(task: Task, body: impl FnOnce() -> T) -> (Task, T) {
    let switch_to =
        |task| entry::enter(|context| std::mem::replace(&mut context.openmp_task, task)).unwrap_or_default();
    let (outer, result) = (switch_to(task), body());
    (switch_to(outer), result)
}

struct Parallel {
    body: Body,
    data: u64,
    team: Team,
    pc: u64,
    /// The gate of the thread that began the region, which alone uses the next field.
    primary: *const gate::Gate,
    primary_task: Cell<Task>,
}

unsafe fn run_parallel(mut call: Redirected) -> u64 {
    unsafe extern "C-unwind" fn run_share(region: *const Parallel) {
        // SAFETY: the region outlives all its threads' shares, and has the body and data that the program passed.
        unsafe {
            let Parallel { body, data, team, pc, primary, .. } = *region;
            let task = entry::enter(|context| context.join_team(team, pc)).unwrap_or_default();
            let (task, ()) = as_task(task, || body(data));
            entry::enter(|context| context.arrive_at_barrier(task, pc));
            if std::ptr::eq(primary, gate::gate()) {
                (*region).primary_task.set(task);
            }
        }
    }
    let ([body, data, ..], pc) = (call.arguments, call.caller.pc());
    // SAFETY: the first two arguments are the body and its data, and `run_share` stands in for that body.
    unsafe {
        let Some(team) = entry::enter(|context| context.form_team(pc)) else { return call.perform() };
        let body = std::mem::transmute::<u64, Body>(body);
        let region = Parallel { body, data, team, pc, primary: gate::gate(), primary_task: Cell::default() };
        call.arguments[..2].copy_from_slice(&[run_share as *const () as u64, &raw const region as u64]);
        let result = call.perform();
        entry::enter(|context| context.leave_barrier(region.primary_task.get(), pc));
        result
    }
}

/// It comes before the program's data, in the copy that libgomp keeps until the task has run.
#[derive(Clone, Copy)]
struct Header {
    body: Body,
    task: Task,
    pc: u64,
    /// From here to the program's data.
    offset: u64,
}

/// What there is to copy.
struct Original {
    header: Header,
    data: u64,
    size: u64,
    copy: Option<CopyData>,
}

unsafe fn create_task(mut call: Redirected, parent: Task) -> u64 {
    unsafe extern "C-unwind" fn copy_task(to: *mut Header, from: &Original) {
        let data = to as u64 + from.header.offset;
        // An undeferred task's copy lies on the stack, where earlier ones lay.
        entry::enter(|context| context.forget(data, from.size));
        // SAFETY: libgomp has made room of the size and alignment that we asked for.
        unsafe {
            to.write(from.header);
            match from.copy {
                Some(copy) => copy(data, from.data),
                None if from.size == 0 => {}
                None => std::ptr::copy_nonoverlapping(from.data as *const u8, data as *mut u8, from.size as usize),
            }
        }
    }
    unsafe extern "C-unwind" fn run_task(header: *const Header) {
        // SAFETY: `copy_task` has filled it in, and the program's data after it.
        unsafe {
            let Header { body, task, pc, offset } = *header;
            entry::enter(|context| context.start_task(task, pc));
            as_task(task, || body(header as u64 + offset));
            entry::enter(|context| context.complete_task(task, pc));
        }
    }
    let ([body, data, copy, size, alignment, _, flags, ..], pc) = (call.arguments, call.caller.pc());
    let task = entry::enter(|context| context.create_task(parent, pc)).filter(|_| flags & DETACHED == 0);
    // SAFETY: these are the arguments of `GOMP_task`, which copies the data before it returns.
    unsafe {
        let Some(task) = task else { return call.perform() };
        let alignment = alignment.max(align_of::<Header>() as u64);
        let offset = (size_of::<Header>() as u64).next_multiple_of(alignment);
        let header = Header { body: std::mem::transmute::<u64, Body>(body), task, pc, offset };
        let original = Original { header, data, size, copy: std::mem::transmute::<u64, Option<CopyData>>(copy) };
        let (body, copy) = (run_task as *const () as u64, copy_task as *const () as u64);
        call.arguments[..5].copy_from_slice(&[body, &raw const original as u64, copy, offset + size, alignment]);
        call.perform()
    }
}
