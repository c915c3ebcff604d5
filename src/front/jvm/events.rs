//! What Java threads do.

use std::sync::atomic::AtomicU64;

use jni::JNIEnv;
use jni::objects::JClass;
use jni::sys::{jboolean, jint, jlong};

use super::guarded;
use super::hunt::Progress;
use super::names::JavaNames;
use crate::engine::access::{Label, Op, OpSite, Site};
use crate::engine::epoch::{Epoch, Line};
use crate::monitor::{Disregard, RegionKind, Span, Thread};

/// In the order of `aerodrome.runtime.Op`.
const OPS: [Op; 8] = [Op::Read, Op::Write, Op::Signal, Op::Await, Op::Fork, Op::Start, Op::Join, Op::Release];

/// `aerodrome.runtime.LockStep`, which documents it.
#[derive(Clone, Copy)]
enum LockStep {
    Acquire,
    AcquireShared,
    Release,
    HandOver,
    Downgrade,
    BeginWait,
    EndWait,
}

const LOCK_STEPS: [LockStep; 7] = {
    use LockStep::*;
    [Acquire, AcquireShared, Release, HandOver, Downgrade, BeginWait, EndWait]
};

/// A thread, behind the words that Java reads without a call. `aerodrome.runtime.Native` has their offsets.
#[repr(C, align(64))]
struct Context {
    epoch: u64,
    /// The first epoch of the open transaction, or 0. A thread that must tell of every event always has one.
    began: u64,
    region: u64,
    number: u64,
    floor: *const AtomicU64,
    stamp: *const AtomicU64,
    thread: Thread,
    progress: Progress,
}

impl Context {
    #[inline]
    fn publish(&mut self) {
        let (clock, label) = (self.thread.tracker.clock(), self.thread.outermost_label());
        self.epoch = clock.epoch().0;
        let records = label.is_some() || self.thread.monitor().wants_every_event() || self.thread.is_listening();
        self.began = if records { clock.transaction().0 } else { 0 };
        self.region = label.unwrap_or(Label::NONE).in_op_site().0.into();
    }
}

/// The address of a [`Context`], as Java holds it.
#[repr(transparent)]
pub struct Handle(jlong);

impl Handle {
    #[inline]
    pub fn with<T: Default>(self, env: &JNIEnv, event: impl FnOnce(&mut Thread, &JavaNames) -> T) -> T {
        self.with_progress(
            env,
            #[inline(always)]
            |thread, _, names| event(thread, names),
        )
    }

    #[inline]
    pub fn with_progress<T: Default>(
        self,
        env: &JNIEnv,
        event: impl FnOnce(&mut Thread, &mut Progress, &JavaNames) -> T,
    ) -> T {
        // SAFETY: the agent passes what `spawn` returned, from one thread at a time, and never after `exit`.
        let context = unsafe { &mut *(self.0 as *mut Context) };
        guarded(
            #[inline(always)]
            |monitor| {
                if monitor.is_stopped() {
                    return T::default();
                }
                let names = JavaNames { env, monitor };
                let result = event(&mut context.thread, &mut context.progress, &names);
                context.publish();
                if let Some(report) = context.thread.take_report() {
                    names.announce(&report);
                }
                result
            },
        )
    }
}

pub fn site(number: jint) -> Site {
    Site(number as u64)
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_spawn")]
extern "system" fn spawn(_: JNIEnv, _: JClass) -> jlong {
    guarded(|monitor| {
        monitor.new_thread(monitor.next_thread_number()).map_or(0, |thread| {
            let clock = thread.tracker.clock();
            // These words stay where they are for as long as the monitor lives.
            let (number, floor, stamp) = (thread.number(), &raw const *clock.floor(), &raw const *clock.stamp());
            let progress = Progress::default();
            let mut context =
                Box::new(Context { epoch: 0, began: 0, region: 0, number, floor, stamp, thread, progress });
            context.publish();
            Box::into_raw(context) as jlong
        })
    })
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_exit")]
extern "system" fn exit(env: JNIEnv, _: JClass, handle: Handle, key: jlong) {
    // SAFETY: the handle is a box that `spawn` leaked, and this is its last use.
    let Context { mut thread, .. } = *unsafe { Box::from_raw(handle.0 as *mut Context) };
    guarded(|monitor| {
        let names = JavaNames { env: &env, monitor };
        thread.wind_up(&names);
        thread.access(Op::Exit, key as u64, 1, Site::default(), &names);
        thread.finish(&names);
    });
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_begin")]
extern "system" fn begin(env: JNIEnv, _: JClass, handle: Handle, label: jint, at: jint) {
    handle.with(&env, |thread, names| {
        if !thread.try_begin(RegionKind::Function, Label(label as u32), site(at)) {
            thread.begin(RegionKind::Function, Label(label as u32), site(at), names);
        }
    });
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_end")]
extern "system" fn end(env: JNIEnv, _: JClass, handle: Handle, at: jint) {
    handle.with(&env, |thread, names| {
        thread.try_end(RegionKind::Function) || thread.end(RegionKind::Function, site(at), names)
    });
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_access")]
extern "system" fn access(env: JNIEnv, _: JClass, handle: Handle, op: jint, key: jlong, count: jint, at: jint) {
    let (op, address, size) = (OPS[op as usize], key as u64, count as u64);
    handle.with(&env, |thread, names| {
        if !thread.try_mark(op, address, size, site(at)) {
            thread.access(op, address, size, site(at), names);
        }
    });
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_lock")]
extern "system" fn lock(env: JNIEnv, _: JClass, handle: Handle, step: jint, key: jlong, at: jint) {
    let (lock, site) = (key as u64, site(at));
    handle.with(&env, |thread, names| match LOCK_STEPS[step as usize] {
        LockStep::Acquire if thread.try_acquire(lock, || Some(site)) => {}
        LockStep::Release if thread.try_release(lock, site) => {}
        LockStep::Acquire => thread.acquire(lock, false, site, names),
        LockStep::AcquireShared => thread.acquire(lock, true, site, names),
        LockStep::HandOver => thread.release(lock, site, names),
        _ if !thread.holds(lock) => {}
        LockStep::Release => thread.release(lock, site, names),
        LockStep::Downgrade => {
            let mut holds = 0;
            while thread.holds(lock) {
                thread.release(lock, site, names);
                holds += 1;
            }
            (1..holds).for_each(|_| thread.acquire(lock, true, site, names));
        }
        LockStep::BeginWait => thread.begin_wait(lock, site, names),
        LockStep::EndWait => thread.end_wait(lock, site, names),
    });
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_provoke")]
extern "system" fn provoke(env: JNIEnv, _: JClass, handle: Handle, object: jint, at: jint, exposed: jboolean) {
    handle.with(&env, |thread, _| {
        if exposed != 0 {
            thread.expose();
        }
        thread.provoke(object as u64, site(at));
    });
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_withdraw")]
extern "system" fn withdraw(env: JNIEnv, _: JClass, handle: Handle, key: jlong, writes_too: jboolean) {
    let word = Span { address: key as u64, size: 1 };
    let what = if writes_too != 0 { Disregard::accesses(word) } else { Disregard::reads(word) };
    handle.with(&env, |thread, _| thread.withdraw(what));
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_adopt")]
extern "system" fn adopt(
    env: JNIEnv,
    _: JClass,
    handle: Handle,
    op: jint,
    key: jlong,
    slots: jlong,
    epoch: jlong,
    at: jint,
    region: jint,
) {
    handle.with(&env, |thread, names| {
        let op_site = OpSite::new(OPS[op as usize], site(at), Label(region as u32));
        let outcome = thread.tracker.marker.adopt(Epoch(epoch as u64), op_site, key as u64, slots as u64);
        thread.conclude(outcome, names);
    });
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_isIdle")]
extern "system" fn is_idle(env: JNIEnv, _: JClass, handle: Handle, key: jlong) -> jboolean {
    handle.with(&env, |thread, _| thread.tracker.marker.is_idle(key as u64).into())
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_isSubsumed")]
extern "system" fn is_subsumed(env: JNIEnv, _: JClass, handle: Handle, key: jlong) -> jboolean {
    handle.with(&env, |thread, _| thread.tracker.marker.is_subsumed(key as u64).into())
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_liveWrites")]
extern "system" fn live_writes(env: JNIEnv, _: JClass, handle: Handle, key: jlong) -> jlong {
    handle.with(&env, |thread, _| thread.tracker.marker.live_writes(key as u64) as jlong)
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_subsumedBefore")]
extern "system" fn subsumed_before(env: JNIEnv, _: JClass, handle: Handle, epoch: jlong) -> jlong {
    handle.with(&env, |thread, _| thread.tracker.marker.subsumed_before(Epoch(epoch as u64)).0 as jlong)
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_forget")]
extern "system" fn forget(env: JNIEnv, _: JClass, handle: Handle, key: jlong) {
    handle.with(&env, |thread, names| thread.forget(key as u64, Line::BYTES, names));
}
