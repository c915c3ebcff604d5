//! Builds this package a second time, as the interposing runtime, for the command to carry inside it:
//! `cargo install` installs no libraries.

use std::env;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // Thread-exit, fork and exit handlers point into the library, so it must outlast `dlclose`.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    let is_runtime = env::var_os("CARGO_FEATURE_INTERPOSE").is_some();
    if is_runtime {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,libaerodrome_rt.so,-z,defs");
    }
    if env::var_os("CARGO_FEATURE_CLI").is_some() {
        // Only the linter turns both features on, and any file will do for it.
        let runtime = if is_runtime { std::fs::canonicalize("build.rs").expect("it is here") } else { build_runtime() };
        let mut hasher = DefaultHasher::new();
        hasher.write(&std::fs::read(&runtime).expect("cargo has built the runtime"));
        println!("cargo::rustc-env=AERODROME_RUNTIME={}", runtime.display());
        println!("cargo::rustc-env=AERODROME_RUNTIME_HASH={:016x}", hasher.finish());
    }
}

fn build_runtime() -> PathBuf {
    let variable = |name| env::var(name).expect("cargo sets it for build scripts");
    let (out, target, profile) = (PathBuf::from(variable("OUT_DIR")), variable("TARGET"), variable("PROFILE"));
    // Beside `build/`, where checks, tests and builds of one profile can share it.
    let directory = out.ancestors().nth(3).unwrap_or(&out).join("runtime");

    let mut cargo = Command::new(variable("CARGO"));
    cargo.args(["rustc", "--lib", "--crate-type=cdylib", "--no-default-features", "--features=interpose"]);
    cargo.args(["--target", &target]).arg("--target-dir").arg(&directory);
    cargo.args((profile == "release").then_some("--release"));
    cargo.env_remove("RUSTC_WORKSPACE_WRAPPER").env_remove("CARGO_FEATURE_CLI");
    // A panic must be caught at the runtime's edge, and cancellation must pass through it.
    cargo.env("CARGO_PROFILE_RELEASE_PANIC", "unwind").env("CARGO_PROFILE_DEV_PANIC", "unwind");
    // The hooks are only fast if they are inlined across modules.
    cargo.env("CARGO_PROFILE_RELEASE_CODEGEN_UNITS", "1");
    assert!(cargo.status().expect("cargo runs").success(), "the runtime did not build");

    for input in ["Cargo.toml", "src"] {
        println!("cargo::rerun-if-changed={input}");
    }
    let copy = out.join("libaerodrome_rt.so");
    let built = directory.join(Path::new(&target)).join(profile).join("libaerodrome.so");
    std::fs::copy(built, &copy).expect("the runtime can be copied");
    copy
}
