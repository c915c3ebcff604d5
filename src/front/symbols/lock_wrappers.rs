//! Recognises functions that only take, only release or only wait on a lock, so that a report can name their callers.
//!
//! It goes by the calls in their machine code: a function that both takes and releases a lock is no wrapper.

use object::{Object, ObjectSection, ObjectSymbol, ObjectSymbolTable, RelocationTarget};
use rustc_hash::FxHashMap;

use super::module::{Elf, Module};
use super::{demangle, is_library_function};
use crate::config::plain_name;
use crate::report::Frame;

/// A longer function does more than wrap a lock.
const MAX_WRAPPER_BYTES: usize = 1024;
/// From a guard of the user's, through those of the standard library, to libc.
const MAX_DEPTH: u8 = 7;
/// What may come before the jump in an entry of the linker's table: `endbr64`, and a `bnd` prefix.
const STUB_PREFIX_BYTES: [u64; 4] = [0, 1, 4, 5];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Effect {
    Takes,
    Releases,
    Waits,
}

/// What is known of the functions of one module.
pub struct LockWrappers {
    /// By the address of a lock function's slot in the GOT, or of the stub that jumps through that.
    imports: FxHashMap<u64, Effect>,
    /// By the address of a function, and how deep it was looked into.
    functions: FxHashMap<(u64, u8), Option<Effect>>,
}

/// The effect of a function whose code cannot tell: it is in a library, or is a lock made of atomics.
fn effect_by_name(name: &str) -> Option<Effect> {
    let plain = plain_name(name);
    let last = plain.rsplit("::").next()?;
    let is_libc = ["pthread_", "mtx_", "cnd_"].iter().any(|prefix| last.starts_with(prefix));
    let words = last.split('_').count() + last.chars().skip(1).filter(char::is_ascii_uppercase).count();
    let lower = last.to_ascii_lowercase();
    match last {
        "ae_acquire" | "ae_acquire_shared" | "__tsan_mutex_post_lock" | "AnnotateRWLockAcquired" => Some(Effect::Takes),
        "ae_release" | "__tsan_mutex_pre_unlock" | "AnnotateRWLockReleased" => Some(Effect::Releases),
        _ if last.ends_with("wait") && (plain.contains("cond") || last.starts_with("cnd_")) => {
            (is_libc || is_library_function(name)).then_some(Effect::Waits)
        }
        _ if !is_libc && words > 2 => None,
        _ if lower.ends_with("unlock") => Some(Effect::Releases),
        _ if is_libc && last.ends_with("lock") => Some(Effect::Takes),
        // Not a clock or a block.
        _ => (last == "lock" || last.ends_with("_lock") || last.ends_with("Lock")).then_some(Effect::Takes),
    }
}

/// What could be calls and tail calls in `code`, which is at `start`: where each ends, and its target.
fn transfers(code: &[u8], start: u64) -> impl Iterator<Item = (u64, u64)> {
    (0..code.len()).filter_map(move |at| {
        let (length, distance) = match code[at..] {
            [0xe8 | 0xe9, a, b, c, d, ..] => (5, i32::from_le_bytes([a, b, c, d])),
            [0xff, 0x15 | 0x25, a, b, c, d, ..] | [0x0f, 0x80..=0x8f, a, b, c, d, ..] => {
                (6, i32::from_le_bytes([a, b, c, d]))
            }
            [0xeb, distance, ..] => (2, (distance as i8).into()),
            _ => return None,
        };
        let end = start + (at + length) as u64;
        Some((end, end.wrapping_add_signed(distance.into())))
    })
}

/// The one effect that all of `effects` have.
fn only(mut effects: impl Iterator<Item = Effect>) -> Option<Effect> {
    effects.next().filter(|&first| effects.all(|other| other == first))
}

fn imports(elf: &Elf, bias: u64) -> Option<FxHashMap<u64, Effect>> {
    let table = elf.dynamic_symbol_table()?;
    let slots = elf.dynamic_relocations()?.filter_map(|(slot, relocation)| {
        let RelocationTarget::Symbol(index) = relocation.target() else { return None };
        let symbol = table.symbol_by_index(index).ok()?;
        Some((slot + bias, effect_by_name(&demangle(symbol.name().ok()?))?))
    });
    let mut imports: FxHashMap<u64, Effect> = slots.collect();
    for stubs in elf.sections().filter(|section| section.name().is_ok_and(|name| name.starts_with(".plt"))) {
        for (end, slot) in transfers(stubs.data().ok()?, stubs.address() + bias) {
            if let Some(&effect) = imports.get(&slot) {
                imports.extend(STUB_PREFIX_BYTES.map(|prefix| (end - 6 - prefix, effect)));
            }
        }
    }
    Some(imports)
}

impl LockWrappers {
    pub fn new(elf: Option<Elf>, bias: u64) -> LockWrappers {
        let imports = elf.and_then(|elf| imports(&elf, bias)).unwrap_or_default();
        LockWrappers { imports, functions: FxHashMap::default() }
    }

    /// Marks the wrappers among `frames`, which are those of the call whose last byte is at `address`.
    pub fn mark(&mut self, module: &Module, address: u64, frames: &mut [Frame]) {
        let Some((_, code)) = module.function_at(address) else { return };
        let calls = self.lock_calls(module, code, MAX_DEPTH);
        if calls.is_empty() {
            for frame in frames {
                frame.lock_wrapper = frame.function.as_deref().and_then(effect_by_name).is_some();
            }
        } else if calls.iter().any(|&(end, _)| end == address + 1) {
            let calls: Vec<_> = calls.into_iter().map(|(end, effect)| (module.bare_frames(end - 1), effect)).collect();
            for depth in 0..frames.len() {
                let inside = calls.iter().filter(|(theirs, _)| is_within(theirs, &frames[depth..]));
                let is_short = depth + 1 < frames.len() || code.len() <= MAX_WRAPPER_BYTES;
                frames[depth].lock_wrapper = is_short && only(inside.map(|&(_, effect)| effect)).is_some();
            }
        }
    }

    /// Where each call in `code` that has an effect ends.
    fn lock_calls(&mut self, module: &Module, code: &[u8], depth: u8) -> Vec<(u64, Effect)> {
        let start = code.as_ptr() as u64;
        let calls = transfers(code, start).filter(|&(_, target)| target != start);
        calls.filter_map(|(end, target)| Some((end, self.effect(module, target, depth)?))).collect()
    }

    fn effect(&mut self, module: &Module, target: u64, depth: u8) -> Option<Effect> {
        let Some((name, code)) = module.function_at(target).filter(|(_, code)| code.as_ptr() as u64 == target) else {
            return self.imports.get(&target).copied();
        };
        if let Some(&known) = self.functions.get(&(target, depth)) {
            return known;
        }
        let is_read = depth > 0 && code.len() <= MAX_WRAPPER_BYTES;
        let calls = if is_read { self.lock_calls(module, code, depth - 1) } else { Vec::new() };
        let name = demangle(name);
        // `std::lock` releases what it has taken, to try again.
        let by_name = effect_by_name(&name).filter(|_| calls.is_empty() || is_library_function(&name));
        let effect = by_name.or_else(|| only(calls.into_iter().map(|(_, effect)| effect)));
        self.functions.insert((target, depth), effect);
        effect
    }
}

/// Whether code with the frames `theirs` is part of the function, inlined or not, that `ours` starts with.
fn is_within(theirs: &[Frame], ours: &[Frame]) -> bool {
    let Some(theirs) = theirs.len().checked_sub(ours.len()).map(|inner| &theirs[inner..]) else { return false };
    let is_same_call = |(one, other): (&Frame, &Frame)| one.function == other.function && one.line == other.line;
    theirs[0].function == ours[0].function && theirs[1..].iter().zip(&ours[1..]).all(is_same_call)
}
