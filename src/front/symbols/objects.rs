//! Names objects on the heap and on stacks by their type and field, such as `account.balance`.
//!
//! Allocation is not watched. The type is that of a pointer to the object, found when a report needs it: among the
//! variables of the reporting thread, the static ones, and what those point to.

use std::cmp::Reverse;
use std::fs::File;
use std::os::unix::fs::FileExt;

use rustc_hash::FxHashSet;

use super::debug_info::{DebugInfo, Place};
use super::locals::{Activation, Local};
use super::unwind::WordReader;

/// How many pointers are followed from a variable. The further one is, the likelier it is to dangle.
const MAX_HOPS: usize = 3;
/// How many pointers are read for each hop.
const MAX_POINTERS: usize = 2048;
/// How deep structures within structures are looked into.
const MAX_NESTING: usize = 8;
/// How many fields deep an `ignore:` line is looked for.
const MAX_LISTED_NESTING: usize = 3;

/// Memory, with the entry whose type it has. That is a variable, a field or a pointer type.
#[derive(Clone, Copy)]
struct Object {
    typed: Place,
    address: u64,
}

impl DebugInfo {
    /// The name of the byte at `address`, if a typed pointer leads there from `activations` or a static variable.
    pub fn object_name(&mut self, address: u64, activations: &[Activation], bias: u64) -> Option<String> {
        let locals: Vec<_> = activations.iter().flat_map(|activation| self.locals(activation, bias)).collect();
        let statics: Vec<_> = self.static_variables().iter().map(|(&address, &place)| (address, place)).collect();
        let (mut reader, mut objects) = (WordReader::default(), Vec::new());
        for (typed, local) in locals {
            match local {
                Local::Value(value) => objects.extend(self.pointee(typed, value)),
                Local::At(address) => {
                    objects.push(Object { typed, address });
                    objects.extend(reader.word(address).and_then(|value| self.pointee(typed, value)));
                }
            }
        }
        objects.extend(statics.into_iter().filter_map(|(address, variable)| {
            Some(Object { typed: self.bearer(variable, gimli::DW_AT_type)?, address: address + bias })
        }));
        let (mut seen, memory) = (FxHashSet::default(), File::open("/proc/self/mem").ok());
        for _ in 0..=MAX_HOPS {
            // The largest is the user's object, and not the lock or the atomic inside it.
            let names = objects.iter().filter_map(|&object| self.name_within(object, address));
            if let Some((_, name)) = names.min_by_key(|&(size, _)| Reverse(size)) {
                return Some(name);
            }
            objects.retain(|object| seen.insert((object.address, self.type_of(object.typed))));
            objects = self.follow_pointers(&objects, memory.as_ref()?);
        }
        None
    }

    /// Gives `visit` each name that a field of a heap object could have, outside arrays.
    pub fn for_each_field(&self, mut visit: impl FnMut(&str)) {
        let mut seen = FxHashSet::default();
        self.for_each(gimli::DW_TAG_pointer_type, |pointer| {
            if let Some(name) =
                self.structure_name(pointer).filter(|name| seen.insert((name.clone(), self.extent(pointer))))
            {
                self.visit_fields(pointer, &name, MAX_LISTED_NESTING, &mut visit);
            }
        });
    }

    fn visit_fields(&self, typed: Place, path: &str, nesting: usize, visit: &mut impl FnMut(&str)) {
        for (field, _) in self.fields(typed).filter(|_| nesting > 0) {
            let path = self.field_name(field).map_or_else(|| path.into(), |name| format!("{path}.{name}"));
            visit(&path);
            self.visit_fields(field, &path, nesting - 1, visit);
        }
    }

    fn extent(&self, typed: Place) -> Option<u64> {
        self.size(self.type_of(typed)?)
    }

    fn tag_of_type(&self, typed: Place) -> Option<gimli::DwTag> {
        Some(self.entry(self.type_of(typed)?)?.tag())
    }

    fn is_structure(&self, typed: Place) -> bool {
        matches!(self.tag_of_type(typed), Some(gimli::DW_TAG_structure_type | gimli::DW_TAG_class_type))
    }

    /// The fields and base classes of a structure, with their offsets.
    fn fields(&self, typed: Place) -> impl Iterator<Item = (Place, u64)> {
        let structure = self.type_of(typed).filter(|_| self.is_structure(typed));
        let children = structure.into_iter().flat_map(|structure| self.children(structure));
        children.filter_map(|field| Some((field, self.number(field, gimli::DW_AT_data_member_location)?)))
    }

    /// The structure that `value` points to, if it has the type of `typed` and that is a pointer or starts with one.
    fn pointee(&self, typed: Place, value: u64) -> Option<Object> {
        let first_field = |&typed: &Place| {
            self.fields(typed)
                .filter(|&(_, offset)| offset == 0)
                .map(|(field, _)| field)
                .max_by_key(|&it| self.extent(it))
        };
        let innermost = std::iter::successors(Some(typed), first_field).take(MAX_NESTING).last()?;
        self.pointer_to_structure(innermost).map(|typed| Object { typed, address: value })
    }

    /// The type of `typed`, if that is a pointer or a reference to a structure.
    fn pointer_to_structure(&self, typed: Place) -> Option<Place> {
        use gimli::{DW_TAG_pointer_type, DW_TAG_reference_type, DW_TAG_rvalue_reference_type};
        let pointers = [DW_TAG_pointer_type, DW_TAG_reference_type, DW_TAG_rvalue_reference_type];
        let is_pointer = pointers.contains(&self.tag_of_type(typed)?);
        self.type_of(typed).filter(|&pointer| is_pointer && self.is_structure(pointer))
    }

    /// The offset and type of each such pointer within the type of `typed`, outside arrays.
    fn pointers_in(&self, typed: Place, nesting: usize) -> Vec<(u64, Place)> {
        let in_fields = self.fields(typed).filter(|_| nesting > 0).flat_map(|(field, start)| {
            self.pointers_in(field, nesting - 1).into_iter().map(move |(offset, pointer)| (start + offset, pointer))
        });
        self.pointer_to_structure(typed).map(|pointer| (0, pointer)).into_iter().chain(in_fields).collect()
    }

    /// What the pointers in `objects` point to. Other threads may unmap those at any time, so the kernel reads them.
    fn follow_pointers(&mut self, objects: &[Object], memory: &File) -> Vec<Object> {
        let mut pointers = Vec::new();
        for object in objects {
            let Some(its_type) = self.type_of(object.typed).filter(|_| pointers.len() < MAX_POINTERS) else { continue };
            if !self.pointers.contains_key(&its_type) {
                self.pointers.insert(its_type, self.pointers_in(object.typed, MAX_NESTING));
            }
            let within = self.pointers[&its_type].iter();
            pointers.extend(within.map(|&(offset, typed)| (object.address.wrapping_add(offset), typed)));
        }
        let follow = |(at, typed)| {
            let mut value = [0; size_of::<u64>()];
            memory.read_exact_at(&mut value, at).ok()?;
            Some(Object { typed, address: u64::from_ne_bytes(value) }).filter(|object| object.address != 0)
        };
        pointers.into_iter().filter_map(follow).collect()
    }

    /// The size of `object`, and the name of its field at `address`.
    fn name_within(&self, object: Object, address: u64) -> Option<(u64, String)> {
        let size = self.extent(object.typed)?;
        let offset = address.checked_sub(object.address).filter(|&offset| offset < size)?;
        let field = self.part(self.type_of(object.typed)?, offset).filter(|field| field.starts_with('.'))?;
        Some((size, self.structure_name(object.typed)? + &field))
    }

    /// Its tag or, if it has none, its typedef; without template arguments. `None` for the types of implementations.
    fn structure_name(&self, typed: Place) -> Option<String> {
        let structure = self.type_of(typed).filter(|_| self.is_structure(typed))?;
        let aliases = std::iter::successors(Some(typed), |&place| self.follow(place, gimli::DW_AT_type));
        let aliases = aliases.skip(1).take_while(|&place| place != structure);
        let name_of = |place| self.text(place, gimli::DW_AT_name);
        let name = name_of(structure).or_else(|| aliases.filter_map(name_of).last())?;
        let is_reserved = matches!(name.as_bytes(), [b'_', b'_' | b'A'..=b'Z', ..]);
        name.split('<').next().filter(|_| !is_reserved).map(String::from)
    }
}
