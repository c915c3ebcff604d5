//! What Java threads tell a hunt, besides their locks and signals.

use jni::JNIEnv;
use jni::objects::{JClass, JIntArray};
use jni::sys::{jboolean, jint, jlong};

use super::events::{Handle, site};
use crate::engine::access::{Op, Site};
use crate::hunt::log::Manner;
use crate::monitor::Thread;
use crate::report::Names;

/// In the order of `aerodrome.runtime.Manner`.
const MANNERS: [Manner; 4] = [Manner::Plain, Manner::Update, Manner::Conditional, Manner::Threw];

// The bits by which `aerodrome.runtime.Values` says which values it gives.
const BEFORE: jint = 1;
const AFTER: jint = 2;

/// How far a thread has got.
#[derive(Default)]
pub struct Progress {
    /// That of its latest step, outermost first.
    stack: Vec<Site>,
    /// Room for the part of it that Java hands over.
    moved: Vec<jint>,
    is_in_operation: bool,
}

impl Progress {
    /// Java's call for this can overflow the stack, so each later step makes it too.
    fn end_operation(&mut self, manner: Manner, thread: &mut Thread, names: &dyn Names) {
        if std::mem::take(&mut self.is_in_operation) {
            thread.end_operation(manner, names);
        }
    }
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_approach")]
extern "system" fn approach(
    env: JNIEnv,
    _: JClass,
    handle: Handle,
    key: jlong,
    calls: JIntArray,
    unchanged: jint,
    callers: jint,
    at: jint,
) {
    handle.with_progress(&env, |thread, progress, names| {
        progress.end_operation(Manner::Threw, thread, names);
        let Progress { stack, moved, .. } = progress;
        moved.resize((callers - unchanged) as usize, 0);
        if !moved.is_empty() {
            env.get_int_array_region(&calls, unchanged, moved).expect("the shadow stack holds its callers");
        }
        stack.truncate(unchanged as usize);
        stack.extend(moved.iter().copied().chain([at]).map(site));
        thread.approach(key as u64, stack, names);
    });
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_leaveCalls")]
extern "system" fn leave_calls(env: JNIEnv, _: JClass, handle: Handle, remaining: jint) {
    handle.with(&env, |thread, names| thread.leave_calls(remaining as usize, names));
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_beginOperation")]
extern "system" fn begin_operation(env: JNIEnv, _: JClass, handle: Handle, key: jlong) -> jboolean {
    handle.with_progress(&env, |thread, progress, names| {
        progress.end_operation(Manner::Threw, thread, names);
        progress.is_in_operation = true;
        thread.begin_operation(key as u64, names);
        thread.wants_values().into()
    })
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_endOperation")]
extern "system" fn end_operation(env: JNIEnv, _: JClass, handle: Handle, manner: jint) {
    handle
        .with_progress(&env, |thread, progress, names| progress.end_operation(MANNERS[manner as usize], thread, names));
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_touch")]
extern "system" fn touch(
    env: JNIEnv,
    _: JClass,
    handle: Handle,
    write: jboolean,
    key: jlong,
    count: jint,
    at: jint,
) -> jboolean {
    handle.with(&env, |thread, names| {
        thread.access(if write != 0 { Op::Write } else { Op::Read }, key as u64, count as u64, site(at), names);
        thread.wants_values().into()
    })
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_noteValues")]
extern "system" fn note_values(env: JNIEnv, _: JClass, handle: Handle, known: jint, before: jlong, after: jlong) {
    let value = |bit: jint, value: jlong| (known & bit != 0).then_some(value as u64);
    handle.with(&env, |thread, _| thread.note_values(value(BEFORE, before), value(AFTER, after)));
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_yieldsAfterWait")]
extern "system" fn yields_after_wait(env: JNIEnv, _: JClass, handle: Handle) -> jboolean {
    handle.with(&env, |thread, _| thread.yields_after_wait().into())
}
