//! What x86-64 code does with a value that it reads: a taint analysis that starts at one call.
//!
//! `route` finds a way to the call, `site` taints the value, and `flow` follows it. `machine` runs the instructions.

mod binary;
mod callee;
mod flow;
mod machine;
mod memory;
mod route;
mod site;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use crate::report::Usage;
use binary::Binary;
use site::CallSite;

/// A value that is returned through more calls than this counts as kept.
const MAX_CALLERS: usize = 16;

/// Reads each file once.
#[derive(Default)]
pub struct Disassembler {
    binaries: FxHashMap<String, Option<Binary>>,
}

impl Disassembler {
    /// What becomes of the value that an access reads. `path` has its call and then the callers, as in `Frame::module`.
    ///
    /// The value is what a read hook announces, or else the call's result. There is no answer for a write, for a
    /// function without a symbol, or for code that is not understood.
    pub fn usage(&mut self, path: &[(String, u64)]) -> Option<Usage> {
        let mut places: Vec<_> = path.iter().collect();
        // Inlined functions repeat the place of the function that holds them.
        places.dedup();
        places.truncate(1 + MAX_CALLERS);
        for (file, _) in &places {
            self.binaries.entry(file.clone()).or_insert_with(|| Binary::read(file.as_ref()));
        }
        let site = |(file, offset): &(String, u64)| CallSite::find(self.binaries[file].as_ref()?, *offset);
        flow::usage(&places.into_iter().map_while(site).collect::<Vec<_>>())
    }
}
