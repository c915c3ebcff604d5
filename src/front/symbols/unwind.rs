//! Walks the current thread's stack by its `.eh_frame` tables.
//!
//! libgcc's unwinder takes a pthread mutex and may call `malloc`, and we may be inside either.

use gimli::{BaseAddresses, CfaRule, EhFrame, EhFrameHdr, LittleEndian, RegisterRule, UnwindSection, X86_64};
use rustc_hash::FxHashMap;

use super::Loaded;

pub(super) const MAX_FRAMES: usize = 96;
const PAGE_BYTES: u64 = 4096;

/// The registers that unwinding needs.
#[derive(Clone, Copy)]
pub struct Registers {
    pub pc: u64,
    pub sp: u64,
    pub bp: u64,
}

/// How to get from one place in a function to its caller. Offsets are from the caller's stack pointer.
#[derive(Clone, Copy)]
struct Rule {
    function: u64,
    is_based_on_bp: bool,
    /// From that register to the caller's stack pointer.
    frame_size: i64,
    return_address: i64,
    saved_bp: Option<i64>,
}

/// A running call.
#[derive(Clone, Copy)]
pub struct UnwoundCall {
    /// Where it will go on.
    pub pc: u64,
    function: u64,
    pub callers_sp: u64,
}

impl UnwoundCall {
    pub fn is_same_call(&self, other: &UnwoundCall) -> bool {
        (self.function, self.callers_sp) == (other.function, other.callers_sp)
    }
}

/// Remembers the rules that it has looked up, so that one thread can unwind often.
#[derive(Default)]
pub struct Unwinder {
    rules: FxHashMap<u64, Option<Rule>>,
}

/// The return addresses on the stack, from `first` outwards.
pub fn stack_from(first: u64) -> Vec<u64> {
    let calls = Unwinder::default().calls_from(first, |work| work());
    if calls.is_empty() { vec![first] } else { calls.iter().map(|call| call.pc).collect() }
}

impl Unwinder {
    /// The running calls, from the one that goes on at `first` outwards. Tables are read on `side_stack`.
    #[inline(never)]
    pub fn calls_from(&mut self, first: u64, side_stack: impl Fn(&mut dyn FnMut())) -> Vec<UnwoundCall> {
        let mut here = Registers { pc: 0, sp: 0, bp: 0 };
        // SAFETY: it only copies registers. `rbp` is never handed out as an operand.
        unsafe {
            std::arch::asm!(
                "lea {pc}, [rip]", "mov {sp}, rsp", "mov {bp}, rbp",
                pc = out(reg) here.pc, sp = out(reg) here.sp, bp = out(reg) here.bp, options(nomem, nostack),
            );
        }
        let mut calls = self.calls_at(here, side_stack);
        calls.drain(..calls.iter().position(|call| call.pc == first).unwrap_or(calls.len()));
        calls
    }

    /// The running calls of a thread that has these registers, innermost first.
    pub fn calls_at(&mut self, registers: Registers, side_stack: impl Fn(&mut dyn FnMut())) -> Vec<UnwoundCall> {
        let (mut calls, mut next, mut reader) = (Vec::new(), Some(registers), WordReader::default());
        while let Some(frame) = next.filter(|frame| frame.pc != 0 && calls.len() < MAX_FRAMES) {
            let rule = *self.rules.entry(frame.pc).or_insert_with(|| {
                let mut rule = None;
                side_stack(&mut || rule = rule_at(frame.pc - 1));
                rule
            });
            next = rule.and_then(|rule| rule.caller_of(frame, &mut reader));
            let (function, callers_sp) = (rule.map_or(0, |rule| rule.function), next.map_or(0, |caller| caller.sp));
            calls.push(UnwoundCall { pc: frame.pc, function, callers_sp });
        }
        calls
    }
}

impl Rule {
    fn caller_of(self, frame: Registers, reader: &mut WordReader) -> Option<Registers> {
        let sp = if self.is_based_on_bp { frame.bp } else { frame.sp }.checked_add_signed(self.frame_size)?;
        let mut saved = |offset| reader.word(sp.checked_add_signed(offset)?);
        Some(Registers { pc: saved(self.return_address)?, sp, bp: self.saved_bp.and_then(saved).unwrap_or(frame.bp) })
    }
}

/// `None` at the end of the stack, in generated code, and in the rare frames that take a DWARF expression.
fn rule_at(call: u64) -> Option<Rule> {
    with_unwind_row(call, |function, row| {
        let (base, frame_size) = frame_rule(row)?;
        let saved =
            |register| if let RegisterRule::Offset(offset) = row.register(register) { Some(offset) } else { None };
        let (return_address, saved_bp) = (saved(X86_64::RA)?, saved(X86_64::RBP));
        Some(Rule { function, is_based_on_bp: base == X86_64::RBP, frame_size, return_address, saved_bp })
    })
}

/// A register, and the distance from it to the caller's stack pointer.
pub(super) fn frame_rule(row: &Row) -> Option<(gimli::Register, i64)> {
    match *row.cfa() {
        CfaRule::RegisterAndOffset { register: base @ (X86_64::RSP | X86_64::RBP), offset } => Some((base, offset)),
        _ => None,
    }
}

type Row = gimli::UnwindTableRow<usize>;

/// Lets `read` see the start of the function that holds `call`, and its table's row for that.
pub(super) fn with_unwind_row<T>(call: u64, read: impl FnOnce(u64, &Row) -> Option<T>) -> Option<T> {
    let module = Loaded::at(call).filter(|module| module.eh_frame_header != 0)?;
    // SAFETY: the module is loaded, since its code is on this stack, and the parsers stay within its tables.
    let table_at = |start: u64| unsafe {
        std::slice::from_raw_parts(start as *const u8, module.end.saturating_sub(start) as usize)
    };

    let bases = BaseAddresses::default().set_eh_frame_hdr(module.eh_frame_header);
    let header = EhFrameHdr::new(table_at(module.eh_frame_header), LittleEndian).parse(&bases, 8).ok()?;
    let start = header.eh_frame_ptr().direct().ok()?;
    let (tables, bases) = (EhFrame::new(table_at(start), LittleEndian), bases.set_eh_frame(start));
    let entry = header.table()?.fde_for_address(&tables, &bases, call, EhFrame::cie_from_offset).ok()?;
    let mut context = Box::new(gimli::UnwindContext::new());
    read(entry.initial_address(), entry.unwind_info_for_address(&tables, &bases, &mut context, call).ok()?)
}

/// Reads the words that tables and debug information point to. Those can be wrong, as in hand-written assembly, so the
/// kernel checks each page first.
#[derive(Default)]
pub(super) struct WordReader {
    readable_page: Option<u64>,
}

impl WordReader {
    pub(super) fn word(&mut self, address: u64) -> Option<u64> {
        const NO_SUCH_COMMAND: i64 = -1;
        let page = Some(address / PAGE_BYTES).filter(|_| address % PAGE_BYTES <= PAGE_BYTES - 8);
        // SAFETY: the kernel copies the mask in before it rejects the command, so the call changes nothing and fails
        // with EFAULT exactly when the word cannot be read. Unlike `process_vm_readv`, every sandbox allows it.
        unsafe {
            if page.is_none() || page != self.readable_page {
                libc::syscall(libc::SYS_rt_sigprocmask, NO_SUCH_COMMAND, address, 0usize, size_of::<u64>());
                (address != 0 && *libc::__errno_location() == libc::EINVAL).then_some(())?;
                self.readable_page = page;
            }
            Some((address as *const u64).read_unaligned())
        }
    }
}

/// The word at `address`, if it can be read.
pub fn read_word(address: u64) -> Option<u64> {
    WordReader::default().word(address)
}
