//! The call that an access makes, and where the value is once that call has returned.

use iced_x86::Register::{RAX, RDI, RDX, RSI};
use iced_x86::{FlowControl, Instruction, InstructionInfoFactory};

use super::binary::{Binary, Function};
use super::callee::Callee;
use super::machine::{Machine, RESULTS, Uses};
use super::memory::{STACK, Taint, bytes};
use super::route::route;

pub struct CallSite<'a> {
    pub binary: &'a Binary,
    /// From the start of its function.
    pub before: Vec<Instruction>,
    pub call: Instruction,
}

impl CallSite<'_> {
    /// The call whose last byte is at `offset`.
    pub fn find(binary: &Binary, offset: u64) -> Option<CallSite<'_>> {
        let is_it = |instruction: &Instruction| is_call(instruction) && instruction.next_ip().wrapping_sub(1) == offset;
        let mut before = route(binary, binary.function_at(offset)?, is_it)?;
        Some(CallSite { binary, call: before.pop()?, before })
    }
}

fn is_call(instruction: &Instruction) -> bool {
    matches!(instruction.flow_control(), FlowControl::Call | FlowControl::IndirectCall)
}

/// Runs a route, before there is any taint.
pub fn run(machine: &mut Machine, route: &[Instruction]) {
    let mut info = InstructionInfoFactory::new();
    for instruction in route {
        if is_call(instruction) {
            machine.skip_call(instruction);
        } else if instruction.flow_control() == FlowControl::Next {
            machine.execute(instruction, info.info(instruction), &mut Uses::default());
        }
    }
}

/// Steps over the call at `site`, and taints what it reads, if it reads anything.
pub fn taint_source(machine: &mut Machine, site: &CallSite) -> Option<Uses> {
    let function = site.binary.target(&site.call);
    let (first, second) = (machine.get(RDI), machine.get(RSI));
    let mut uses = Uses { was_read: true, ..Uses::default() };
    let callee = Callee::of(function);
    machine.skip_call(&site.call);
    match callee {
        Callee::WriteHook | Callee::AtomicStore | Callee::OtherHook | Callee::Failure | Callee::Exit => return None,
        Callee::ReadHook(size) => {
            machine.origin = bytes(first.number, size.unwrap_or(second.number));
            (machine.awaits_load, uses.was_read) = (true, false);
        }
        Callee::AtomicLoad | Callee::AtomicUpdate | Callee::CompareExchange { .. } => {
            machine.origin = bytes(first.number, 1);
            machine.taint(RAX, Taint::Data);
            machine.taint(RDX, Taint::Data);
            if callee == (Callee::CompareExchange { expected_by_pointer: true }) {
                let found = machine.memory.load(second.number, 8).with(Taint::Data);
                machine.store(second, 1, found, &mut uses);
            }
        }
        _ if matches!(callee, Callee::Copy | Callee::Constructor)
            || function.is_some_and(|function| returns_first_argument(site.binary, function)) =>
        {
            // Only the first word: the second of a `shared_ptr` is tested by every copy.
            let object = machine.memory.load(first.number, 8).with(Taint::Result);
            machine.store(first, 8, object, &mut uses);
            machine.set(RAX, first);
            uses.lost = true;
        }
        _ => {
            RESULTS.into_iter().for_each(|register| machine.taint(register, Taint::Result));
            // A function of another file may have put its result in an object on our stack.
            let is_unseen_cxx = function.is_some_and(|it| it.code.is_empty() && it.symbol.starts_with("_Z"));
            uses.lost = is_unseen_cxx && STACK.contains(&first.number);
        }
    }
    Some(uses)
}

/// True of a function that returns an object through a hidden pointer.
fn returns_first_argument(binary: &Binary, function: &Function) -> bool {
    route(binary, function, |instruction| instruction.flow_control() == FlowControl::Return).is_some_and(|route| {
        let mut machine = Machine::new();
        let first = machine.get(RDI).number;
        run(&mut machine, &route);
        machine.get(RAX).number == first
    })
}
