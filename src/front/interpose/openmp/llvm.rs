//! Teams, barriers and tasks in LLVM's libomp, through OMPT, the standard's interface for tools.
//!
//! Being its tool also keeps out Archer, which libomp would load on finding ThreadSanitizer's functions, and which
//! tells them to ignore what worker threads do.

use std::ffi::{c_char, c_int};

use crate::front::interpose::call::Real;
use crate::front::interpose::imports::Tables;
use crate::front::native::context::openmp::{Task, Team};
use crate::front::native::{entry, process};

// The numbers of omp-tools.h.
const PARALLEL_BEGIN: c_int = 3;
const TASK_CREATE: c_int = 5;
const TASK_SCHEDULE: c_int = 6;
const IMPLICIT_TASK: c_int = 7;
const SYNC_REGION: c_int = 23;
const SCOPE_BEGIN: c_int = 1;
const INITIAL_TASK: c_int = 1;
const TASK_COMPLETE: c_int = 1;
const TASKWAIT: c_int = 5;
/// The kinds of synchronisation that are barriers of a whole team.
const BARRIERS: [c_int; 6] = [1, 2, 3, 4, 8, 9];

type SetCallback = extern "C" fn(event: c_int, callback: *const ()) -> c_int;
type LookUp = extern "C" fn(name: *const c_char) -> Option<SetCallback>;

#[repr(C)]
struct Tool {
    initialize: extern "C" fn(LookUp) -> c_int,
    finalize: extern "C" fn(),
    /// The runtime passes its address to those two, which leave it alone.
    data: u64,
}

/// A tool that the user asks for comes first.
#[unsafe(no_mangle)]
extern "C" fn ompt_start_tool() -> Option<&'static Tool> {
    extern "C" fn finalize() {}
    static TOOL: Tool = Tool { initialize, finalize, data: 0 };
    process::aside(|| std::env::var_os("OMP_TOOL_LIBRARIES").is_none())?.then_some(&TOOL)
}

extern "C" fn initialize(look_up: LookUp) -> c_int {
    let Some(set_callback) = look_up(c"ompt_set_callback".as_ptr()) else { return 0 };
    set_callback(PARALLEL_BEGIN, parallel_begin as *const ());
    set_callback(IMPLICIT_TASK, implicit_task as *const ());
    set_callback(SYNC_REGION, sync_region as *const ());
    set_callback(TASK_CREATE, task_create as *const ());
    set_callback(TASK_SCHEDULE, task_schedule as *const ());
    1
}

extern "C-unwind" fn parallel_begin(_parent: u64, _frame: u64, team: &mut Team, _size: u32, _flags: c_int, pc: u64) {
    entry::enter(|context| *team = context.form_team(pc));
}

/// Only the primary thread's end is told in time. The others' comes with their next region.
extern "C-unwind" fn implicit_task(
    scope: c_int,
    team: Option<&Team>,
    task: &mut Task,
    _: u32,
    index: u32,
    flags: c_int,
) {
    entry::enter(|context| match team {
        _ if flags & INITIAL_TASK != 0 => {}
        Some(&team) if scope == SCOPE_BEGIN => *task = context.join_team(team, 0),
        _ if index == 0 => context.leave_barrier(*task, 0),
        _ => {}
    });
}

extern "C-unwind" fn sync_region(kind: c_int, scope: c_int, team: Option<&Team>, task: Option<&mut Task>, pc: u64) {
    let Some(task) = task else { return };
    entry::enter(|context| match (BARRIERS.contains(&kind), scope == SCOPE_BEGIN) {
        (true, true) => context.arrive_at_barrier(*task, pc),
        // The last barrier ends without a team.
        (true, false) if team.is_some() => {
            context.leave_barrier(*task, pc);
            *task = task.in_next_round();
        }
        (false, false) if kind == TASKWAIT => context.await_children(*task, pc),
        _ => {}
    });
}

extern "C-unwind" fn task_create(parent: Option<&Task>, _frame: u64, task: &mut Task, _: c_int, _: c_int, pc: u64) {
    entry::enter(|context| *task = context.create_task(parent.copied().unwrap_or_default(), pc));
}

extern "C-unwind" fn task_schedule(prior: Option<&Task>, status: c_int, next: Option<&Task>) {
    entry::enter(|context| match status {
        TASK_COMPLETE => prior.map(|&task| context.complete_task(task, 0)),
        _ => next.map(|&task| context.start_task(task, 0)),
    });
}

/// It is the one library that asks for a tool.
pub fn is_llvm_runtime(module: &Tables) -> bool {
    module.imports().any(|import| import.name == b"ompt_start_tool")
}

/// The runtime makes its workers cancellable at any instruction, which would keep them from being checked. It cancels
/// them only when it is about to end the process.
extern "C" fn keep_cancellation_deferred(_: c_int, old_type: Option<&mut c_int>) -> c_int {
    old_type.into_iter().for_each(|old_type| *old_type = 0);
    0
}

/// Sends the runtime's pthread calls past us. The mutexes on which its idle threads sleep are not the program's.
pub fn hide_pthread_calls(runtime: &Tables) {
    static FUNCTIONS: [Real; 7] = [
        Real::new("pthread_mutex_lock\0"),
        Real::new("pthread_mutex_trylock\0"),
        Real::new("pthread_mutex_unlock\0"),
        Real::new("pthread_cond_wait\0"),
        Real::new("pthread_cond_timedwait\0"),
        Real::new("pthread_cond_signal\0"),
        Real::new("pthread_cond_broadcast\0"),
    ];
    for import in runtime.imports() {
        if let Some(real) = FUNCTIONS.iter().find(|real| real.is_called(import.name) && real.address() != 0) {
            // SAFETY: it is the function that our own would have called.
            unsafe { import.redirect(real.address() as u64) };
        } else if import.name == b"pthread_setcanceltype" {
            // SAFETY: it has that function's type.
            unsafe { import.redirect(keep_cancellation_deferred as *const () as u64) };
        }
    }
}
