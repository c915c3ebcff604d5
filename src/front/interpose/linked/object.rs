//! The root of a crate of its own, which `build.rs` compiles to the object that `aerodrome cc` links into programs.

#![no_std]

mod layout;

core::arch::global_asm!(
    include_str!("hooks.s"),
    JOURNAL = const layout::JOURNAL,
    USER_SITE = const layout::USER_SITE,
    CURSOR = const layout::CURSOR,
    LIMIT = const layout::LIMIT,
    LISTED = const layout::LISTED,
    ENTRIES = const layout::ENTRIES,
    LOGGED = const layout::LOGGED,
    SHORT = const layout::SHORT,
    PLACES = const layout::PLACES,
    STRIDE = const layout::STRIDE,
);
