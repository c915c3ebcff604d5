//! The vocabulary of a native process: symbols, the names that the program gave, and sites that include callers.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LazyLock, Mutex};

use rustc_hash::FxHashMap;

use super::keys::{self, OPENMP_ATOMIC, OPENMP_CRITICAL, OPENMP_KEYS};
use super::{process, side_stack};
use crate::engine::access::{Label, Op, Site};
use crate::front::symbols::{self, Loaded, Symbols};
use crate::monitor::PAGE_BYTES;
use crate::report::{Frame, Names};
use crate::sync::lock;

/// A return address and those of its callers; zeroes where there are fewer.
pub type Chain = [u64; 3];

/// Touched only on the side stack.
#[derive(Default)]
pub struct Tables {
    pub symbols: Symbols,
    /// The site of a chain is the address of a copy of it, which no code can share.
    sites: FxHashMap<Chain, Site>,
    chains: FxHashMap<Site, &'static Chain>,
    /// The size and name of each object that the program has named, by its address.
    named: BTreeMap<u64, (u64, String)>,
}

static TABLES: LazyLock<Mutex<Tables>> = LazyLock::new(Mutex::default);
static ANY_NAMED: AtomicBool = AtomicBool::new(false);

pub fn with_tables<T: Default>(mut work: impl FnMut(&mut Tables) -> T) -> T {
    let mut result = T::default();
    side_stack::run(&mut || result = work(&mut lock(&TABLES)));
    result
}

pub fn site_of(chain: Chain) -> Site {
    with_tables(|Tables { sites, chains, .. }| {
        *sites.entry(chain).or_insert_with(|| {
            let copy = &*Box::leak(Box::new(chain));
            let site = Site(copy.as_ptr() as u64);
            chains.insert(site, copy);
            site
        })
    })
}

pub fn name_object(address: u64, size: u64, name: &str) {
    ANY_NAMED.store(true, Relaxed);
    with_tables(|tables| _ = tables.named.insert(address, (size.max(1), name.into())));
}

#[inline]
pub fn any_named() -> bool {
    ANY_NAMED.load(Relaxed)
}

#[inline]
pub fn forget_names(address: u64, size: u64) {
    if any_named() {
        with_tables(|tables| tables.named.extract_if(address..address.saturating_add(size), |_, _| true).count());
    }
}

/// Whether an object there could have a better name than its address.
pub fn may_have_name(address: u64) -> bool {
    any_named() || Loaded::at(address).is_some()
}

/// The addresses of our interposers. The plain library has none, and may be a part of the program.
pub fn runtime_code() -> std::ops::Range<u64> {
    let ours = Loaded::at(site_of as *const () as u64).filter(|_| cfg!(feature = "interpose"));
    ours.map_or(0..0, |module| module.start..module.end)
}

pub fn without_runtime(stack: impl IntoIterator<Item = u64>) -> Vec<Site> {
    let runtime = runtime_code();
    stack.into_iter().filter(|pc| !runtime.contains(pc)).map(Site).collect()
}

/// The names of this process, as seen from one hook.
pub struct NativeNames {
    /// Where the hook returns to.
    pub pc: u64,
    /// Whether the thread is in code built with `aerodrome cc`.
    pub instrumented: bool,
}

impl Names for NativeNames {
    fn thread(&self, thread: u64) -> String {
        format!("T{thread}")
    }

    fn frames(&self, site: Site) -> Vec<Frame> {
        with_tables(|tables| {
            let chain = tables.chains.get(&site).map_or([site.0, 0, 0], |&&chain| chain);
            chain.into_iter().filter(|&pc| pc != 0).flat_map(|pc| tables.symbols.frames(pc)).collect()
        })
    }

    fn object(&self, op: Op, object: u64) -> String {
        if matches!(op, Op::Fork | Op::Start | Op::Exit | Op::Join) {
            return self.thread(keys::thread_number(object));
        }
        match object {
            OPENMP_CRITICAL => return "omp critical".into(),
            OPENMP_ATOMIC => return "omp atomic".into(),
            _ if OPENMP_KEYS.contains(&object) => return "an OpenMP team or task".into(),
            _ => {}
        }
        with_tables(|tables| match tables.named.range(..=object).next_back() {
            Some((&start, (_, name))) if start == object => name.clone(),
            Some((&start, (size, name))) if object - start < *size => format!("{name}+{}", object - start),
            _ => tables
                .symbols
                .module_at(object)
                .map_or_else(|| format!("{object:#x}"), |module| module.variable(object)),
        })
    }

    fn object_by_type(&self, op: Op, object: u64) -> Option<String> {
        let is_unnamed = self.object(op, object) == format!("{object:#x}");
        is_unnamed.then(|| with_tables(|tables| tables.symbols.object_name(object, self.pc))).flatten()
    }

    fn region(&self, label: Label) -> String {
        process::monitor().map_or("", |monitor| monitor.label_name(label)).into()
    }

    fn stack(&self) -> Vec<Site> {
        without_runtime(symbols::stack_from(self.pc))
    }

    fn is_readable(&self, address: u64) -> bool {
        symbols::read_word(address - address % 8).is_some()
    }

    fn value(&self, address: u64, size: u64) -> Option<u64> {
        // SAFETY: the program accesses these bytes itself, just before or after. If that faults, so may this.
        unsafe {
            match size {
                _ if address < PAGE_BYTES || !address.is_multiple_of(size.max(1)) => None,
                1 => Some((address as *const u8).read_volatile().into()),
                2 => Some((address as *const u16).read_volatile().into()),
                4 => Some((address as *const u32).read_volatile().into()),
                8 => Some((address as *const u64).read_volatile()),
                _ => None,
            }
        }
    }

    fn sites_are_ambiguous(&self) -> bool {
        !self.instrumented
    }
}
