//! The runtime's side of `hooks.s`, which `aerodrome cc` links into each module.
//!
//! A program keeps those hooks when the runtime is upgraded. So a release that changes the layout must name its symbols
//! `__aerodrome_v2_`, and keep these with a gate that is always null: the old hooks then only pass their calls on.

mod layout;

const _: () = {
    use std::mem::offset_of;

    use crate::front::native::context::Context;
    use crate::monitor::{Journal, PAGE_BYTES};

    assert!(
        layout::JOURNAL == offset_of!(Context, journal) && layout::USER_SITE == offset_of!(Context, calls.user_site)
    );
    assert!(layout::CURSOR == offset_of!(Journal, cursor) && layout::LIMIT == offset_of!(Journal, limit));
    assert!(layout::LISTED == offset_of!(Journal, listed) && layout::ENTRIES == offset_of!(Journal, entries));
    assert!(layout::LOGGED == offset_of!(Journal, logged) && layout::SHORT as u64 == Journal::SHORT);
    assert!(layout::PLACES == Journal::LISTED && layout::STRIDE == Journal::STRIDE && PAGE_BYTES == 4096);
};
