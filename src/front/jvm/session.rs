//! Starting and ending, and the questions that the agent asks while it instruments classes.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use jni::JNIEnv;
use jni::objects::{JClass, JString};
use jni::sys::{jboolean, jint, jstring};
use wildmatch::WildMatch;

use super::{MONITOR, flags, guarded, names};
use crate::config::options::Options;
use crate::hunt::log::ProcessTrait;
use crate::monitor::Monitor;
use crate::report::IDLE_IGNORE_HINT;
use crate::sync::back_off;

fn text(env: &JNIEnv, string: &JString) -> String {
    // SAFETY: the Java declaration of each native method says that this is a string.
    unsafe { env.get_string_unchecked(string) }.map(String::from).unwrap_or_default()
}

/// Whether `glob` matches the class, with or without its leading packages, or a class that it is nested in.
fn matches_class(glob: &str, class: &str) -> bool {
    let glob = WildMatch::new(glob);
    let starts = std::iter::once(0).chain(class.match_indices('.').map(|(at, _)| at + 1));
    let ends = || class.match_indices('$').map(|(at, _)| at).chain([class.len()]);
    starts.flat_map(|start| ends().filter_map(move |end| class.get(start..end))).any(|name| glob.matches(name))
}

static INSTRUMENTS_ANY: AtomicBool = AtomicBool::new(false);

#[unsafe(export_name = "Java_aerodrome_runtime_Native_start")]
extern "system" fn start(mut env: JNIEnv, _: JClass, argument: JString) -> jstring {
    let argument = text(&env, &argument);
    let started = Options::from_environment().and_then(|mut options| {
        options.apply(&argument)?;
        names::bind(&mut env).map_err(|error| format!("cannot find the agent's classes: {error}"))?;
        Monitor::new(options)
    });
    match started {
        Ok(monitor) => {
            MONITOR.get_or_init(|| monitor);
            std::ptr::null_mut()
        }
        Err(mistake) => env.new_string(mistake).map_or(std::ptr::null_mut(), JString::into_raw),
    }
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_provokes")]
extern "system" fn provokes(_: JNIEnv, _: JClass) -> jboolean {
    guarded(|monitor| monitor.options().provoke.into())
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_hunts")]
extern "system" fn hunts(_: JNIEnv, _: JClass) -> jboolean {
    guarded(|monitor| monitor.is_hunting().into())
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_wantsEveryEvent")]
extern "system" fn wants_every_event(_: JNIEnv, _: JClass) -> jboolean {
    guarded(|monitor| monitor.wants_every_event().into())
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_infersRegions")]
extern "system" fn infers_regions(_: JNIEnv, _: JClass) -> jboolean {
    guarded(|monitor| monitor.infers_regions.into())
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_ignoresAny")]
extern "system" fn ignores_any(_: JNIEnv, _: JClass) -> jboolean {
    guarded(|monitor| monitor.with_reporter(|reporter| reporter.ignores_any()).into())
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_ignores")]
extern "system" fn ignores(env: JNIEnv, _: JClass, name: JString) -> jboolean {
    let name = text(&env, &name);
    guarded(|monitor| monitor.with_reporter(|reporter| reporter.ignores(&name)).into())
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_instruments")]
extern "system" fn instruments(env: JNIEnv, _: JClass, class: JString, by_default: jboolean) -> jboolean {
    guarded(|monitor| {
        let (Options { include, exclude, .. }, class) = (monitor.options(), text(&env, &class));
        let any_matches = |globs: &[String]| globs.iter().any(|glob| matches_class(glob, &class));
        let chosen = if include.is_empty() { by_default != 0 } else { any_matches(include) } && !any_matches(exclude);
        INSTRUMENTS_ANY.fetch_or(chosen, Relaxed);
        if let Some(hunt) = monitor.hunt().filter(|_| chosen) {
            hunt.show(ProcessTrait::Jvm);
        }
        chosen.into()
    })
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_namesRegions")]
extern "system" fn names_regions(_: JNIEnv, _: JClass) -> jboolean {
    guarded(|monitor| monitor.spec().is_given().into())
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_isAtomic")]
extern "system" fn is_atomic(env: JNIEnv, _: JClass, method: JString, thread_body: jboolean) -> jboolean {
    guarded(|monitor| {
        let (spec, method) = (monitor.spec(), text(&env, &method));
        (spec.is_atomic(&method) && (thread_body == 0 || spec.singles_out(&method))).into()
    })
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_label")]
extern "system" fn label(env: JNIEnv, _: JClass, region: JString) -> jint {
    guarded(|monitor| monitor.label(&text(&env, &region)).0 as jint)
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_compileHugeMethods")]
extern "system" fn compile_huge_methods(env: JNIEnv, _: JClass) -> jboolean {
    guarded(|_| flags::clear(&env, c"DontCompileHugeMethods").is_some().into())
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_backOff")]
extern "system" fn wait_a_moment(_: JNIEnv, _: JClass, attempt: jint) {
    back_off(attempt as u32);
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_warn")]
extern "system" fn warn(env: JNIEnv, _: JClass, message: JString) {
    guarded(|monitor| monitor.warn(&text(&env, &message)));
}

#[unsafe(export_name = "Java_aerodrome_runtime_Native_shutDown")]
extern "system" fn shut_down(env: JNIEnv, _: JClass) -> jint {
    guarded(|monitor| {
        if !INSTRUMENTS_ANY.load(Relaxed) {
            monitor.warn("no class was instrumented, so nothing was checked; see include= and exclude=");
        }
        for pattern in monitor.spec().unmatched() {
            monitor.warn(&format!("no method of an instrumented class matches `{}`", pattern.escape_debug()));
        }
        monitor.with_reporter(|reporter| reporter.warn_of_idle_ignores(IDLE_IGNORE_HINT));
        monitor.tell_of_pauses(&names::JavaNames { env: &env, monitor });
        monitor.finish().map_or(0, jint::from)
    })
}

#[cfg(test)]
mod tests {
    use super::matches_class;

    #[test]
    fn a_glob_may_leave_out_packages_and_covers_nested_classes() {
        for glob in ["com.acme.*", "Bank", "acme.Bank", "com.acme.Bank$Account", "*"] {
            assert!(matches_class(glob, "com.acme.Bank$Account"), "{glob}");
        }
        for glob in ["org.*", "Ban", "Account", "com.acme"] {
            assert!(!matches_class(glob, "com.acme.Bank$Account"), "{glob}");
        }
    }
}
