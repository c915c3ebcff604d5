//! ThreadSanitizer's annotations of order, of accesses and of stretches to ignore. Programs that see
//! `__SANITIZE_THREAD__` call them. Those named `Annotate*` take a file and a line first.

use std::ffi::{CStr, c_char};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::accesses::range_at;
use crate::engine::access::Op;
use crate::front::native::caller::Caller;
use crate::front::native::entry;
use crate::front::symbols::Loaded;

export!("__tsan_release" => signal);
export!("__tsan_acquire" => wait);
export!("__tsan_java_release" => signal);
export!("__tsan_java_release_store" => signal);
export!("__tsan_java_acquire" => wait);
export!("AnnotateHappensBefore" => happens_before);
export!("AnnotateHappensAfter" => happens_after);

extern "C-unwind" fn signal(object: u64, caller: Caller) {
    entry::enter(|context| context.synchronise(Op::Signal, object, caller.pc()));
}

extern "C-unwind" fn wait(object: u64, caller: Caller) {
    entry::enter(|context| context.synchronise(Op::Await, object, caller.pc()));
}

extern "C-unwind" fn happens_before(_file: u64, _line: u32, object: u64, caller: Caller) {
    signal(object, caller);
}

extern "C-unwind" fn happens_after(_file: u64, _line: u32, object: u64, caller: Caller) {
    wait(object, caller);
}

/// Exports the calls that begin and end a stretch in which `$what` is ignored.
macro_rules! stretches {
    ($($begin:ident $end:ident: $what:ident,)+) => {$(
        #[unsafe(no_mangle)]
        extern "C-unwind" fn $begin() {
            entry::enter(|context| context.change_ignoring(|it| it.$what = it.$what.saturating_add(1)));
        }

        #[unsafe(no_mangle)]
        extern "C-unwind" fn $end() {
            entry::enter(|context| context.change_ignoring(|it| it.$what = it.$what.saturating_sub(1)));
        }
    )+};
}
// ThreadSanitizer too ignores reads and writes alike, whichever is asked for.
stretches!(
    AnnotateIgnoreReadsBegin AnnotateIgnoreReadsEnd: accesses,
    AnnotateIgnoreWritesBegin AnnotateIgnoreWritesEnd: accesses,
    __tsan_ignore_thread_begin __tsan_ignore_thread_end: accesses,
    AnnotateIgnoreSyncBegin AnnotateIgnoreSyncEnd: synchronisation,
);

/// An access on behalf of the code at `pc`, or of the caller if no code is there.
extern "C-unwind" fn range_for<const WRITES: bool>(address: u64, size: u64, pc: u64, caller: Caller) {
    range_at::<WRITES>(address, size, if Loaded::at(pc).is_some() { pc } else { caller.pc() });
}

extern "C-unwind" fn access_for<const WRITES: bool, const SIZE: u64>(address: u64, pc: u64, caller: Caller) {
    range_for::<WRITES>(address, SIZE, pc, caller);
}

macro_rules! accesses_for {
    ($($size:literal)+) => {$(
        export!(concat!("__tsan_read", $size, "_pc") => access_for::<false, $size>);
        export!(concat!("__tsan_write", $size, "_pc") => access_for::<true, $size>);
    )+};
}
accesses_for!(1 2 4 8 16);
export!("__tsan_read_range_pc" => range_for::<false>);
export!("__tsan_write_range_pc" => range_for::<true>);
// A library's object stands for itself by its first byte.
export!("__tsan_external_read" => access_for::<false, 1>);
export!("__tsan_external_write" => access_for::<true, 1>);

/// Tags only differ from each other. Reports do not show them.
#[unsafe(no_mangle)]
extern "C" fn __tsan_external_register_tag() -> u64 {
    static TAGS: AtomicU64 = AtomicU64::new(1);
    TAGS.fetch_add(1, Relaxed)
}

unsafe extern "C-unwind" fn load<T>(place: *const T, caller: Caller) -> T {
    range_at::<false>(place as u64, size_of::<T>() as u64, caller.pc());
    // SAFETY: the program asks for just this read.
    unsafe { place.read_unaligned() }
}

unsafe extern "C-unwind" fn store<T>(place: *mut T, value: T, caller: Caller) {
    range_at::<true>(place as u64, size_of::<T>() as u64, caller.pc());
    // SAFETY: the program asks for just this write.
    unsafe { place.write_unaligned(value) }
}

macro_rules! unaligned {
    ($($bits:literal $type:ty),+) => {$(
        export!(concat!("__sanitizer_unaligned_load", $bits) => load::<$type>);
        export!(concat!("__sanitizer_unaligned_store", $bits) => store::<$type>);
    )+};
}
unaligned!(16 u16, 32 u32, 64 u64);

// A virtual machine's own heap. An object that it moves leaves its past behind.
export!("__tsan_java_alloc" => forget);
export!("__tsan_java_free" => forget);

extern "C-unwind" fn forget(address: u64, size: u64) {
    entry::enter(|context| context.forget(address, size));
}

#[unsafe(no_mangle)]
extern "C-unwind" fn __tsan_java_move(from: u64, to: u64, size: u64) {
    forget(from, size);
    forget(to, size);
}

/// The slowdown by which programs stretch their timeouts, as under ThreadSanitizer.
#[unsafe(no_mangle)]
extern "C" fn ValgrindSlowdown() -> f64 {
    10.0
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ThreadSanitizerQuery(question: *const c_char) -> *const c_char {
    // SAFETY: the program passes a C string, or null.
    let is_true = !question.is_null() && unsafe { CStr::from_ptr(question) } == c"pure_happens_before";
    if is_true { c"1" } else { c"0" }.as_ptr()
}

// A race that is benign may still break a region. The others do nothing in ThreadSanitizer either, or only label its
// reports.
export_inert!(
    AnnotateBenignRace AnnotateBenignRaceSized WTFAnnotateBenignRaceSized
    AnnotateCondVarSignal AnnotateCondVarSignalAll AnnotateCondVarWait AnnotateEnableRaceDetection AnnotateExpectRace
    AnnotateFlushExpectedRaces AnnotateFlushState AnnotateMemoryIsInitialized AnnotateMemoryIsUninitialized
    AnnotateMutexIsNotPHB AnnotateMutexIsUsedAsCondVar AnnotateNewMemory AnnotateNoOp AnnotatePCQCreate
    AnnotatePCQDestroy AnnotatePCQGet AnnotatePCQPut AnnotatePublishMemoryRange AnnotateThreadName AnnotateTraceMemory
    AnnotateUnpublishMemoryRange WTFAnnotateHappensAfter WTFAnnotateHappensBefore RunningOnValgrind
    __tsan_external_assign_tag __tsan_external_register_header __tsan_flush_memory __tsan_on_thread_idle
    __tsan_check_no_mutexes_held __tsan_java_init __tsan_java_fini __tsan_java_finalize __tsan_java_find
);
