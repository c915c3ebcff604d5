//! The names in a trace, and their numbers.

use std::borrow::Cow;
use std::fmt::Write;

use super::interner::Interner;
use crate::engine::access::{Label, Site};
use crate::engine::epoch::MAX_THREADS;
use crate::trace::judge::Kind;
use crate::trace::recording::CRITICAL_SECTION;

/// How many variables, locks, regions or locations a trace may name.
pub const MAX_NAMES: u32 = 1 << 31;
/// A location that is a number is its own site, and takes no memory. Others have sites from here on.
const FIRST_NAMED_SITE: u64 = 1 << 46;
const MAX_SITE_DIGITS: usize = FIRST_NAMED_SITE.ilog10() as usize;

#[derive(Default)]
pub struct Vocabulary {
    objects: [Interner; 3],
    regions: Interner,
    locations: Interner,
}

impl Vocabulary {
    /// The number of a variable, lock or thread. `T1`, `t1` and `1` are one thread.
    pub(super) fn number(&mut self, kind: Kind, name: &[u8]) -> Result<u32, String> {
        let (limit, what) = match kind {
            Kind::Variable => (MAX_NAMES, "variables"),
            Kind::Lock => (MAX_NAMES, "locks"),
            Kind::Thread => (MAX_THREADS, "threads"),
        };
        let digits = name.strip_prefix(b"t").unwrap_or(name);
        let is_respelled = kind == Kind::Thread && !digits.is_empty() && digits.iter().all(u8::is_ascii_digit);
        let name = if is_respelled { Cow::Owned([b"T", digits].concat()) } else { Cow::Borrowed(name) };
        intern(&mut self.objects[kind as usize], &name, limit, what)
    }

    /// The table of one kind of names, for a reader that has them in the table's own form.
    #[inline]
    pub(super) fn table(&mut self, kind: Kind) -> &mut Interner {
        &mut self.objects[kind as usize]
    }

    pub(super) fn label(&mut self, name: &[u8]) -> Result<Label, String> {
        Ok(match name {
            // RAPID's CSV needs some operand.
            [] | b"_" => Label::UNNAMED,
            _ if name == CRITICAL_SECTION.as_bytes() => Label::CRITICAL_SECTION,
            _ => Label(Label::FIRST_NAMED.0 + intern(&mut self.regions, name, MAX_NAMES, "regions")?),
        })
    }

    pub(super) fn site(&mut self, location: &[u8]) -> Result<Site, String> {
        if let Some(site) = numeric_site(location) {
            return Ok(site);
        }
        Ok(Site(FIRST_NAMED_SITE + u64::from(intern(&mut self.locations, location, MAX_NAMES, "locations")?)))
    }

    pub fn count(&self, kind: Kind) -> usize {
        self.objects[kind as usize].len()
    }

    pub fn name(&self, kind: Kind, number: u32) -> &[u8] {
        self.objects[kind as usize].name(number)
    }

    /// Empty if the region has no name.
    pub fn region(&self, label: Label) -> &[u8] {
        match label.0.checked_sub(Label::FIRST_NAMED.0) {
            Some(number) => self.regions.name(number),
            None if label == Label::CRITICAL_SECTION => CRITICAL_SECTION.as_bytes(),
            None => &[],
        }
    }

    /// The text of a location; `None` if it is the number `site`.
    pub fn location(&self, site: Site) -> Option<&[u8]> {
        Some(self.locations.name(site.0.checked_sub(FIRST_NAMED_SITE)? as u32))
    }
}

#[inline]
pub fn numeric_site(location: &[u8]) -> Option<Site> {
    let digit = |number: u64, byte: &u8| byte.is_ascii_digit().then(|| number * 10 + u64::from(byte - b'0'));
    (1..=MAX_SITE_DIGITS).contains(&location.len()).then(|| location.iter().try_fold(0, digit))?.map(Site)
}

fn intern(names: &mut Interner, name: &[u8], limit: u32, what: &str) -> Result<u32, String> {
    names.intern(name, limit).ok_or_else(|| format!("a trace may have at most {limit} {what}"))
}

/// `name` as text, with `\xNN` for each byte that is not UTF-8.
pub fn text(name: &[u8]) -> String {
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        write!(text, "{}{}", chunk.valid(), chunk.invalid().escape_ascii()).expect("a string takes any text");
    }
    text
}

/// The start of `source`, quoted for an error message.
pub fn quote(source: &[u8]) -> String {
    const MAX_BYTES: usize = 60;
    let ellipsis = if source.len() > MAX_BYTES { "..." } else { "" };
    format!("`{}{ellipsis}`", crate::report::printable(&text(&source[..source.len().min(MAX_BYTES)])))
}
