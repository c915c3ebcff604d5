//! Follows a value along every branch, into the functions that it is passed to, and back to the callers.

use std::collections::VecDeque;
use std::rc::Rc;

use iced_x86::Register::{RAX, RDI, RDX, RSI};
use iced_x86::{FlowControl, Instruction, InstructionInfoFactory, Mnemonic};
use rustc_hash::FxHashSet;

use super::binary::Binary;
use super::callee::{Callee, is_in_standard_library};
use super::machine::{Machine, Uses};
use super::memory::Taint;
use super::site::{CallSite, run, taint_source};
use crate::report::Usage;

/// For all branches together. Where nothing is inlined, comparing two iterators alone takes about a hundred.
const MAX_INSTRUCTIONS: usize = 10_000;
/// How many calls deep the value is followed into functions that it is passed to.
const MAX_DEPTH: usize = 8;
/// How soon after a branch a failure must come, for the branch to be an assertion.
const MAX_FAILURE_LENGTH: usize = 32;

/// A call that has not returned.
struct Caller<'a> {
    binary: &'a Binary,
    call: Instruction,
    machine: Machine,
    /// How many of the open calls, up to this one, were entered to follow the value.
    depth: usize,
    /// Whether the value was passed to the standard library, by this call or one around it.
    entered_library: bool,
}

/// One way through the code.
#[derive(Clone)]
struct State<'a> {
    binary: &'a Binary,
    address: u64,
    machine: Machine,
    callers: Vec<Rc<Caller<'a>>>,
}

struct Search<'a> {
    waiting: VecDeque<State<'a>>,
    /// Each branch that was reached, with its callers and the taint there.
    seen: FxHashSet<(u64, Vec<u64>, u64)>,
    uses: Uses,
    info: InstructionInfoFactory,
}

/// What becomes of the value of the first of `sites`. The others are its callers.
pub fn usage(sites: &[CallSite]) -> Option<Usage> {
    let (site, outer) = sites.split_first()?;
    let (mut machine, mut callers) = (Machine::new(), Vec::new());
    for &CallSite { binary, ref before, call } in outer.iter().rev() {
        run(&mut machine, before);
        callers.push(Rc::new(Caller { binary, call, machine: machine.clone(), depth: 0, entered_library: false }));
        machine.enter_function();
    }
    run(&mut machine, &site.before);
    let uses = taint_source(&mut machine, site)?;

    let waiting = [State { binary: site.binary, address: site.call.next_ip(), machine, callers }].into();
    let uses = Search { waiting, seen: FxHashSet::default(), uses, info: InstructionInfoFactory::new() }.finish();
    uses.was_read.then_some(match uses {
        Uses { decides: true, .. } => Usage::Decides,
        Uses { kept: true, .. } | Uses { lost: true, updates: false, .. } => Usage::Kept,
        Uses { updates: true, .. } => Usage::Updates,
        _ => Usage::Unused,
    })
}

/// Whether the code at `address` goes straight to a failure.
fn fails(binary: &Binary, mut address: u64) -> bool {
    for _ in 0..MAX_FAILURE_LENGTH {
        let Some(instruction) = binary.instructions(address).next() else { break };
        address = match instruction.flow_control() {
            FlowControl::Exception => return true,
            FlowControl::Next => instruction.next_ip(),
            FlowControl::UnconditionalBranch => instruction.near_branch_target(),
            FlowControl::Call | FlowControl::IndirectCall => match Callee::of(binary.target(&instruction)) {
                Callee::Failure => return true,
                Callee::Exit => break,
                _ => instruction.next_ip(),
            },
            _ => break,
        };
    }
    false
}

/// Each step returns the state after it, unless that way has ended or has been put among the waiting ones.
impl<'a> Search<'a> {
    fn finish(mut self) -> Uses {
        let mut current = None;
        for _ in 0..MAX_INSTRUCTIONS {
            match current.or_else(|| self.waiting.pop_front()) {
                Some(state) if !self.uses.decides => current = self.step(state),
                _ => return self.uses,
            }
        }
        Uses { lost: true, ..self.uses }
    }

    fn step(&mut self, mut state: State<'a>) -> Option<State<'a>> {
        let Some(instruction) = state.binary.instructions(state.address).next() else { return self.lose(&state) };
        state.address = instruction.next_ip();
        if matches!(instruction.flow_control(), FlowControl::IndirectCall | FlowControl::IndirectBranch) {
            state.machine.read_target(&instruction, self.info.info(&instruction), &mut self.uses);
        }
        match instruction.flow_control() {
            FlowControl::Next => {
                state.machine.execute(&instruction, self.info.info(&instruction), &mut self.uses);
                Some(state)
            }
            FlowControl::ConditionalBranch => self.branch(state, &instruction),
            FlowControl::UnconditionalBranch | FlowControl::IndirectBranch => self.jump(state, &instruction),
            FlowControl::Call | FlowControl::IndirectCall => self.call(state, &instruction, true),
            FlowControl::Return => self.leave(state),
            _ => None,
        }
    }

    fn lose(&mut self, state: &State) -> Option<State<'a>> {
        self.uses.lost |= state.machine.fingerprint().is_some();
        None
    }

    /// Has the search go on at `address`, if there is taint left and it has not been there like this.
    fn schedule(&mut self, state: State<'a>, address: u64) {
        let callers = state.callers.iter().map(|caller| caller.call.ip()).collect();
        // Inside a function that was entered, the callers' registers may hold taint.
        let is_entered = state.callers.last().is_some_and(|caller| caller.depth > 0);
        let taint = state.machine.fingerprint().or(is_entered.then_some(0));
        if taint.is_some_and(|taint| self.seen.insert((address, callers, taint))) {
            self.waiting.push_back(State { address, ..state });
        }
    }

    fn branch(&mut self, mut state: State<'a>, instruction: &Instruction) -> Option<State<'a>> {
        let ways = [instruction.next_ip(), instruction.near_branch_target()];
        let ways: Vec<u64> = ways.into_iter().filter(|&way| !fails(state.binary, way)).collect();
        if state.machine.tests_taint(instruction) {
            self.uses.lost = true;
            if ways.len() == 2 && !matches!(instruction.mnemonic(), Mnemonic::Jo | Mnemonic::Jno) {
                // How the library looks up a key or prints a number is no decision of the program's. Its answer may be.
                let Some(library) = state.callers.iter().position(|caller| caller.entered_library) else {
                    self.uses.decides = true;
                    return None;
                };
                self.uses.kept = true;
                state.callers.truncate(library + 1);
                state.machine.skip_call(instruction);
                state.machine.taint(RAX, Taint::Data);
                return self.leave(state);
            }
        }
        ways.into_iter().for_each(|way| self.schedule(state.clone(), way));
        None
    }

    fn jump(&mut self, state: State<'a>, instruction: &Instruction) -> Option<State<'a>> {
        let is_direct = instruction.flow_control() == FlowControl::UnconditionalBranch;
        match state.binary.target(instruction) {
            Some(function) if function.code.is_empty() || Callee::of(Some(function)) != Callee::Other => {
                let state = self.call(state, instruction, false)?;
                return self.leave(state);
            }
            Some(function) => self.schedule(state, function.code.start),
            None if is_direct => self.schedule(state, instruction.near_branch_target()),
            None => return self.lose(&state),
        }
        None
    }

    fn call(&mut self, mut state: State<'a>, call: &Instruction, may_enter: bool) -> Option<State<'a>> {
        let function = state.binary.target(call);
        let machine = &mut state.machine;
        let (first, second) = (machine.get(RDI), machine.get(RSI));
        let mut result = Taint::Clean;
        match Callee::of(function) {
            Callee::Failure | Callee::Exit => {
                self.uses.keep(machine.passed_taint());
                return None;
            }
            Callee::ReadHook(_) => machine.awaits_load &= first.number != machine.origin.start,
            Callee::WriteHook => machine.announced_write = first.number,
            Callee::OtherHook => {}
            // A destructor tests what it must free, whatever the program meant by the value.
            Callee::Destructor => machine.awaits_load = false,
            Callee::AtomicLoad => self.uses.keep(first.taint),
            Callee::AtomicStore | Callee::AtomicUpdate => {
                self.uses.keep(first.taint);
                self.uses.update(second.taint);
            }
            Callee::CompareExchange { expected_by_pointer } => {
                self.uses.keep(first.taint);
                self.uses.update(machine.get(RDX).taint);
                result = if expected_by_pointer { machine.memory.load(second.number, 1) } else { second }.taint;
                self.uses.lost |= result != Taint::Clean;
            }
            callee => {
                machine.awaits_load = false;
                let (depth, in_library) = state.callers.last().map_or((0, false), |it| (it.depth, it.entered_library));
                let is_worth_entering = may_enter && depth < MAX_DEPTH && machine.may_pass_taint();
                if let Some(function) = function.filter(|function| is_worth_entering && !function.code.is_empty()) {
                    state.callers.push(Rc::new(Caller {
                        binary: state.binary,
                        call: *call,
                        machine: machine.clone(),
                        depth: depth + 1,
                        entered_library: in_library || is_in_standard_library(function),
                    }));
                    machine.enter_function();
                    return Some(State { address: function.code.start, ..state });
                }
                let passed = machine.passed_taint();
                self.uses.keep(passed);
                self.uses.lost |= machine.exposes_taint();
                if callee == Callee::Comparison {
                    result = passed.min(Taint::Data);
                }
            }
        }
        machine.skip_call(call);
        machine.taint(RAX, result);
        Some(state)
    }

    fn leave(&mut self, mut state: State<'a>) -> Option<State<'a>> {
        let Some(caller) = state.callers.pop() else {
            self.uses.keep(state.machine.returned_taint());
            return None;
        };
        state.machine.return_to(&caller.machine, &caller.call);
        self.schedule(State { binary: caller.binary, ..state }, caller.call.next_ip());
        None
    }
}
