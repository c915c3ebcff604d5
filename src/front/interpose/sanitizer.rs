//! The services that every sanitizer's runtime offers, and ThreadSanitizer's calls for debuggers and for its own tests.
//!
//! A later library that has the same function, such as UndefinedBehaviorSanitizer's or a fuzzer's, gets the call.

use std::ffi::{CStr, c_char, c_int};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32};

use super::call::{Arguments, Real};
use crate::engine::access::Op;
use crate::front::native::caller::Caller;
use crate::front::native::names::{self, NativeNames};
use crate::front::native::{entry, gate, process, side_stack};
use crate::report::{Frame, Names, Sink, printable};

/// Exports `__sanitizer_` functions that `$handler`, an `unsafe fn(Arguments, Caller) -> u64`, answers if no later
/// library has them.
macro_rules! offer {
    ($($name:ident)+ => $handler:expr) => {$(
        const _: () = {
            static NEXT: Real = Real::new(concat!("__sanitizer_", stringify!($name), "\0"));
            static IS_OURS: AtomicBool = AtomicBool::new(false);

            unsafe extern "C-unwind" fn body(a: u64, b: u64, c: u64, d: u64, e: u64, caller: Caller) -> u64 {
                // SAFETY: only the program calls this, as the function that it stands for.
                unsafe { answer(&NEXT, &IS_OURS, $handler, [a, b, c, d, e], caller) }
            }
            export!(concat!("__sanitizer_", stringify!($name)) => body);
        };
    )+};
}

type Handler = unsafe fn(Arguments, Caller) -> u64;

/// # Safety
/// The arguments suit the function that both `next` and `ours` stand for.
unsafe fn answer(next: &Real, is_ours: &AtomicBool, ours: Handler, arguments: Arguments, caller: Caller) -> u64 {
    if !is_ours.load(Relaxed) && next.address() == 0 {
        is_ours.store(true, Relaxed);
    }
    // SAFETY: by the caller's promise.
    unsafe { if is_ours.load(Relaxed) { ours(arguments, caller) } else { next.call(arguments) } }
}

// The runtime has no allocator for the program, so it owns no block and takes no hooks; and it keeps no coverage.
offer!(
    get_ownership get_allocated_begin get_unmapped_bytes install_malloc_and_free_hooks purge_allocator
    get_report_path set_death_callback sandbox_on_notify
    cov_8bit_counters_init cov_bool_flag_init cov_dump cov_pcs_init cov_reset cov_trace_cmp cov_trace_cmp1
    cov_trace_cmp2 cov_trace_cmp4 cov_trace_cmp8 cov_trace_const_cmp1 cov_trace_const_cmp2 cov_trace_const_cmp4
    cov_trace_const_cmp8 cov_trace_div4 cov_trace_div8 cov_trace_gep cov_trace_pc_guard cov_trace_pc_guard_init
    cov_trace_pc_indir cov_trace_switch dump_coverage dump_trace_pc_guard_coverage
    => |_, _| 0
);
offer!(get_estimated_allocated_size => |[size, ..], _| size);
offer!(get_allocated_size get_allocated_size_fast => allocated_size);
offer!(get_current_allocated_bytes => |_, _| heap(|heap| heap.uordblks + heap.hblkhd));
offer!(get_heap_size => |_, _| heap(|heap| heap.arena + heap.hblkhd));
offer!(get_free_bytes => |_, _| heap(|heap| heap.fordblks));
offer!(set_report_path set_report_fd => |_, _| {
    process::warn("the program chose where a sanitizer's reports go, which has no effect; set log_path");
    0
});
offer!(acquire_crash_state => |_, _| {
    static IS_TAKEN: AtomicBool = AtomicBool::new(false);
    (!IS_TAKEN.swap(true, Relaxed)).into()
});
offer!(report_error_summary => print_line);
offer!(print_stack_trace => print_stack);
offer!(symbolize_pc => describe_code);
offer!(symbolize_global => describe_variable);
offer!(get_module_and_offset_for_pc => find_module);

unsafe fn allocated_size([block, ..]: Arguments, _: Caller) -> u64 {
    // SAFETY: the program passes null, or a block that it has allocated.
    unsafe { libc::malloc_usable_size(block as _) as u64 }
}

fn heap(figure: fn(libc::mallinfo2) -> usize) -> u64 {
    // SAFETY: it has no preconditions.
    figure(unsafe { libc::mallinfo2() }) as u64
}

/// Runs `work` where it may allocate and read symbols. The result is 0 if the thread is inside the runtime already.
fn on_side_stack(mut work: impl FnMut() -> u64) -> u64 {
    let mut result = 0;
    if !gate::gate().is_inside() {
        process::aside(|| side_stack::run(&mut || result = work()));
    }
    result
}

fn print(text: &str) -> u64 {
    _ = Sink::stderr().write(|_| text.into());
    0
}

/// # Safety
/// `string` is null or a C string.
unsafe fn text(string: u64) -> String {
    // SAFETY: by the caller's promise.
    if string == 0 { String::new() } else { unsafe { CStr::from_ptr(string as _) }.to_string_lossy().into_owned() }
}

/// Copies as much of `text` as fits into a buffer of `size` bytes, and fills the rest with zeroes.
///
/// # Safety
/// The buffer is null, or that large.
unsafe fn fill(buffer: u64, size: u64, text: &str) -> u64 {
    if buffer != 0 && size != 0 {
        // SAFETY: by the caller's promise.
        let buffer = unsafe { std::slice::from_raw_parts_mut(buffer as *mut u8, size as usize) };
        let length = text.len().min(buffer.len() - 1);
        buffer.fill(0);
        buffer[..length].copy_from_slice(&text.as_bytes()[..length]);
    }
    0
}

/// `format`, with the `field` for each letter that follows a per cent sign.
fn expand(format: &str, field: impl Fn(char) -> Option<String>) -> String {
    let (mut letters, mut text) = (format.chars(), String::new());
    while let Some(letter) = letters.next() {
        match (letter == '%').then(|| letters.next()).flatten() {
            None | Some('%') => text.push(letter),
            Some(name) => text += &field(name).unwrap_or_else(|| "??".into()),
        }
    }
    text
}

/// A frame in the sanitizers' language of formats.
fn describe(format: &str, number: usize, pc: u64, frame: &Frame) -> String {
    let line = frame.file.as_ref().map(|file| format!("{file}:{}", frame.line.unwrap_or(0)));
    let module = frame.module.as_ref().map(|(path, offset)| format!("({path}+{offset:#x})"));
    expand(format, |name| match name {
        'n' => Some(number.to_string()),
        'p' => Some(format!("{pc:#x}")),
        'm' => frame.module.as_ref().map(|(path, _)| path.clone()),
        'o' => frame.module.as_ref().map(|(_, offset)| format!("{offset:#x}")),
        'f' => frame.function.clone(),
        'F' => frame.function.as_ref().map(|function| format!("in {function}")),
        's' => frame.file.clone(),
        'l' => Some(frame.line.unwrap_or(0).to_string()),
        'c' => Some("0".into()),
        'S' => line.clone(),
        'L' => line.clone().or(module.clone()),
        'M' => module.clone(),
        _ => None,
    })
}

fn frames(returns_to: u64) -> Vec<Frame> {
    names::with_tables(|tables| tables.symbols.frames(returns_to))
}

unsafe fn print_line([line, ..]: Arguments, _: Caller) -> u64 {
    // SAFETY: the program passes a C string.
    on_side_stack(|| print(&format!("{}\n", printable(&unsafe { text(line) }))))
}

fn print_stack(_: Arguments, caller: Caller) -> u64 {
    on_side_stack(|| {
        let stack = NativeNames { pc: caller.pc(), instrumented: true }.stack();
        let all = stack.iter().flat_map(|site| frames(site.0).into_iter().map(|frame| (site.0, frame))).enumerate();
        let lines = all.map(|(number, (pc, frame))| describe("    #%n %p %F %L", number, pc, &frame));
        print(&lines.map(|line| format!("{}\n", printable(&line))).collect::<String>())
    })
}

/// Writes a string for each function that is inlined at a return address, and then an empty one.
unsafe fn describe_code([pc, format, buffer, size, _]: Arguments, _: Caller) -> u64 {
    // SAFETY: the program passes a C string, and a buffer with its size.
    on_side_stack(|| unsafe {
        let (format, frames) = (text(format), frames(pc));
        let strings = frames.iter().enumerate().map(|(number, frame)| describe(&format, number, pc, frame) + "\0");
        fill(buffer, size, &strings.collect::<String>())
    })
}

unsafe fn describe_variable([address, format, buffer, size, _]: Arguments, _: Caller) -> u64 {
    let name = || NativeNames { pc: 0, instrumented: true }.object(Op::Read, address);
    // SAFETY: the program passes a C string, and a buffer with its size.
    on_side_stack(|| unsafe { fill(buffer, size, &expand(&text(format), |field| (field == 'g').then(name))) })
}

unsafe fn find_module([pc, buffer, size, offset, _]: Arguments, _: Caller) -> u64 {
    on_side_stack(|| {
        let Some((path, found)) = frames(pc.wrapping_add(1)).swap_remove(0).module else { return 0 };
        // SAFETY: the program passes a buffer with its size, and a place for the offset; either may be null.
        unsafe {
            fill(buffer, size, &path);
            (offset as *mut u64).as_mut().into_iter().for_each(|offset| *offset = found);
        }
        1
    })
}

// There is never a report of a race to look into.
export_inert!(
    __tsan_get_current_report __tsan_get_report_data __tsan_get_report_loc __tsan_get_report_loc_object_type
    __tsan_get_report_mop __tsan_get_report_mutex __tsan_get_report_stack __tsan_get_report_tag
    __tsan_get_report_thread __tsan_get_report_unique_tid __tsan_get_alloc_stack
);

#[unsafe(no_mangle)]
unsafe extern "C" fn __tsan_locate_address(_address: u64, name: u64, size: u64) -> *const c_char {
    // SAFETY: the program passes a buffer with its size, or null.
    unsafe { fill(name, size, "") };
    c"unknown".as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn __tsan_testonly_shadow_stack_current_size() -> usize {
    entry::peek(|context| context.calls.depth()).unwrap_or(0)
}

/// A barrier that is no event, with which tests force schedules. Its word counts arrivals above the number of parties.
const ARRIVAL: u32 = 1 << 10;

#[unsafe(no_mangle)]
extern "C" fn __tsan_testonly_barrier_init(barrier: &AtomicU32, parties: c_int) {
    barrier.store((parties as u32).clamp(1, ARRIVAL - 1), SeqCst);
}

#[unsafe(no_mangle)]
extern "C-unwind" fn __tsan_testonly_barrier_wait(barrier: &AtomicU32) {
    let round = |word: u32| word / ARRIVAL / (word % ARRIVAL).max(1);
    let own = round(barrier.fetch_add(ARRIVAL, SeqCst));
    crate::sync::wait_for(|| (round(barrier.load(SeqCst)) != own).then_some(()));
}
