//! What `aerodrome run` and the runtime in its processes agree on. None of it is for users to set.

/// Names a file to which each process appends the atomic functions of its instrumented modules, one a line.
pub const MATCH_FILE: &str = "AERODROME_MATCH_FILE";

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
    format!("the pattern `{}` matches no function, so nothing was checked for it; {remedy}", pattern.escape_debug())
}
