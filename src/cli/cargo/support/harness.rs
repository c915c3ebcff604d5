//! Fails the test that had a violation. `cargo aerodrome` compiles this with the user's compiler, and links it into
//! each test program in place of libtest's `test_main_static`.

#![feature(test, thread_spawn_hook)]

extern crate test;

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_void};
use std::panic::{catch_unwind, resume_unwind};
use std::ptr::null_mut;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};

use test::{ShouldPanic, TestDescAndFn, TestFn};

unsafe extern "C" {
    fn ae_set_violation_callback(callback: extern "C" fn(*const c_char, *mut c_void), data: *mut c_void);
    fn strdup(text: *const c_char) -> *mut c_char;
}

#[derive(Default)]
struct Test {
    is_over: AtomicBool,
    first_report: AtomicPtr<c_char>,
}

thread_local! {
    /// The test that started this thread, or one of its ancestors.
    static OWNER: Cell<Option<&'static Test>> = const { Cell::new(None) };
}

/// The violations in threads of no running test, as in a shared pool. Each fails all tests that are running.
static STRAY_COUNT: AtomicU64 = AtomicU64::new(0);
static STRAY_REPORT: AtomicPtr<c_char> = AtomicPtr::new(null_mut());

/// It may be called inside the program's allocator or any of its locks, so it uses neither.
extern "C" fn note_violation(report: *const c_char, _: *mut c_void) {
    let owner = OWNER.get().filter(|test| !test.is_over.load(SeqCst));
    let kept = owner.map_or(&STRAY_REPORT, |test| &test.first_report);
    let known = kept.load(SeqCst);
    // SAFETY: both are C strings, and copies are never freed.
    unsafe {
        if known.is_null() || (owner.is_none() && CStr::from_ptr(known) != CStr::from_ptr(report)) {
            kept.store(strdup(report), SeqCst);
        }
    }
    STRAY_COUNT.fetch_add(owner.is_none().into(), SeqCst);
}

fn run_checked(body: fn() -> Result<(), String>, should_panic: bool) -> Result<(), String> {
    let (test, strays_before) = (&*Box::leak(Box::<Test>::default()), STRAY_COUNT.load(SeqCst));
    OWNER.set(Some(test));
    std::thread::add_spawn_hook(move |_| move || OWNER.set(Some(test)));
    let outcome = catch_unwind(body);
    test.is_over.store(true, SeqCst);
    let mut report = test.first_report.load(SeqCst);
    if report.is_null() && STRAY_COUNT.load(SeqCst) != strays_before {
        report = STRAY_REPORT.load(SeqCst);
    }
    if report.is_null() {
        return outcome.unwrap_or_else(|panic| resume_unwind(panic));
    }
    // SAFETY: `note_violation` has made this copy.
    eprintln!("{}", unsafe { CStr::from_ptr(report) }.to_string_lossy());
    // A test that should panic fails by returning.
    if should_panic { Ok(()) } else { Err("an atomicity violation".into()) }
}

#[unsafe(export_name = concat!("__wrap_", env!("WRAPPED")))]
fn run_tests(tests: &[&TestDescAndFn]) {
    let checked = |test: &&TestDescAndFn| {
        let should_panic = test.desc.should_panic != ShouldPanic::No;
        let testfn = match test.testfn {
            TestFn::StaticTestFn(body) => TestFn::DynTestFn(Box::new(move || run_checked(body, should_panic))),
            TestFn::StaticBenchFn(body) => TestFn::StaticBenchFn(body),
            _ => unreachable!("the compiler lists only static functions"),
        };
        TestDescAndFn { desc: test.desc.clone(), testfn }
    };
    // SAFETY: the callback has the type that aerodrome.h gives.
    unsafe { ae_set_violation_callback(note_violation, null_mut()) };
    test::test_main(&std::env::args().collect::<Vec<_>>(), tests.iter().map(checked).collect(), None);
}
