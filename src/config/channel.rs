//! What the command and the interposing runtime agree on. None of it is for users to set.

/// Names a file to which each process appends the atomic functions of its instrumented modules, one a line.
pub const MATCH_FILE: &str = "AERODROME_MATCH_FILE";

/// The signal by which a hunt asks a native thread where it is. Programs take their real-time signals from the bottom.
pub fn stuck_signal() -> libc::c_int {
    libc::SIGRTMAX() - 5
}

/// What a run without instrumented code cannot see.
pub const LOCKS_ONLY: &str = "only locks, other pthread calls and ae_* calls were checked; variables, atomics and \
                              futex-based locks are seen only in code built with `aerodrome cc`";

/// What to say of a pattern that named no function.
pub fn unmatched_message(pattern: &str, saw_instrumented_code: bool) -> String {
    let remedy = match saw_instrumented_code {
        true => "check its spelling against `nm -C`, and that its file is compiled with `aerodrome cc`",
        false => {
            "function boundaries are seen only in code built with `aerodrome cc`; rebuild, or use ae_begin and ae_end"
        }
    };
    format!(
        "the pattern `{}` matches no instrumented function, so nothing was checked for it; {remedy}",
        pattern.escape_debug()
    )
}

/// Passes `$user!` the libc functions that `aerodrome cc` wraps, each with its handler in the runtime.
macro_rules! with_wrapped_functions {
    ($user:ident) => {
        $user! {
            memcpy memmove mempcpy __memcpy_chk __memmove_chk __mempcpy_chk => copy;
            memset __memset_chk => fill;
            bzero explicit_bzero => zero;
            memcmp bcmp => compare;
            strcmp => compare_strings;
            strncmp => compare_prefixes;
            memchr => find_byte;
            strchr => find_character;
            strlen strrchr strdup => scan_string;
            strnlen strndup => scan_prefix;
            strcpy stpcpy __strcpy_chk __stpcpy_chk => copy_string;
            strncpy stpncpy __strncpy_chk => copy_and_pad;
            strcat __strcat_chk => append;
            strncat __strncat_chk => append_prefix;
        }
    };
}
pub(crate) use with_wrapped_functions;
