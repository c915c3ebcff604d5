//! Tells the program of each violation, if it has asked to be told.

use std::ffi::{CString, c_char, c_void};
use std::sync::Mutex;

use super::{process, side_stack};
use crate::sync::lock;

pub type Callback = unsafe extern "C" fn(report: *const c_char, user_data: *mut c_void);

// Both are touched only on the side stack.
static CALLBACK: Mutex<Option<(Callback, usize)>> = Mutex::new(None);
static AT_NEXT_VIOLATION: Mutex<Option<fn()>> = Mutex::new(None);

/// Has `action` run once, at the next violation.
pub(super) fn at_next_violation(action: fn()) {
    process::aside(|| side_stack::run(&mut || *lock(&AT_NEXT_VIOLATION) = Some(action)));
}

pub fn set(callback: Option<Callback>, user_data: usize) {
    process::aside(|| side_stack::run(&mut || *lock(&CALLBACK) = callback.map(|callback| (callback, user_data))));
}

/// Tells the program of a violation. The gate is open again, so the callback is watched like any other code.
#[cold]
pub fn announce(report: String) {
    let (mut callback, mut action) = (None, None);
    let text = process::aside(|| {
        side_stack::run(&mut || (callback, action) = (*lock(&CALLBACK), lock(&AT_NEXT_VIOLATION).take()));
        action.into_iter().for_each(|action| action());
        CString::new(report).unwrap_or_default().into_raw()
    });
    let Some(text) = text else { return };
    if let Some((callback, user_data)) = callback {
        // SAFETY: the program gave us this function and its argument for just this call.
        unsafe { callback(text, user_data as *mut c_void) };
    }
    // SAFETY: `text` came from `into_raw` above.
    process::aside(|| drop(unsafe { CString::from_raw(text) }));
}
