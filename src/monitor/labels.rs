//! The names of regions.

use std::sync::Mutex;

use rustc_hash::FxHashMap;

use crate::engine::access::Label;
use crate::sync::lock;

/// Numbers each name once. Looking a number up takes no lock.
#[derive(Default)]
pub struct Labels {
    by_name: Mutex<FxHashMap<String, Label>>,
    names: boxcar::Vec<String>,
}

impl Labels {
    pub fn intern(&self, name: &str) -> Label {
        let fresh = || Label(Label::FIRST_NAMED.0 + self.names.push(name.into()) as u32);
        *lock(&self.by_name).entry(name.into()).or_insert_with(fresh)
    }

    /// Empty for the labels that stand for no name.
    pub fn name(&self, label: Label) -> &str {
        let index = label.0.checked_sub(Label::FIRST_NAMED.0);
        index.and_then(|index| self.names.get(index as usize)).map_or("", String::as_str)
    }
}
