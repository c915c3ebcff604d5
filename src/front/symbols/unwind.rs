//! Walks the current thread's stack by its `.eh_frame` tables.
//!
//! libgcc's unwinder takes a pthread mutex and may call `malloc`, and we may be inside either.

use gimli::{BaseAddresses, CfaRule, EhFrame, EhFrameHdr, LittleEndian, RegisterRule, UnwindSection, X86_64};

use super::Loaded;

const MAX_FRAMES: usize = 96;

#[derive(Clone, Copy)]
struct Registers {
    pc: u64,
    sp: u64,
    bp: u64,
}

/// The return addresses on the stack, from `first` outwards.
#[inline(never)]
pub fn stack_from(first: u64) -> Vec<u64> {
    let mut here = Registers { pc: 0, sp: 0, bp: 0 };
    // SAFETY: it only copies registers. `rbp` is never handed out as an operand.
    unsafe {
        std::arch::asm!(
            "lea {pc}, [rip]", "mov {sp}, rsp", "mov {bp}, rbp",
            pc = out(reg) here.pc, sp = out(reg) here.sp, bp = out(reg) here.bp, options(nomem, nostack),
        );
    }
    let mut context = Box::new(gimli::UnwindContext::new());
    let frames = std::iter::successors(Some(here), |&frame| caller_of(frame, &mut context)).take(MAX_FRAMES);
    let mut stack: Vec<u64> = frames.map(|frame| frame.pc).skip_while(|&pc| pc != first).collect();
    if stack.is_empty() {
        stack.push(first);
    }
    stack
}

/// `None` at the end of the stack, in generated code, and in the rare frames that take a DWARF expression.
fn caller_of(frame: Registers, context: &mut gimli::UnwindContext<usize>) -> Option<Registers> {
    let call = frame.pc.checked_sub(1)?;
    let module = Loaded::at(call).filter(|module| module.eh_frame_header != 0)?;
    // SAFETY: the module is loaded, since its code is on this stack, and the parsers stay within its tables.
    let table_at = |start: u64| unsafe {
        std::slice::from_raw_parts(start as *const u8, module.end.saturating_sub(start) as usize)
    };

    let bases = BaseAddresses::default().set_eh_frame_hdr(module.eh_frame_header);
    let header = EhFrameHdr::new(table_at(module.eh_frame_header), LittleEndian).parse(&bases, 8).ok()?;
    let start = header.eh_frame_ptr().direct().ok()?;
    let (tables, bases) = (EhFrame::new(table_at(start), LittleEndian), bases.set_eh_frame(start));
    let row = header.table()?.unwind_info_for_address(&tables, &bases, context, call, EhFrame::cie_from_offset).ok()?;

    let sp = match *row.cfa() {
        CfaRule::RegisterAndOffset { register: X86_64::RSP, offset } => frame.sp.checked_add_signed(offset)?,
        CfaRule::RegisterAndOffset { register: X86_64::RBP, offset } => frame.bp.checked_add_signed(offset)?,
        _ => return None,
    };
    let saved = |register| match row.register(register) {
        RegisterRule::Offset(offset) => read_word(sp.checked_add_signed(offset)?),
        _ => None,
    };
    Some(Registers { pc: saved(X86_64::RA)?, sp, bp: saved(X86_64::RBP).unwrap_or(frame.bp) })
}

/// Reads a word that the tables point to. Hand-written assembly can have wrong tables, so the kernel checks first.
fn read_word(address: u64) -> Option<u64> {
    const NO_SUCH_COMMAND: i64 = -1;
    // SAFETY: the kernel copies the mask in before it rejects the command, so the call changes nothing and fails
    // with EFAULT exactly when the word cannot be read. Unlike `process_vm_readv`, every sandbox allows it.
    unsafe {
        libc::syscall(libc::SYS_rt_sigprocmask, NO_SUCH_COMMAND, address, 0usize, size_of::<u64>());
        (address != 0 && *libc::__errno_location() == libc::EINVAL).then(|| (address as *const u64).read_unaligned())
    }
}
