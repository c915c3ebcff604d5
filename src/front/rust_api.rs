//! The safe Rust API, over the same calls as the C one. All of it is inlined, so that reports show the caller's line.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::{self, LockResult, PoisonError};

use super::c_api::{Call, call};

#[inline(always)]
fn tell<T: ?Sized>(what: Call, object: &T, size: usize) {
    // SAFETY: these calls take an address and a size, and never dereference the address.
    unsafe { call(std::ptr::from_ref(object).addr() as u64, size as u64, 0, what) };
}

/// A region that is meant to be atomic. It lasts until this is dropped. Regions nest, and the outermost is checked.
#[must_use = "the region ends when this is dropped"]
#[derive(Debug)]
pub struct Region(PhantomData<*const ()>);

impl Region {
    /// Begins a region. `label` names it in reports, and is kept until the process ends: use few different ones.
    #[inline(always)]
    pub fn begin(label: &str) -> Region {
        // SAFETY: the call reads that many bytes, before it returns.
        unsafe { call(label.as_ptr() as u64, label.len() as u64, 0, Call::BeginWithLength) };
        Region(PhantomData)
    }
}

impl Drop for Region {
    #[inline(always)]
    fn drop(&mut self) {
        tell(Call::End, &(), 0);
    }
}

/// The thread reads `value`: its own bytes, and not what they point to. Call it while holding whatever guards it.
#[inline(always)]
pub fn read<T: ?Sized>(value: &T) {
    tell(Call::Read, value, size_of_val(value));
}

/// The thread writes `value`. Call it while holding whatever guards it.
#[inline(always)]
pub fn write<T: ?Sized>(value: &T) {
    tell(Call::Write, value, size_of_val(value));
}

/// Forgets what was done to `value`. Call it before the value is moved or dropped, since the next one at its address
/// would be taken for it.
#[inline(always)]
pub fn forget<T: ?Sized>(value: &T) {
    tell(Call::Forget, value, size_of_val(value));
}

/// The number of violations in this process so far. Repeats count; suppressed ones do not.
pub fn violation_count() -> u64 {
    // SAFETY: it takes no arguments.
    unsafe { call(0, 0, 0, Call::ViolationCount) }
}

/// Says that the thread holds a lock of any kind. Make it after locking, and drop it before unlocking.
#[must_use = "the lock counts as released when this is dropped"]
#[derive(Debug)]
pub struct Held<'a, L: ?Sized>(&'a L, PhantomData<*const ()>);

impl<'a, L: ?Sized> Held<'a, L> {
    /// The thread has taken `lock` exclusively.
    #[inline(always)]
    pub fn exclusive(lock: &'a L) -> Self {
        tell(Call::Acquire, lock, 0);
        Held(lock, PhantomData)
    }

    /// The thread has taken `lock` for reading. Readers do not conflict with each other.
    #[inline(always)]
    pub fn shared(lock: &'a L) -> Self {
        tell(Call::AcquireShared, lock, 0);
        Held(lock, PhantomData)
    }
}

impl<L: ?Sized> Drop for Held<'_, L> {
    #[inline(always)]
    fn drop(&mut self) {
        tell(Call::Release, self.0, 0);
    }
}

/// A [`std::sync::Mutex`] that tells of its locking, and of each use of its value: a shared borrow is a read, and a
/// mutable one a write. `provoke=1` pauses threads at it.
#[derive(Debug, Default)]
pub struct Mutex<T>(sync::Mutex<Guarded<T>>);

#[derive(Debug, Default)]
struct Guarded<T> {
    value: T,
    /// Where the mutex was last locked. One that is new or has moved must not inherit the past of its address.
    home: usize,
}

impl<T> Mutex<T> {
    /// An unlocked mutex.
    pub const fn new(value: T) -> Mutex<T> {
        Mutex(sync::Mutex::new(Guarded { value, home: 0 }))
    }

    /// Like [`std::sync::Mutex::lock`].
    #[inline(always)]
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        tell(Call::Provoke, self, 0);
        let mut guard = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let address = std::ptr::from_ref(self).addr();
        if std::mem::replace(&mut guard.home, address) != address {
            forget(self);
        }
        let guard = MutexGuard { _held: Held::exclusive(self), guard };
        if self.0.is_poisoned() { Err(PoisonError::new(guard)) } else { Ok(guard) }
    }
}

/// The hold on a [`Mutex`].
#[must_use = "the mutex is unlocked when this is dropped"]
#[derive(Debug)]
pub struct MutexGuard<'a, T> {
    // First, so that the release is told before the unlocking.
    _held: Held<'a, Mutex<T>>,
    guard: sync::MutexGuard<'a, Guarded<T>>,
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // One byte stands for the whole value.
        tell(Call::Read, &self.guard.value, size_of::<T>().min(1));
        &self.guard.value
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        tell(Call::Write, &self.guard.value, size_of::<T>().min(1));
        &mut self.guard.value
    }
}
