//! Places in the source, and how a report spells them.

use serde::{Deserialize, Serialize};

use crate::config::plain_name;

/// One function on a stack. Each part is there if the program's symbols give it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Frame {
    /// Demangled, with its parameters.
    pub function: Option<String>,
    pub file: Option<String>,
    pub line: Option<u32>,
    /// Tells the places on one line apart, where a hunt needs to and can.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ordinal: Option<u32>,
    /// The executable or library, and the offset of the code in it.
    pub module: Option<(String, u64)>,
    /// Part of a standard library: a story skips to the user's frame that called it.
    pub library: bool,
    /// It only takes, releases or waits on a lock for its caller: a story skips to the caller.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub lock_wrapper: bool,
}

impl Frame {
    /// The frame that a user would point at, among `frames` from the innermost outwards: the first that is neither in a
    /// standard library nor a lock wrapper, or else the best there is.
    pub fn pointed_at(frames: &[Frame]) -> Option<&Frame> {
        from_pointed_at(frames).next()
    }

    /// The function, without its parameters.
    pub fn name(&self) -> Option<String> {
        self.function.as_deref().map(short_name)
    }

    /// `file:line` without directories or, failing that, `module+offset`.
    pub fn place(&self) -> Option<String> {
        self.place_with(|path| path.rsplit('/').next().unwrap_or(path))
    }

    /// The same, with what `shorten` leaves of the path.
    pub(super) fn place_with(&self, shorten: impl Fn(&str) -> &str) -> Option<String> {
        match (&self.file, self.line, &self.module) {
            (Some(file), Some(line), _) => Some(format!("{}:{line}", shorten(file))),
            (_, _, Some((module, offset))) => Some(format!("{}+{offset:#x}", shorten(module))),
            (Some(file), None, None) => Some(shorten(file).into()),
            (None, _, None) => None,
        }
    }
}

/// `frames` without those of standard libraries, unless there are no others.
pub fn user_frames(frames: &[Frame]) -> impl Iterator<Item = &Frame> + Clone {
    let all_library = frames.iter().all(|frame| frame.library);
    frames.iter().filter(move |frame| all_library || !frame.library)
}

/// [`Frame::pointed_at`], and the user's frames that called it.
pub fn from_pointed_at(frames: &[Frame]) -> impl Iterator<Item = &Frame> + Clone {
    let frames = user_frames(frames);
    let wrappers = frames.clone().take_while(|frame| frame.lock_wrapper).count();
    let skipped = wrappers.min(frames.clone().count().saturating_sub(1));
    frames.skip(skipped)
}

/// A function's name without its signature. Other names, such as the labels of `ae_begin`, stay as they are.
pub fn short_name(name: &str) -> String {
    if name.contains('(') { plain_name(name) } else { name.into() }
}
