//! Registers and memory, and what an instruction does to them. Control flow is left to the caller.

use std::ops::Range;

use iced_x86::Register::{self, R8, R9, R10, R11, RAX, RBP, RCX, RDI, RDX, RSI, RSP, XMM0, XMM1};
use iced_x86::{Instruction, InstructionInfo, Mnemonic, OpAccess, OpKind, UsedMemory};

use super::memory::{Memory, STACK, Taint, Value, bytes, hash, overlap};

/// The general registers, and then the vector registers.
const REGISTERS: usize = 16 + 32;
const ARGUMENTS: [Register; 6] = [RDI, RSI, RDX, RCX, R8, R9];
pub const RESULTS: [Register; 4] = [RAX, RDX, XMM0, XMM1];

/// What has been seen to happen to the value.
#[derive(Clone, Copy, Default)]
pub struct Uses {
    pub was_read: bool,
    pub decides: bool,
    pub kept: bool,
    pub updates: bool,
    /// It went where it was not followed, so it cannot be called unused.
    pub lost: bool,
}

impl Uses {
    pub fn keep(&mut self, taint: Taint) {
        self.kept |= taint != Taint::Clean;
        self.decides |= taint == Taint::Condition;
    }

    pub fn update(&mut self, taint: Taint) {
        self.updates |= taint != Taint::Clean;
        self.decides |= taint == Taint::Condition;
    }
}

#[derive(Clone)]
pub struct Machine {
    registers: [Value; REGISTERS],
    /// A bit for each register that was written and not read since: at a call, it is an argument and no leftover.
    unread: u64,
    tainted_flags: u32,
    pub memory: Memory,
    /// Where the value came from.
    pub origin: Range<u64>,
    /// Whether a load from `origin` still is the access in question.
    pub awaits_load: bool,
    /// The address of the latest write hook. On the stack, compilers announce only what others can reach.
    pub announced_write: u64,
}

fn slot(register: Register) -> Option<usize> {
    let full = register.full_register();
    (full.is_gpr64() || full.is_zmm()).then(|| full.number() + if full.is_zmm() { 16 } else { 0 })
}

fn reads(access: OpAccess) -> bool {
    matches!(access, OpAccess::Read | OpAccess::CondRead | OpAccess::ReadWrite | OpAccess::ReadCondWrite)
}

fn writes(access: OpAccess) -> bool {
    matches!(access, OpAccess::Write | OpAccess::CondWrite | OpAccess::ReadWrite | OpAccess::ReadCondWrite)
}

fn vector_registers() -> impl Iterator<Item = Register> {
    (0..32u32).map(|index| XMM0 + index)
}

impl Machine {
    pub fn new() -> Machine {
        let mut machine = Machine {
            registers: std::array::from_fn(|index| Value::unknown(("register", index))),
            unread: 0,
            tainted_flags: 0,
            memory: Memory::default(),
            origin: 0..0,
            awaits_load: false,
            announced_write: 0,
        };
        machine.set_stack_pointer(STACK.end - 0x1000);
        machine
    }

    pub fn get(&self, register: Register) -> Value {
        slot(register).map(|slot| self.registers[slot].truncated(register.size() as u64)).unwrap_or_default()
    }

    pub fn set(&mut self, register: Register, mut value: Value) {
        if register == RSP && !STACK.contains(&value.number) {
            // An array of variable length: any size will do.
            value = Value { number: self.get(RSP).number.wrapping_sub(0x1000), taint: Taint::Clean };
        }
        if matches!(register, Register::AH | Register::BH | Register::CH | Register::DH) {
            // The byte below it stays.
            value.taint = value.taint.max(self.get(register).taint);
        }
        if let Some(slot) = slot(register) {
            self.registers[slot] = value.truncated(register.size() as u64);
        }
    }

    fn set_stack_pointer(&mut self, number: u64) {
        self.set(RSP, Value { number, taint: Taint::Clean });
    }

    pub fn taint(&mut self, register: Register, taint: Taint) {
        self.set(register, self.get(register).with(taint));
    }

    fn is_unread(&self, register: Register) -> bool {
        slot(register).is_some_and(|slot| self.unread >> slot & 1 == 1)
    }

    pub fn tests_taint(&self, instruction: &Instruction) -> bool {
        instruction.rflags_read() & self.tainted_flags != 0
    }

    /// Sums up where the taint is, if there is any.
    pub fn fingerprint(&self) -> Option<u64> {
        let (registers, memory) = (self.registers.map(|value| value.taint), self.memory.taints().collect::<Vec<_>>());
        let is_clean = registers == [Taint::Clean; REGISTERS] && memory.is_empty() && self.tainted_flags == 0;
        (!is_clean || self.awaits_load).then(|| hash((registers, memory, self.tainted_flags, self.awaits_load)))
    }

    fn argument_registers() -> impl Iterator<Item = Register> {
        ARGUMENTS.into_iter().chain(vector_registers().take(8))
    }

    /// The top of the stack, if a call has used up the registers.
    fn stack_arguments(&self) -> Value {
        if self.is_unread(R9) { self.memory.load(self.get(RSP).number, 64) } else { Value::default() }
    }

    /// Whether a function that is called now could get at the value.
    pub fn may_pass_taint(&self) -> bool {
        let mut arguments = Machine::argument_registers().map(|register| self.get(register));
        self.stack_arguments().is_tainted()
            || arguments.any(|it| it.is_tainted() || self.memory.leads_to_taint(it.number, 1))
    }

    /// What a function that is called now is most likely given, by value or by reference.
    pub fn passed_taint(&self) -> Taint {
        let used = Machine::argument_registers().filter(|&register| register == RDI || self.is_unread(register));
        let arguments = used.map(|register| self.get(register));
        arguments
            .map(|it| it.taint.max(self.memory.load(it.number, 1).taint))
            .fold(self.stack_arguments().taint, Taint::max)
    }

    /// Whether a function that is called now might find the value in a structure or a `va_list` on the stack.
    pub fn exposes_taint(&self) -> bool {
        let passes_stack = ARGUMENTS.iter().any(|&register| STACK.contains(&self.get(register).number));
        (passes_stack || self.is_unread(R9)) && self.memory.taints().next().is_some()
    }

    pub fn returned_taint(&self) -> Taint {
        let used = RESULTS.into_iter().filter(|&register| register == RAX || self.is_unread(register));
        used.map(|register| self.get(register).taint).max().unwrap_or_default()
    }

    /// Steps over a call, which leaves nothing known in the registers that a function need not save.
    pub fn skip_call(&mut self, call: &Instruction) {
        let base = hash((call.ip(), self.get(RDI).number));
        for register in ARGUMENTS.into_iter().chain([RAX, R10, R11]).chain(vector_registers()) {
            self.set(register, Value { number: base.wrapping_mul(2 * register as u64 + 1), taint: Taint::Clean });
        }
        (self.unread, self.tainted_flags) = (0, 0);
    }

    /// Goes back to the function that was in the state `caller`, with the results that are in the registers.
    pub fn return_to(&mut self, caller: &Machine, call: &Instruction) {
        let results = RESULTS.map(|register| self.get(register));
        self.registers = caller.registers;
        self.memory.forget(STACK.start..self.get(RSP).number);
        self.skip_call(call);
        RESULTS.into_iter().zip(results).for_each(|(register, value)| self.set(register, value));
    }

    /// Makes room for a return address.
    pub fn enter_function(&mut self) {
        self.set_stack_pointer(self.get(RSP).number.wrapping_sub(8));
    }

    fn address(&self, base: Register, index: Register, scale: u32, displacement: u64) -> Value {
        let (base, index) = (self.get(base), self.get(index));
        let number = base.number.wrapping_add(index.number.wrapping_mul(scale.into())).wrapping_add(displacement);
        Value { number, taint: base.taint.max(index.taint) }
    }

    fn place(&self, memory: &UsedMemory) -> (Value, u64) {
        let address = self.address(memory.base(), memory.index(), memory.scale(), memory.displacement());
        // A repeated string instruction has no size of its own.
        (address, (memory.memory_size().size() as u64).max(1))
    }

    fn load(&mut self, address: Value, size: u64, uses: &mut Uses) -> Value {
        let (value, range) = (self.memory.load(address.number, size), bytes(address.number, size));
        if address.taint == Taint::Result {
            self.origin = range;
            return value.with(Taint::Data);
        }
        uses.keep(address.taint);
        if self.awaits_load && overlap(&range, &self.origin) {
            uses.was_read = true;
            return value.with(Taint::Data);
        }
        value
    }

    pub fn store(&mut self, address: Value, size: u64, mut value: Value, uses: &mut Uses) {
        if overlap(&bytes(address.number, size), &self.origin) {
            uses.update(std::mem::take(&mut value.taint));
            self.awaits_load = false;
        } else if STACK.contains(&address.number) {
            uses.keep(address.taint);
            uses.lost |= value.is_tainted() && address.number == self.announced_write;
        } else {
            // Loading it from there would be another access.
            uses.keep(address.taint.max(std::mem::take(&mut value.taint)));
        }
        self.memory.store(address.number, size, value);
    }

    /// The operands that `instruction` reads, in order, and then what it reads without naming it.
    fn inputs(&mut self, instruction: &Instruction, info: &InstructionInfo, uses: &mut Uses) -> Vec<Value> {
        let loaded = info.used_memory().iter().find(|memory| reads(memory.access())).map(|memory| self.place(memory));
        let mut loaded = loaded.map(|(address, size)| self.load(address, size, uses));
        let mut named =
            vec![RSP, instruction.memory_base().full_register(), instruction.memory_index().full_register()];
        // These merge into their target, whose other lanes nobody looks at.
        let merges = matches!(instruction.mnemonic(), Mnemonic::Cvtsi2sd | Mnemonic::Cvtsi2ss | Mnemonic::Cvtss2sd);
        let mut inputs = Vec::new();
        for operand in 0..instruction.op_count() {
            let (register, access) = (instruction.op_register(operand), info.op_access(operand));
            match instruction.op_kind(operand) {
                OpKind::Register => {
                    named.push(register.full_register());
                    let is_input = (reads(access) || access == OpAccess::CondWrite) && !(merges && operand == 0);
                    inputs.extend(is_input.then(|| self.get(register)));
                }
                OpKind::Memory if instruction.mnemonic() == Mnemonic::Lea => {
                    let base = Some(instruction.memory_base()).filter(|base| !base.is_ip()).unwrap_or_default();
                    let (index, scale) = (instruction.memory_index(), instruction.memory_index_scale());
                    inputs.push(self.address(base, index, scale, instruction.memory_displacement64()));
                }
                OpKind::Memory => inputs.extend(loaded.take()),
                _ => {
                    inputs.extend(instruction.try_immediate(operand).map(|number| Value { number, ..Value::default() }))
                }
            }
        }
        inputs.extend(loaded);
        for used in info.used_registers().iter().filter(|used| reads(used.access())) {
            self.unread &= !slot(used.register()).map_or(0, |slot| 1 << slot);
            inputs.extend((!named.contains(&used.register().full_register())).then(|| self.get(used.register())));
        }
        inputs
    }

    /// Notes what a call or a jump through a register or through memory takes its target from.
    pub fn read_target(&mut self, branch: &Instruction, info: &InstructionInfo, uses: &mut Uses) {
        let inputs = self.inputs(branch, info, uses);
        inputs.iter().for_each(|input| uses.keep(input.taint));
    }

    /// Runs an instruction that is no call, jump or return.
    pub fn execute(&mut self, instruction: &Instruction, info: &InstructionInfo, uses: &mut Uses) {
        let inputs = self.inputs(instruction, info, uses);
        let data = inputs.iter().map(|input| input.taint).max().unwrap_or_default();
        let taint = if self.tests_taint(instruction) { Taint::Condition } else { data };
        let result = Value { number: calculate(instruction.mnemonic(), &inputs), taint };

        self.tainted_flags &= !instruction.rflags_modified();
        self.tainted_flags |= if result.is_tainted() { instruction.rflags_written() } else { 0 };
        for memory in info.used_memory().iter().filter(|memory| writes(memory.access())) {
            let (address, size) = self.place(memory);
            self.store(address, size, result, uses);
        }
        let stack_pointer = match instruction.mnemonic() {
            Mnemonic::Leave => self.get(RBP).number.wrapping_add(8),
            _ => self.get(RSP).number.wrapping_add_signed(instruction.stack_pointer_increment().into()),
        };
        for used in info.used_registers().iter().filter(|used| writes(used.access())) {
            let is_named = instruction.op0_register().full_register() == used.register().full_register();
            let register = if is_named { instruction.op0_register() } else { used.register() };
            match slot(register) {
                Some(_) if register == RSP && !is_named => self.set_stack_pointer(stack_pointer),
                Some(slot) => {
                    self.set(register, result);
                    self.unread |= 1 << slot;
                }
                None => uses.keep(taint),
            }
        }
        // The x87's registers are not modelled.
        if instruction.mnemonic() == Mnemonic::Fld {
            uses.keep(taint);
        }
    }
}

/// Exact for what compilers use to work out addresses.
fn calculate(mnemonic: Mnemonic, inputs: &[Value]) -> u64 {
    use Mnemonic::*;
    let numbers: Vec<u64> = inputs.iter().map(|input| input.number).collect();
    match (mnemonic, &numbers[..]) {
        (Mov | Movzx | Movq | Movaps | Movups | Movdqa | Movdqu | Lea | Push | Pop, &[a]) => a,
        // Which way an index is widened makes no difference to a correct program.
        (Movsx | Movsxd | Cdqe, &[a]) => a,
        (Xor, []) => 0,
        (Inc, &[a]) => a.wrapping_add(1),
        (Dec, &[a]) => a.wrapping_sub(1),
        (Neg, &[a]) => a.wrapping_neg(),
        (Add, &[a, b]) => a.wrapping_add(b),
        (Sub, &[a, b]) => a.wrapping_sub(b),
        (Imul, &[a, b]) => a.wrapping_mul(b),
        (Shl, &[a, b]) => a.wrapping_shl(b as u32),
        (And, &[a, b]) => a & b,
        (Or, &[a, b]) => a | b,
        _ => hash((mnemonic, numbers)),
    }
}
