//! `memcpy` and its kin. `aerodrome cc` has the linker send instrumented code's calls here, by `--wrap`; the rest of
//! the process, and the runtime itself, go straight to libc.

use std::ffi::c_char;

use super::accesses::range;
use super::call::Call;

macro_rules! wrap_all {
    ($($($name:ident)+ => $handler:ident;)+) => {$(interpose!("__wrap_" + $($name),+ => $handler);)+};
}
crate::config::channel::with_wrapped_functions!(wrap_all);

// Newer clang calls these itself.
interpose!("__tsan_" + memcpy, memmove => copy);
interpose!("__tsan_" + memset => fill);

fn read(call: Call, address: u64, size: u64) {
    range::<false>(address, size, call.caller);
}

fn write(call: Call, address: u64, size: u64) {
    range::<true>(address, size, call.caller);
}

/// The length of a string that the program has passed to be read, up to `limit`.
fn length(string: u64, limit: u64) -> u64 {
    // SAFETY: the function that the program called reads as far.
    unsafe { libc::strnlen(string as *const c_char, limit.min(i64::MAX as u64) as usize) as u64 }
}

/// How many bytes of a string are read: its terminator too, if that comes before `limit`.
fn extent(string: u64, limit: u64) -> u64 {
    (length(string, limit) + 1).min(limit)
}

#[inline]
fn copy(call: Call) -> u64 {
    let [to, from, size, ..] = call.arguments();
    read(call, from, size);
    write(call, to, size);
    call.perform()
}

#[inline]
fn fill(call: Call) -> u64 {
    write(call, call.subject(), call.arguments()[2]);
    call.perform()
}

fn zero(call: Call) -> u64 {
    write(call, call.subject(), call.arguments()[1]);
    call.perform()
}

/// Only the bytes up to the first difference decide a comparison.
fn compare_up_to(call: Call, limit: u64, are_strings: bool) -> u64 {
    let [left, right, ..] = call.arguments();
    // SAFETY: the function that the program called reads as far.
    let byte = |address: u64| unsafe { *(address as *const u8) };
    let decides = |&at: &u64| byte(left + at) != byte(right + at) || (are_strings && byte(left + at) == 0);
    let result = call.perform();
    let size =
        if result as i32 == 0 && !are_strings { limit } else { (0..limit).find(decides).map_or(limit, |at| at + 1) };
    read(call, left, size);
    read(call, right, size);
    result
}

fn compare(call: Call) -> u64 {
    compare_up_to(call, call.arguments()[2], false)
}

fn compare_strings(call: Call) -> u64 {
    compare_up_to(call, u64::MAX, true)
}

fn compare_prefixes(call: Call) -> u64 {
    compare_up_to(call, call.arguments()[2], true)
}

fn find_byte(call: Call) -> u64 {
    let (found, [start, _, size, ..]) = (call.perform(), call.arguments());
    read(call, start, if found == 0 { size } else { found - start + 1 });
    found
}

fn find_character(call: Call) -> u64 {
    let (found, start) = (call.perform(), call.subject());
    read(call, start, if found == 0 { extent(start, u64::MAX) } else { found - start + 1 });
    found
}

fn scan_string(call: Call) -> u64 {
    read(call, call.subject(), extent(call.subject(), u64::MAX));
    call.perform()
}

fn scan_prefix(call: Call) -> u64 {
    read(call, call.subject(), extent(call.subject(), call.arguments()[1]));
    call.perform()
}

fn copy_string(call: Call) -> u64 {
    let [to, from, ..] = call.arguments();
    let size = extent(from, u64::MAX);
    read(call, from, size);
    write(call, to, size);
    call.perform()
}

fn copy_and_pad(call: Call) -> u64 {
    let [to, from, size, ..] = call.arguments();
    read(call, from, extent(from, size));
    write(call, to, size);
    call.perform()
}

fn append_up_to(call: Call, limit: u64) -> u64 {
    let [to, from, ..] = call.arguments();
    let old_length = length(to, u64::MAX);
    read(call, to, old_length + 1);
    read(call, from, extent(from, limit));
    write(call, to + old_length, length(from, limit) + 1);
    call.perform()
}

fn append(call: Call) -> u64 {
    append_up_to(call, u64::MAX)
}

fn append_prefix(call: Call) -> u64 {
    append_up_to(call, call.arguments()[2])
}
