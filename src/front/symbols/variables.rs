//! Names the field or element at an offset into a static variable, such as `[3].balance`.

use gimli::{AttributeValue, Operation};
use rustc_hash::FxHashMap;

use super::debug_info::{DebugInfo, Place};

/// How deep types may nest, and how long a chain of typedefs may be.
const MAX_DEPTH: usize = 32;

impl DebugInfo {
    /// What to put after the name of the variable at `address` to name its byte `offset`.
    pub fn variable_part(&mut self, address: u64, offset: u64) -> Option<String> {
        let variable = *self.static_variables().get(&address)?;
        self.part(self.type_of(self.bearer(variable, gimli::DW_AT_type)?)?, offset)
    }

    pub(super) fn static_variables(&mut self) -> &FxHashMap<u64, Place> {
        let variables = self.variables.take().unwrap_or_else(|| {
            let mut variables = FxHashMap::default();
            self.for_each(gimli::DW_TAG_variable, |place| variables.extend(self.address(place).zip(Some(place))));
            variables
        });
        self.variables.insert(variables)
    }

    /// The same for something of the type `current`.
    pub(super) fn part(&self, mut current: Place, mut offset: u64) -> Option<String> {
        let mut path = String::new();
        for _ in 0..MAX_DEPTH {
            let inner = match self.entry(current)?.tag() {
                gimli::DW_TAG_array_type => self.element(current, &mut offset, &mut path),
                gimli::DW_TAG_structure_type | gimli::DW_TAG_class_type => self.member(current, &mut offset, &mut path),
                _ => None,
            };
            let Some(inner) = inner else { break };
            current = inner;
        }
        Some(if offset == 0 { path } else { format!("{path}+{offset}") })
    }

    fn address(&self, variable: Place) -> Option<u64> {
        let unit = &self.units[variable.unit];
        let AttributeValue::Exprloc(location) = self.own(variable, gimli::DW_AT_location)? else { return None };
        let mut operations = location.operations(unit.encoding());
        // With more operations it is a pointer to that address, or a thread's own variable.
        match operations.next().ok()?.filter(|_| matches!(operations.next(), Ok(None)))? {
            Operation::Address { address } => Some(address),
            Operation::AddressIndex { index } => self.dwarf.address(unit, index).ok(),
            _ => None,
        }
    }

    /// The type of an entry, without typedefs and qualifiers.
    pub(super) fn type_of(&self, place: Place) -> Option<Place> {
        use gimli::{DW_TAG_atomic_type, DW_TAG_const_type, DW_TAG_typedef, DW_TAG_volatile_type};
        let aliases = [DW_TAG_typedef, DW_TAG_const_type, DW_TAG_volatile_type, DW_TAG_atomic_type];
        let chain = std::iter::successors(Some(place), |&place| self.follow(place, gimli::DW_AT_type));
        chain.skip(1).take(MAX_DEPTH).find(|&place| self.entry(place).is_some_and(|it| !aliases.contains(&it.tag())))
    }

    pub(super) fn number(&self, place: Place, name: gimli::DwAt) -> Option<u64> {
        self.own(place, name)?.udata_value()
    }

    pub(super) fn size(&self, place: Place) -> Option<u64> {
        match self.entry(place)?.tag() {
            gimli::DW_TAG_array_type => {
                let count: Option<u64> = self.children(place).into_iter().map(|range| self.length(range)).product();
                self.size(self.type_of(place)?)?.checked_mul(count?)
            }
            gimli::DW_TAG_pointer_type | gimli::DW_TAG_reference_type => Some(size_of::<usize>() as u64),
            _ => self.number(place, gimli::DW_AT_byte_size),
        }
    }

    fn length(&self, range: Place) -> Option<u64> {
        self.number(range, gimli::DW_AT_count).or_else(|| self.number(range, gimli::DW_AT_upper_bound)?.checked_add(1))
    }

    pub(super) fn children(&self, place: Place) -> Vec<Place> {
        let Ok(mut tree) = self.units[place.unit].entries_tree(Some(place.offset)) else { return Vec::new() };
        let Ok(mut children) = tree.root().map(|root| root.children()) else { return Vec::new() };
        std::iter::from_fn(|| Some(Place { offset: children.next().ok()??.entry().offset(), ..place })).collect()
    }

    fn element(&self, array: Place, offset: &mut u64, path: &mut String) -> Option<Place> {
        let mut stride = self.size(array)?;
        for range in self.children(array) {
            stride = stride.checked_div(self.length(range)?)?;
            *path += &format!("[{}]", offset.checked_div(stride)?);
            *offset %= stride;
        }
        self.type_of(array)
    }

    fn member(&self, structure: Place, offset: &mut u64, path: &mut String) -> Option<Place> {
        let holds_offset = |member: Place| {
            let (start, inner) = (self.number(member, gimli::DW_AT_data_member_location)?, self.type_of(member)?);
            (offset.checked_sub(start)? < self.size(inner)?).then_some((member, start, inner))
        };
        // From the end, because an empty base class shares its offset with the first field.
        let (member, start, inner) = self.children(structure).into_iter().rev().find_map(holds_offset)?;
        *offset -= start;
        path.extend(self.field_name(member).map(|name| format!(".{name}")));
        Some(inner)
    }

    /// Base classes have no name, and the insides of a `std::mutex` or `std::atomic` have reserved ones.
    pub(super) fn field_name(&self, member: Place) -> Option<String> {
        self.text(member, gimli::DW_AT_name).filter(|name| !name.starts_with("__") && !name.starts_with("_M_"))
    }
}
