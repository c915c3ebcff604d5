//! Tells abseil's uses of the lock annotations from anyone else's.

use super::Context;
use crate::front::native::names;

/// The function that calls one of a lock's annotations.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Annotator {
    /// It tells a wait as an unlock and a lock.
    AbseilWait,
    /// In the middle of taking a mutex, it feigns a whole hold to evaluate a `Condition` in.
    AbseilCondition,
    Abseil,
    #[default]
    Other,
}

impl Annotator {
    pub fn at(pc: u64, context: &mut Context) -> Annotator {
        *context.annotators.entry(pc).or_insert_with(|| {
            names::with_tables(|tables| {
                let name = tables.symbols.module_at(pc).and_then(|module| module.function_names(pc).next());
                match name.filter(|name| name.starts_with("absl::")) {
                    Some(name) if name.contains("::WaitCommon(") || name.contains("::AwaitCommon(") => Self::AbseilWait,
                    Some(name) if name.contains("::EvalConditionAnnotated(") => Self::AbseilCondition,
                    Some(_) => Self::Abseil,
                    None => Self::Other,
                }
            })
        })
    }
}
