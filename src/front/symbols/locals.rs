//! The variables of the current thread's running functions, as far as the compiler has said where they are.

use gimli::{AttributeValue, EvaluationResult, Expression, Location, Register, RegisterRule, Value, X86_64};

use super::debug_info::{Bytes, DebugInfo, Place};
use super::unwind::{MAX_FRAMES, WordReader, frame_rule, with_unwind_row};

/// Those that a call leaves as they were. Of the others, only the stack pointer is known in a caller.
const PRESERVED: [Register; 6] = [X86_64::RBX, X86_64::RBP, X86_64::R12, X86_64::R13, X86_64::R14, X86_64::R15];

/// The registers of a function that is waiting for a call to return.
#[derive(Clone, Copy)]
pub struct Activation {
    pub pc: u64,
    sp: u64,
    callers_sp: u64,
    preserved: [u64; PRESERVED.len()],
}

/// What there is of a variable.
pub enum Local {
    At(u64),
    Value(u64),
}

impl Activation {
    /// Those of the current thread, from the one that goes on at `first` outwards.
    #[inline(never)]
    pub fn all_from(first: u64) -> Vec<Activation> {
        let mut here = Activation { pc: 0, sp: 0, callers_sp: 0, preserved: [0; PRESERVED.len()] };
        // SAFETY: it only copies registers, into an array that has room for them. No operand is one of those copied.
        unsafe {
            std::arch::asm!(
                "lea rax, [rip]", "mov rcx, rsp",
                "mov [rdx], rbx", "mov [rdx + 8], rbp", "mov [rdx + 16], r12",
                "mov [rdx + 24], r13", "mov [rdx + 32], r14", "mov [rdx + 40], r15",
                out("rax") here.pc, out("rcx") here.sp, in("rdx") here.preserved.as_mut_ptr(), options(nostack),
            );
        }
        let (mut all, mut reader) = (Vec::new(), WordReader::default());
        while let Some(caller) = here.caller(&mut reader).filter(|_| all.len() < MAX_FRAMES) {
            all.push(Activation { callers_sp: caller.sp, ..here });
            here = caller;
        }
        all.into_iter().skip_while(|activation| activation.pc != first).collect()
    }

    fn register(&self, register: Register) -> Option<u64> {
        let preserved = PRESERVED.iter().position(|&it| it == register).map(|index| self.preserved[index]);
        preserved.or((register == X86_64::RSP).then_some(self.sp))
    }

    fn caller(&self, reader: &mut WordReader) -> Option<Activation> {
        with_unwind_row(self.pc.checked_sub(1)?, |_, row| {
            let (base, size) = frame_rule(row)?;
            let sp = self.register(base)?.checked_add_signed(size)?;
            let mut saved = |register| match row.register(register) {
                RegisterRule::Offset(offset) => reader.word(sp.checked_add_signed(offset)?),
                _ => None,
            };
            let preserved = std::array::from_fn(|index| saved(PRESERVED[index]).unwrap_or(self.preserved[index]));
            Some(Activation { pc: saved(X86_64::RA)?, sp, callers_sp: 0, preserved })
        })
    }
}

/// A function at the call that it is waiting for.
struct Scope<'a> {
    info: &'a DebugInfo,
    activation: &'a Activation,
    /// Of the call, in the file.
    address: u64,
    frame_base: Option<u64>,
}

impl DebugInfo {
    /// The type and whereabouts of each variable in scope. `bias` is that of the module.
    pub(super) fn locals(&mut self, activation: &Activation, bias: u64) -> Vec<(Place, Local)> {
        let address = activation.pc - 1 - bias;
        let Some(function) = self.function_at(address) else { return Vec::new() };
        let mut scope = Scope { info: self, activation, address, frame_base: None };
        scope.frame_base = scope.locate(function, gimli::DW_AT_frame_base).map(|(Local::At(it) | Local::Value(it))| it);
        let (mut locals, mut unread) = (Vec::new(), self.children(function));
        while let Some(place) = unread.pop() {
            match self.entry(place).map(|entry| entry.tag()) {
                Some(gimli::DW_TAG_variable | gimli::DW_TAG_formal_parameter) => {
                    let local = scope.locate(place, gimli::DW_AT_location);
                    locals.extend(self.bearer(place, gimli::DW_AT_type).zip(local));
                }
                Some(gimli::DW_TAG_lexical_block | gimli::DW_TAG_inlined_subroutine)
                    if self.code_ranges(place).iter().any(|range| range.contains(&address)) =>
                {
                    unread.extend(self.children(place));
                }
                _ => {}
            }
        }
        locals
    }

    fn function_at(&mut self, address: u64) -> Option<Place> {
        if self.functions.is_none() {
            let mut functions = Vec::new();
            self.for_each(gimli::DW_TAG_subprogram, |place| {
                // What the linker has dropped starts at 0.
                functions.extend(self.code_ranges(place).into_iter().filter(|it| it.start != 0).map(|it| (it, place)));
            });
            self.functions = Some(functions);
        }
        self.functions.as_ref()?.iter().find(|(range, _)| range.contains(&address)).map(|&(_, place)| place)
    }

    fn code_ranges(&self, place: Place) -> Vec<std::ops::Range<u64>> {
        let ranges = self.entry(place).and_then(|entry| self.dwarf.die_ranges(&self.units[place.unit], &entry).ok());
        let Some(mut ranges) = ranges else { return Vec::new() };
        std::iter::from_fn(|| ranges.next().ok()?).map(|range| range.begin..range.end).collect()
    }
}

impl Scope<'_> {
    fn expression(&self, place: Place, name: gimli::DwAt) -> Option<Expression<Bytes>> {
        let value = self.info.own(place, name)?;
        if let AttributeValue::Exprloc(expression) = value {
            return Some(expression);
        }
        let mut list = self.info.dwarf.attr_locations(&self.info.units[place.unit], value).ok()??;
        let mut entries = std::iter::from_fn(|| list.next().ok()?);
        entries.find(|entry| (entry.range.begin..entry.range.end).contains(&self.address)).map(|entry| entry.data)
    }

    /// Evaluates the location in the attribute `name`.
    fn locate(&self, place: Place, name: gimli::DwAt) -> Option<Local> {
        const MAX_OPERATIONS: u32 = 64;
        let mut evaluation = self.expression(place, name)?.evaluation(self.info.units[place.unit].encoding());
        evaluation.set_max_iterations(MAX_OPERATIONS);
        let mut state = evaluation.evaluate().ok()?;
        loop {
            let resumed = match state {
                EvaluationResult::Complete => break,
                EvaluationResult::RequiresFrameBase => evaluation.resume_with_frame_base(self.frame_base?),
                EvaluationResult::RequiresCallFrameCfa => {
                    evaluation.resume_with_call_frame_cfa(self.activation.callers_sp)
                }
                EvaluationResult::RequiresRegister { register, .. } => {
                    evaluation.resume_with_register(Value::Generic(self.activation.register(register)?))
                }
                EvaluationResult::RequiresMemory { address, size: 8, .. } => {
                    evaluation.resume_with_memory(Value::Generic(WordReader::default().word(address)?))
                }
                _ => return None,
            };
            state = resumed.ok()?;
        }
        // Of a variable in several pieces only the first is taken, which is the pointer of a smart pointer.
        match evaluation.result().first()? {
            gimli::Piece { location: Location::Address { address }, size_in_bits: None, .. } => {
                Some(Local::At(*address))
            }
            gimli::Piece { location: Location::Register { register }, .. } => {
                self.activation.register(*register).map(Local::Value)
            }
            gimli::Piece { location: Location::Value { value }, .. } => value.to_u64(u64::MAX).ok().map(Local::Value),
            _ => None,
        }
    }
}
