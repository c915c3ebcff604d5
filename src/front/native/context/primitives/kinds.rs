//! Which functions of Rust's standard library, parking_lot and their kin synchronise, by their names.

use crate::config::plain_name;

/// What a function does. None of them runs the user's code, but for those of `Once` and `Scope`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    Lock,
    LockShared,
    TryLock,
    TryLockShared,
    Unlock,
    Upgrade,
    TryUpgrade,
    Downgrade,
    /// It lets go of a lock and takes it again.
    Wait,
    /// Any other function of a lock.
    Internal,
    /// Any function of a channel, but for the next two.
    Channel,
    /// It puts a message in its slot.
    Send,
    /// It takes a message from its slot.
    Receive,
    /// It makes sure that a `Once` has run.
    Once,
    /// Its result tells whether a `Once` has run.
    OnceCheck,
    /// The closure through which a `Once` runs.
    Initialiser,
    /// `thread::scope`, which waits for its threads without joining them.
    Scope,
}

use Primitive::*;

/// The locks that are built on `lock_api`, and keep their state in one word.
const RAW_LOCKS: [&str; 3] =
    ["parking_lot::raw_mutex::RawMutex", "parking_lot::raw_rwlock::RawRwLock", "dashmap::lock::RawRwLock"];
const CHANNELS: [&str; 3] = ["std::sync::mpmc::", "std::sync::mpsc::", "crossbeam_channel::"];

impl Primitive {
    /// In the order of their numbers.
    pub const ALL: [Primitive; 17] = [
        Lock,
        LockShared,
        TryLock,
        TryLockShared,
        Unlock,
        Upgrade,
        TryUpgrade,
        Downgrade,
        Wait,
        Internal,
        Channel,
        Send,
        Receive,
        Once,
        OnceCheck,
        Initialiser,
        Scope,
    ];

    /// That of the function with this demangled name.
    pub fn of(name: &str) -> Option<Primitive> {
        let plain = plain_name(name);
        let (owner, function) = plain.rsplit_once("::")?;
        let class = owner.rsplit("::").next()?;
        if CHANNELS.iter().any(|module| plain.starts_with(module)) {
            return Some(match (class, function) {
                ("Channel", "write") => Send,
                ("Channel", "read") => Receive,
                _ => Channel,
            });
        }
        match owner {
            _ if RAW_LOCKS.contains(&owner) => Some(Primitive::of_raw_lock(function)),
            _ if owner.starts_with("std::sync::") => Primitive::of_standard(class, function),
            "parking_lot::condvar::Condvar" if function == "wait_until_internal" => Some(Wait),
            "parking_lot::condvar::Condvar" if function.starts_with("notify_") => Some(Internal),
            "parking_lot_core::parking_lot" => Some(Internal),
            "std::thread::scoped" if function == "scope" => Some(Scope),
            _ => None,
        }
    }

    fn of_standard(class: &str, function: &str) -> Option<Primitive> {
        Some(match (class, function) {
            ("Mutex", "lock") | ("RwLock", "write") => Lock,
            ("RwLock", "read") => LockShared,
            ("Mutex", "try_lock") | ("RwLock", "try_write") => TryLock,
            ("RwLock", "try_read") => TryLockShared,
            ("RwLockWriteGuard", "downgrade") => Downgrade,
            (_, "drop") if ["MutexGuard", "ReadGuard", "WriteGuard"].iter().any(|it| class.ends_with(it)) => Unlock,
            ("Once", "is_completed") | ("OnceLock", "get" | "set" | "try_insert") => OnceCheck,
            ("Once", "call_once" | "call_once_force") | ("OnceLock", "get_or_init" | "get_or_try_init" | "wait") => {
                Once
            }
            ("call_once" | "call_once_force", _) if function.starts_with('{') => Initialiser,
            _ => return None,
        })
    }

    fn of_raw_lock(function: &str) -> Primitive {
        let (is_attempt, action) = function.strip_prefix("try_").map_or((false, function), |action| (true, action));
        let is_shared = action.contains("shared") || action.contains("upgradable");
        match (action.split('_').next().unwrap_or_default(), is_attempt, is_shared) {
            ("lock", false, false) => Lock,
            ("lock", false, true) => LockShared,
            ("lock", true, false) => TryLock,
            ("lock", true, true) => TryLockShared,
            ("unlock", ..) => Unlock,
            ("upgrade", false, _) => Upgrade,
            ("upgrade", true, _) => TryUpgrade,
            ("downgrade", ..) if action != "downgrade_upgradable" => Downgrade,
            ("bump", ..) => Wait,
            _ => Internal,
        }
    }

    /// Whether all that happens inside it is its own business.
    pub(super) fn is_opaque(self) -> bool {
        !matches!(self, Once | OnceCheck | Initialiser | Scope)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_manglings_are_understood() {
        for (name, primitive) in [
            ("std::sync::poison::mutex::Mutex<T>::lock", Some(Lock)),
            ("<std::sync::poison::mutex::Mutex<(u8, fn() -> u8)>>::lock", Some(Lock)),
            ("<std::sync::poison::rwlock::RwLockReadGuard<T> as core::ops::drop::Drop>::drop", Some(Unlock)),
            (
                "<parking_lot::raw_rwlock::RawRwLock as lock_api::rwlock::RawRwLock>::try_lock_shared",
                Some(TryLockShared),
            ),
            ("std::sync::once::Once::call_once::{{closure}}", Some(Initialiser)),
            ("<std::sync::once::Once>::call_once::<shop::main::{closure#0}>::{closure#0}", Some(Initialiser)),
            ("shop::Mutex::lock", None),
        ] {
            assert_eq!(Primitive::of(name), primitive, "{name}");
        }
        assert!(Primitive::ALL.iter().enumerate().all(|(number, &primitive)| primitive as usize == number));
    }
}
