//! Source lines and inlined functions, from DWARF.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use gimli::{AttributeValue, DebugInfoOffset, EndianSlice, LittleEndian, UnitOffset};
use object::{Object, ObjectSection};
use rustc_hash::FxHashMap;

use super::demangle;
use super::module::Elf;
use crate::monitor::pages;
use crate::report::Frame;

pub type Bytes = EndianSlice<'static, LittleEndian>;
pub type Unit = gimli::Unit<Bytes>;
pub type Entry<'a> = gimli::DebuggingInformationEntry<'a, 'a, Bytes>;

/// How rustc's name for the body of an `async` function starts. Its symbol is that of a closure in the function.
pub const ASYNC_BODY: &str = "{async_fn#";
/// How many references to follow from an entry to the one that has its name or type.
const MAX_HOPS: usize = 8;

pub struct DebugInfo {
    pub(super) dwarf: Arc<gimli::Dwarf<Bytes>>,
    /// In the order of the file.
    pub(super) units: Vec<Unit>,
    lines: Option<addr2line::Context<Bytes>>,
    /// The entries of static variables, by address.
    pub(super) variables: Option<FxHashMap<u64, Place>>,
    /// For some types: the offset and type of each pointer to a structure within.
    pub(super) pointers: FxHashMap<Place, Vec<(u64, Place)>>,
    /// The code of each function.
    pub(super) functions: Option<Vec<(std::ops::Range<u64>, Place)>>,
}

/// Where an entry is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub unit: usize,
    pub offset: UnitOffset,
}

impl DebugInfo {
    /// `None` if there is none, or if reading it might exhaust the memory that the process may have.
    pub fn read(elf: &Elf) -> Option<DebugInfo> {
        let size = elf.section_by_name(".debug_info")?.compressed_file_range().ok()?.uncompressed_size;
        if !pages::has_room_for(size as usize * 8) {
            return None;
        }
        let section = |id: gimli::SectionId| {
            let data = elf.section_by_name(id.name()).map(|section| section.uncompressed_data()).transpose();
            data.map(|data| match data.unwrap_or_default() {
                Cow::Borrowed(bytes) => EndianSlice::new(bytes, LittleEndian),
                Cow::Owned(bytes) => EndianSlice::new(bytes.leak(), LittleEndian),
            })
        };
        let dwarf = Arc::new(gimli::Dwarf::load(section).ok()?);
        let mut headers = dwarf.units();
        let units = std::iter::from_fn(|| headers.next().ok()?).filter_map(|header| dwarf.unit(header).ok()).collect();
        Some(DebugInfo { dwarf, units, lines: None, variables: None, pointers: FxHashMap::default(), functions: None })
    }

    pub fn frames(&mut self, offset: u64) -> Vec<Frame> {
        if self.lines.is_none() {
            self.lines = addr2line::Context::from_arc_dwarf(self.dwarf.clone()).ok();
        }
        let found = self.lines.as_ref().and_then(|lines| lines.find_frames(offset).skip_all_loads().ok());
        let Some(mut found) = found else { return Vec::new() };
        let frames = std::iter::from_fn(|| found.next().ok()?).map(|frame| Frame {
            function: frame.function.and_then(|function| Some(demangle(&function.raw_name().ok()?))),
            file: frame.location.as_ref().and_then(|location| location.file).map(String::from),
            line: frame.location.and_then(|location| location.line),
            ..Frame::default()
        });
        frames.collect()
    }

    pub fn inlined_functions(&self) -> Vec<String> {
        let mut origins = BTreeSet::new();
        self.for_each(gimli::DW_TAG_inlined_subroutine, |place| {
            origins.extend(self.follow(place, gimli::DW_AT_abstract_origin));
        });
        let name =
            |origin| self.text(origin, gimli::DW_AT_linkage_name).or_else(|| self.text(origin, gimli::DW_AT_name));
        origins.into_iter().filter_map(name).map(|name| demangle(&name)).collect()
    }

    pub fn async_functions(&self) -> Vec<String> {
        let mut names = BTreeSet::new();
        self.for_each(gimli::DW_TAG_subprogram, |place| {
            if self.text(place, gimli::DW_AT_name).is_some_and(|name| name.starts_with(ASYNC_BODY)) {
                let body = self.text(place, gimli::DW_AT_linkage_name).map(|symbol| demangle(&symbol));
                names.extend(body.and_then(|body| Some(body.rsplit_once("::{")?.0.to_owned())));
            }
        });
        names.into_iter().collect()
    }

    pub(super) fn for_each(&self, tag: gimli::DwTag, mut visit: impl FnMut(Place)) {
        for (unit, parsed) in self.units.iter().enumerate() {
            let Ok(mut entries) = parsed.entries_raw(None) else { continue };
            while !entries.is_empty() {
                let offset = entries.next_offset();
                match entries.read_abbreviation() {
                    Ok(None) => {}
                    Ok(Some(shape)) if entries.skip_attributes(shape.attributes()).is_ok() => {
                        if shape.tag() == tag {
                            visit(Place { unit, offset });
                        }
                    }
                    _ => break,
                }
            }
        }
    }

    pub(super) fn entry(&self, place: Place) -> Option<Entry<'_>> {
        self.units[place.unit].entry(place.offset).ok()
    }

    pub(super) fn own(&self, place: Place, name: gimli::DwAt) -> Option<AttributeValue<Bytes>> {
        self.entry(place)?.attr_value(name).ok()?
    }

    /// The entry, or the declaration behind it, that has the attribute `name`.
    pub(super) fn bearer(&self, place: Place, name: gimli::DwAt) -> Option<Place> {
        let behind = |&place: &Place| {
            self.follow(place, gimli::DW_AT_specification).or_else(|| self.follow(place, gimli::DW_AT_abstract_origin))
        };
        std::iter::successors(Some(place), behind).take(MAX_HOPS).find(|&place| self.own(place, name).is_some())
    }

    /// The entry that the attribute `name` refers to.
    pub(super) fn follow(&self, place: Place, name: gimli::DwAt) -> Option<Place> {
        match self.own(place, name)? {
            AttributeValue::UnitRef(offset) => Some(Place { offset, ..place }),
            AttributeValue::DebugInfoRef(target) => self.locate(target),
            _ => None,
        }
    }

    fn locate(&self, target: DebugInfoOffset) -> Option<Place> {
        let after = self.units.partition_point(|unit| unit.header.offset().as_debug_info_offset() <= Some(target));
        let unit = after.checked_sub(1)?;
        Some(Place { unit, offset: target.to_unit_offset(&self.units[unit].header)? })
    }

    pub(super) fn text(&self, place: Place, name: gimli::DwAt) -> Option<String> {
        let place = self.bearer(place, name)?;
        let text = self.dwarf.attr_string(&self.units[place.unit], self.own(place, name)?).ok()?;
        Some(text.to_string_lossy().into_owned())
    }
}
