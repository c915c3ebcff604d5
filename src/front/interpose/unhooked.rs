//! Finds the atomic operations for which clang calls no hook: floating-point arithmetic, minima and maxima.
//!
//! It makes each a loop that works out the new value and then has a `lock cmpxchg`.

use crate::front::symbols::{Module, demangle};
use crate::monitor::Monitor;

const LOCK: u8 = 0xf0;
/// How far before the exchange the new value is worked out, at most. Unoptimised code spills in between.
const REACH: usize = 40;
const NAMES_SHOWN: usize = 3;

fn is_compare_exchange(after_lock: &[u8]) -> bool {
    let opcode = match after_lock {
        [0x66, 0x40..=0x4f, rest @ ..] | [0x66 | 0x40..=0x4f, rest @ ..] | rest => rest,
    };
    matches!(opcode, [0x0f, 0xb0 | 0xb1, ..])
}

/// Whether it is a scalar add, subtract, minimum or maximum of SSE or AVX, or a conditional move.
fn is_arithmetic(code: &[u8]) -> bool {
    match code {
        [0xf2 | 0xf3, 0x0f, opcode, ..] | [0xf2 | 0xf3, 0x40..=0x4f, 0x0f, opcode, ..] | [0xc5, _, opcode, ..] => {
            matches!(opcode, 0x58 | 0x5c | 0x5d | 0x5f)
        }
        _ => matches!(code, [0x0f, 0x42 | 0x43 | 0x46 | 0x47 | 0x4c..=0x4f, 0xc0..=0xff, ..]),
    }
}

fn has_unhooked_atomic(code: &[u8]) -> bool {
    let mut exchanges = (0..code.len()).filter(|&at| code[at] == LOCK && is_compare_exchange(&code[at + 1..]));
    exchanges.any(|at| (at.saturating_sub(REACH)..at).any(|start| is_arithmetic(&code[start..at])))
}

pub fn warn_of_atomics(module: &Module, monitor: &Monitor) {
    if !module.is_built_by_clang {
        return;
    }
    let found = module.functions().filter(|(_, code)| has_unhooked_atomic(code));
    let mut names: Vec<String> = found.map(|(name, _)| demangle(name)).collect();
    names.dedup();
    if !names.is_empty() {
        let more = names.split_off(names.len().min(NAMES_SHOWN)).len();
        monitor.warn(&format!(
            "an atomic floating-point operation, minimum or maximum in {}{} is NOT seen, since clang gives it no hook; \
             write it as a compare-and-swap loop",
            names.join(", "),
            if more == 0 { String::new() } else { format!(" and {more} more") },
        ));
    }
}
