//! Under `atomic=scenes::region`, the tests in `violating` must fail, and those in `silent` pass.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Barrier, Condvar, LazyLock, Mutex, Once, OnceLock, RwLock, mpsc};
use std::thread;
use std::time::Duration;

use parking_lot as lot;
use scenes::{contend, interleave, region};

/// A test in which `$shared` is used by the region, by another thread, and by the region again.
macro_rules! scenes {
    ($($name:ident: $shared:ident = $new:expr => $before:expr, $between:expr, $after:expr;)+) => {$(
        #[test]
        fn $name() {
            let $shared = $new;
            interleave(|| drop($before), || drop($between), |()| drop($after));
        }
    )+};
}

/// The region reaches the sender of a message, and is reached by its receiver.
fn relay(send: impl Fn() + Sync, receive: impl Fn() + Send) {
    let (x, y, sent) = (&AtomicU32::new(0), &AtomicU32::new(0), &Barrier::new(2));
    thread::scope(|scope| {
        scope.spawn(move || {
            sent.wait();
            receive();
            y.store(1, SeqCst);
            sent.wait();
        });
        let between = || {
            x.load(SeqCst);
            send();
            sent.wait();
            sent.wait();
        };
        interleave(|| x.store(1, SeqCst), between, |()| _ = y.load(SeqCst));
    });
}

#[allow(dropping_copy_types, dropping_references)]
mod violating {
    use super::*;

    scenes! {
        mutex: it = Mutex::new(0) => it.lock(), it.lock(), it.lock();
        try_lock: it = Mutex::new(0) => it.try_lock(), it.try_lock(), it.try_lock();
        rwlock: it = RwLock::new(0) => it.read(), it.write(), it.try_read();
        atomic: it = AtomicU32::new(0) => it.load(SeqCst), it.fetch_add(1, SeqCst), it.store(1, SeqCst);
        once_lock: it = OnceLock::new() => it.get(), it.get_or_init(|| ()), it.set(());
        parking_mutex: it = lot::Mutex::new(0) => it.lock(), it.try_lock_for(Duration::MAX), it.lock();
        parking_rwlock: it = lot::RwLock::new(0) => it.upgradable_read(), it.write(), it.read();
        parking_reentrant: it = lot::ReentrantMutex::new(0) => (it.lock(), it.lock()), it.lock(), it.lock();
    }

    #[test]
    fn death_of_an_arc() {
        let strong = Arc::new(());
        let weak = Arc::downgrade(&strong);
        interleave(|| weak.strong_count(), || drop(strong), |_| assert!(weak.upgrade().is_none()));
    }

    #[test]
    fn unbounded_channel() {
        let (sender, receiver) = mpsc::channel();
        relay(|| sender.send(()).unwrap(), move || receiver.recv().unwrap());
    }

    #[test]
    fn bounded_channel() {
        let (sender, receiver) = mpsc::sync_channel(1);
        relay(|| sender.send(()).unwrap(), move || receiver.recv().unwrap());
    }

    #[test]
    fn wait_in_a_region() {
        let (ready, changed) = (Mutex::new(false), Condvar::new());
        thread::scope(|scope| {
            region(|| {
                let held = ready.lock().unwrap();
                scope.spawn(|| (*ready.lock().unwrap() = true, changed.notify_one()));
                drop(changed.wait_while(held, |ready| !*ready));
            });
        });
    }

    #[test]
    #[should_panic]
    fn even_if_it_should_panic() {
        let it = Mutex::new(0);
        interleave(|| drop(it.lock()), || drop(it.lock()), |()| drop(it.lock()));
        panic!();
    }
}

#[allow(dropping_copy_types, dropping_references)]
mod silent {
    use super::*;

    scenes! {
        readers: it = RwLock::new(0) => it.read(), it.read(), it.write();
        parking_readers: it = lot::RwLock::new(0) => it.read(), it.upgradable_read(), it.write();
        clones: it = Arc::new(0) => it.clone(), (it.clone(), Arc::downgrade(&it).upgrade()), it.clone();
        lazy: it = LazyLock::new(|| 1) => *it, *it, *it;
        once: it = Once::new() => it.call_once(|| {}), it.call_once(|| {}), it.is_completed();
        senders: it = mpsc::channel().0 => it.send(1), it.send(2), it.send(3);
    }

    #[test]
    fn failed_attempts() {
        let (ours, theirs) = (Mutex::new(0), lot::RwLock::new(0));
        let attempts = || assert!(ours.try_lock().is_err() && theirs.try_write_for(Duration::from_millis(1)).is_none());
        interleave(|| (ours.lock(), theirs.read()), attempts, drop);
    }

    #[test]
    fn contended_locks() {
        let (mutex, rwlock) = (Mutex::new(0), RwLock::new(0));
        let (small, upgradable) = (lot::Mutex::new(0), lot::RwLock::new(0));
        let slowly = |number: &mut i32| (thread::yield_now(), *number += 1).1;
        contend(|round| match round % 7 {
            0 => slowly(&mut mutex.lock().unwrap()),
            1 => slowly(&mut rwlock.write().unwrap()),
            2 => slowly(&mut rwlock.read().unwrap().clone()),
            3 => slowly(&mut small.lock()),
            4 => slowly(&mut lot::RwLockUpgradableReadGuard::upgrade(upgradable.upgradable_read())),
            5 => slowly(&mut lot::RwLockWriteGuard::downgrade(upgradable.write()).clone()),
            _ => slowly(&mut upgradable.read().clone()),
        });
        assert_eq!((*mutex.lock().unwrap(), *small.lock()), (172, 172));
    }

    #[test]
    fn retries() {
        let count = AtomicU32::new(0);
        contend(|_| _ = count.fetch_update(SeqCst, SeqCst, |old| Some(old + 1)));
        assert_eq!(count.into_inner(), 1200);
    }

    #[test]
    fn channels() {
        for capacity in [0, 1, 2000] {
            let (sender, receiver) = mpsc::sync_channel(capacity);
            let consumer = thread::spawn(move || receiver.iter().count());
            contend(|round| sender.send(round).unwrap());
            drop(sender);
            assert_eq!(consumer.join().unwrap(), 1200);
        }
    }

    #[test]
    fn waits_end_critical_sections() {
        let (turn, changed) = (&Mutex::new(0), &Condvar::new());
        let (small_turn, small_changed) = (&lot::Mutex::new(0), &lot::Condvar::new());
        thread::scope(|scope| {
            for mine in 0..2 {
                scope.spawn(move || {
                    for _ in 0..100 {
                        *changed.wait_while(turn.lock().unwrap(), |turn| *turn % 2 != mine).unwrap() += 1;
                        changed.notify_all();
                        let mut held = small_turn.lock();
                        small_changed.wait_while(&mut held, |turn| *turn % 2 != mine);
                        *held += 1;
                        small_changed.notify_all();
                    }
                });
            }
        });
    }

    #[test]
    #[should_panic]
    fn a_panic_unlocks() {
        let it = Mutex::new(0);
        region(|| it.lock().map(|_held| panic!()).ok());
    }
}
