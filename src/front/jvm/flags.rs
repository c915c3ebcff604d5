//! Changes a flag of a running HotSpot, through the tables that it exports for debuggers.

use std::ffi::{CStr, c_char, c_void};

use jni::JNIEnv;

/// The JVM's library.
struct HotSpot(*mut c_void);

impl HotSpot {
    fn find(env: &JNIEnv) -> Option<HotSpot> {
        // SAFETY: the table of JNI functions is data of the library; it is loaded, so `dlopen` only looks it up.
        unsafe {
            let mut info: libc::Dl_info = std::mem::zeroed();
            (libc::dladdr((*env.get_raw()).cast(), &mut info) != 0).then_some(())?;
            let library = libc::dlopen(info.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD);
            (!library.is_null()).then_some(HotSpot(library))
        }
    }

    /// The value of an exported variable, which must be a word.
    fn word(&self, name: &str) -> Option<usize> {
        let name = std::ffi::CString::new(format!("gHotSpotVM{name}")).ok()?;
        // SAFETY: each of these variables is a pointer or a 64-bit number.
        unsafe { libc::dlsym(self.0, name.as_ptr()).cast::<usize>().as_ref().copied() }
    }

    /// Looks in the table of `kind`, `Struct` or `Type`, for the entry whose `keys` have these values. Reads `column`.
    fn look_up(&self, kind: &str, keys: &[(&str, &CStr)], column: &str) -> Option<usize> {
        let cell = |entry: usize, column: &str| {
            let offset = self.word(&format!("{kind}Entry{column}Offset"))?;
            // SAFETY: the entry is in the table, and each column that we read is a word.
            Some(unsafe { *((entry + offset) as *const usize) })
        };
        let stride = self.word(&format!("{kind}EntryArrayStride"))?;
        let mut entries = (self.word(&format!("{kind}s"))?..)
            .step_by(stride)
            .take_while(|&entry| cell(entry, "TypeName").is_some_and(|name| name != 0));
        // SAFETY: names in the table are null, or strings that never change.
        let has = |entry, &(key, name): &(&str, &CStr)| cell(entry, key).is_some_and(|at| unsafe { is(at, name) });
        cell(entries.find(|&entry| keys.iter().all(|key| has(entry, key)))?, column)
    }
}

/// # Safety
/// `address` must be null, or that of a C string.
unsafe fn is(address: usize, name: &CStr) -> bool {
    // SAFETY: the caller's promise.
    address != 0 && unsafe { CStr::from_ptr(address as *const c_char) } == name
}

/// Sets a boolean flag to false. `None` if the JVM is not HotSpot, or has no such flag.
pub fn clear(env: &JNIEnv, flag: &CStr) -> Option<()> {
    let jvm = HotSpot::find(env)?;
    let member = |name, column| jvm.look_up("Struct", &[("TypeName", c"JVMFlag"), ("FieldName", name)], column);
    let (flags, count) = (member(c"flags", "Address")?, member(c"numFlags", "Address")?);
    let (name, value) = (member(c"_name", "Offset")?, member(c"_addr", "Offset")?);
    let size = jvm.look_up("Type", &[("TypeName", c"JVMFlag")], "Size")?;
    // SAFETY: the JVM's own tables say where these words are. The flag is a byte that it reads afresh for each method.
    unsafe {
        let word = |address: usize| *(address as *const usize);
        let entry = (word(flags)..).step_by(size).take(word(count)).find(|entry| is(word(entry + name), flag))?;
        (word(entry + value) as *mut bool).write_volatile(false);
    }
    Some(())
}
