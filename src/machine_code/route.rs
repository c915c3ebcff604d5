//! A way through a function to one of its instructions. Running it tells how the registers there are related.

use std::collections::VecDeque;

use iced_x86::{FlowControl, Instruction};
use rustc_hash::FxHashMap;

use super::binary::{Binary, Function};

/// The instructions that lead from the start of `function` to the first that is `wanted`, which comes last.
pub fn route(binary: &Binary, function: &Function, wanted: impl Fn(&Instruction) -> bool) -> Option<Vec<Instruction>> {
    let code: Vec<_> = binary.instructions(function.code.start).take_while(|i| i.ip() < function.code.end).collect();
    let predecessors = predecessors(&code);
    let mut indices = way_to(code.iter().position(wanted)?, &predecessors);
    while indices[0] != 0 {
        // A case of a jump table, or else an exception handler, which at least comes after the prologue.
        let earlier = || code[..indices[0]].iter().map(Instruction::flow_control);
        let table = earlier().rposition(|flow| flow == FlowControl::IndirectBranch);
        let Some(from) = table.or_else(|| earlier().position(|flow| flow == FlowControl::Call)) else { break };
        indices.splice(..0, way_to(from, &predecessors));
    }
    Some(indices.into_iter().map(|index| code[index]).collect())
}

fn predecessors(code: &[Instruction]) -> Vec<Vec<usize>> {
    use FlowControl::*;
    let mut predecessors = vec![Vec::new(); code.len()];
    for (index, instruction) in code.iter().enumerate() {
        let flow = instruction.flow_control();
        if matches!(flow, Next | Call | IndirectCall | ConditionalBranch) && index + 1 < code.len() {
            predecessors[index + 1].push(index);
        }
        if matches!(flow, ConditionalBranch | UnconditionalBranch)
            && let Ok(target) = code.binary_search_by_key(&instruction.near_branch_target(), Instruction::ip)
        {
            predecessors[target].push(index);
        }
    }
    predecessors
}

/// The shortest way to `goal` from the earliest instruction that has one.
fn way_to(goal: usize, predecessors: &[Vec<usize>]) -> Vec<usize> {
    let mut next = FxHashMap::from_iter([(goal, None)]);
    let (mut queue, mut earliest) = (VecDeque::from([goal]), goal);
    while let Some(index) = queue.pop_front() {
        earliest = earliest.min(index);
        for &before in &predecessors[index] {
            next.entry(before).or_insert_with(|| {
                queue.push_back(before);
                Some(index)
            });
        }
    }
    std::iter::successors(Some(earliest), |index| next[index]).collect()
}
