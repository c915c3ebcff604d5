//! Java's names for the monitor's numbers. They come from the agent's class `aerodrome.runtime.Vocabulary`.

use std::sync::OnceLock;

use jni::JNIEnv;
use jni::errors::{Error, Result};
use jni::objects::{GlobalRef, JClass, JIntArray, JString, JValue};

use crate::engine::access::{Label, Op, Site};
use crate::monitor::Monitor;
use crate::report::{Frame, Names, Usage};

/// In the order of `aerodrome.runtime.Usage`.
const USAGES: [Usage; 4] = [Usage::Unused, Usage::Updates, Usage::Kept, Usage::Decides];

static VOCABULARY: OnceLock<GlobalRef> = OnceLock::new();

/// Finds the class, once.
pub fn bind(env: &mut JNIEnv) -> Result<()> {
    let class = env.find_class("aerodrome/runtime/Vocabulary")?;
    let class = env.new_global_ref(class)?;
    VOCABULARY.get_or_init(|| class);
    Ok(())
}

/// The names, for the length of one native call.
pub struct JavaNames<'a, 'local> {
    pub env: &'a JNIEnv<'local>,
    pub monitor: &'static Monitor,
}

impl JavaNames<'_, '_> {
    /// `None` if Java threw, as it does when its stack or heap is full. The program never sees that.
    fn ask<T>(&self, question: impl FnOnce(&mut JNIEnv, &JClass) -> Result<T>) -> Option<T> {
        let class: &JClass = VOCABULARY.get()?.as_obj().into();
        // SAFETY: every local reference that the copy makes dies with the frame below.
        let mut env = unsafe { self.env.unsafe_clone() };
        let answer = env.with_local_frame(4, |env| question(env, class));
        if answer.is_err() {
            env.exception_clear().ok()?;
        }
        answer.ok()
    }

    fn text(&self, method: &str, parameters: &str, arguments: &[JValue]) -> Option<String> {
        self.ask(|env, class| {
            let answer =
                env.call_static_method(class, method, format!("({parameters})Ljava/lang/String;"), arguments)?;
            Ok(env.get_string(&JString::from(answer.l()?))?.into())
        })
    }

    /// Tells the agent of a violation, so that a test can fail.
    #[cold]
    pub fn announce(&self, report: &str) {
        self.ask(|env, class| {
            if !env.call_static_method(class, "wantsReport", "()Z", &[])?.z()? {
                return Ok(());
            }
            let report = env.new_string(report)?;
            env.call_static_method(class, "violated", "(Ljava/lang/String;)V", &[(&report).into()])?.v()
        });
    }
}

impl Names for JavaNames<'_, '_> {
    fn thread(&self, thread: u64) -> String {
        match self.text("thread", "J", &[JValue::Long(thread as i64)]).filter(|name| !name.is_empty()) {
            Some(name) => format!("T{thread} ({name})"),
            None => format!("T{thread}"),
        }
    }

    fn frames(&self, site: Site) -> Vec<Frame> {
        if site == Site::default() {
            return Vec::new();
        }
        let site = [JValue::Int(site.0 as i32)];
        let line = self.ask(|env, class| env.call_static_method(class, "line", "(I)I", &site)?.i());
        let library = self.ask(|env, class| env.call_static_method(class, "isLibrary", "(I)Z", &site)?.z());
        let ordinal = self.ask(|env, class| env.call_static_method(class, "ordinal", "(I)I", &site)?.i());
        vec![Frame {
            function: self.text("method", "I", &site),
            file: self.text("file", "I", &site),
            line: line.filter(|&line| line > 0).map(|line| line as u32),
            ordinal: ordinal.filter(|&ordinal| ordinal > 0).map(|ordinal| ordinal as u32),
            library: library.unwrap_or(false),
            ..Frame::default()
        }]
    }

    fn object(&self, op: Op, object: u64) -> String {
        let arguments = [JValue::Long(object as i64), op.is_data().into()];
        self.text("object", "JZ", &arguments).unwrap_or_else(|| format!("{object:#x}"))
    }

    fn object_by_class(&self, op: Op, object: u64) -> Option<String> {
        let name = self.text("objectByClass", "JZ", &[JValue::Long(object as i64), op.is_data().into()]);
        name.filter(|name| *name != self.object(op, object))
    }

    fn region(&self, label: Label) -> String {
        self.monitor.label_name(label).into()
    }

    fn usage(&self, site: Site, stack: &[Site]) -> Option<Usage> {
        let sites: Vec<i32> = stack.iter().map(|site| site.0 as i32).collect();
        let ordinal = self.ask(|env, class| {
            let array = env.new_int_array(sites.len() as i32)?;
            env.set_int_array_region(&array, 0, &sites)?;
            env.call_static_method(class, "usage", "(I[I)I", &[JValue::Int(site.0 as i32), (&array).into()])?.i()
        })?;
        USAGES.get(usize::try_from(ordinal).ok()?).copied()
    }

    fn stack(&self) -> Vec<Site> {
        let sites = self.ask(|env, class| {
            let array = JIntArray::from(env.call_static_method(class, "stack", "()[I", &[])?.l()?);
            let mut sites = vec![0; env.get_array_length(&array)? as usize];
            env.get_int_array_region(&array, 0, &mut sites)?;
            Ok::<_, Error>(sites)
        });
        sites.into_iter().flatten().map(|site| Site(site as u64)).collect()
    }
}
