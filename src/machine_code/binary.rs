//! The code of an executable or library, and the names of its functions.

use std::collections::BTreeMap;
use std::fs::File;
use std::ops::Range;
use std::path::Path;

use iced_x86::{Decoder, DecoderOptions, FlowControl, Instruction, Mnemonic};
use object::read::elf::ElfFile64;
use object::{
    Architecture, Object, ObjectSection, ObjectSymbol, ObjectSymbolTable, RelocationTarget, SectionKind, SymbolKind,
};
use rustc_hash::FxHashMap;

pub struct Function {
    /// Mangled.
    pub symbol: String,
    /// Empty if the function is in another file.
    pub code: Range<u64>,
}

impl Function {
    fn of<'data>(symbol: &impl ObjectSymbol<'data>) -> Option<Function> {
        let size = if symbol.is_definition() { symbol.size() } else { 0 };
        let code = symbol.address()..symbol.address().checked_add(size)?;
        Some(Function { symbol: symbol.name().ok()?.into(), code })
    }
}

pub struct Binary {
    /// The sections of code, each with its address.
    sections: Vec<(u64, Vec<u8>)>,
    /// By their first address.
    functions: BTreeMap<u64, Function>,
    /// By the address of their entry in the global offset table.
    imports: FxHashMap<u64, Function>,
}

impl Binary {
    pub fn read(path: &Path) -> Option<Binary> {
        // Opening a pipe would block.
        let file = path.is_file().then(|| File::open(path).ok())??;
        // SAFETY: tools replace programs and do not write into them, and the mapping ends with this function.
        let bytes = unsafe { memmap2::Mmap::map(&file) }.ok()?;
        let elf = ElfFile64::<object::LittleEndian>::parse(&bytes[..]).ok()?;
        if elf.architecture() != Architecture::X86_64 {
            return None;
        }
        let sections = elf.sections().filter(|section| section.kind() == SectionKind::Text);
        let sections = sections.filter_map(|section| Some((section.address(), section.data().ok()?.to_vec())));
        let symbols = elf.symbols().chain(elf.dynamic_symbols()).filter(|symbol| symbol.kind() == SymbolKind::Text);
        let functions = symbols.filter_map(|symbol| Function::of(&symbol)).filter(|function| !function.code.is_empty());
        let imports = elf.dynamic_relocations().into_iter().flatten().filter_map(|(entry, relocation)| {
            let RelocationTarget::Symbol(index) = relocation.target() else { return None };
            Some((entry, Function::of(&elf.dynamic_symbol_table()?.symbol_by_index(index).ok()?)?))
        });
        Some(Binary {
            sections: sections.collect(),
            functions: functions.map(|function| (function.code.start, function)).collect(),
            imports: imports.collect(),
        })
    }

    /// The instructions from `address` on, as far as they are valid.
    pub fn instructions(&self, address: u64) -> impl Iterator<Item = Instruction> {
        let code = self.sections.iter().find_map(|(start, bytes)| {
            bytes.get(usize::try_from(address.checked_sub(*start)?).ok()?..).filter(|rest| !rest.is_empty())
        });
        let decoder = Decoder::with_ip(64, code.unwrap_or_default(), address, DecoderOptions::NONE);
        decoder.into_iter().take_while(|instruction| !instruction.is_invalid())
    }

    pub fn function_at(&self, address: u64) -> Option<&Function> {
        let (_, function) = self.functions.range(..=address).next_back()?;
        function.code.contains(&address).then_some(function)
    }

    /// The function that a call or a jump enters: directly, or through the linker's tables.
    pub fn target(&self, branch: &Instruction) -> Option<&Function> {
        if branch.is_ip_rel_memory_operand() {
            return self.imports.get(&branch.ip_rel_memory_address());
        }
        let address = branch.near_branch_target();
        self.functions.get(&address).or_else(|| {
            let stub = self.instructions(address).find(|instruction| instruction.mnemonic() != Mnemonic::Endbr64)?;
            let is_stub = stub.flow_control() == FlowControl::IndirectBranch && stub.is_ip_rel_memory_operand();
            self.imports.get(&stub.ip_rel_memory_address()).filter(|_| is_stub)
        })
    }
}
