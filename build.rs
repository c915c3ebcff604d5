//! Builds this package a second time, as the interposing runtime, and the hooks that are linked into programs.
//! The command carries both inside it, since `cargo install` installs no libraries.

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
        let (hooks, mut hasher) = (build_hooks(), DefaultHasher::new());
        for file in [&runtime, &hooks] {
            hasher.write(&std::fs::read(file).expect("it has just been built"));
        }
        println!("cargo::rustc-env=AERODROME_HOOKS={}", hooks.display());
        println!("cargo::rustc-env=AERODROME_RUNTIME={}", runtime.display());
        println!("cargo::rustc-env=AERODROME_RUNTIME_HASH={:016x}", hasher.finish());
    }
}

fn variable(name: &str) -> String {
    env::var(name).expect("cargo sets it for build scripts")
}

fn build_hooks() -> PathBuf {
    let object = Path::new(&variable("OUT_DIR")).join("hooks.o");
    let mut rustc = Command::new(variable("RUSTC"));
    rustc.args(["--edition=2024", "--crate-type=lib", "--emit=obj", "-Cembed-bitcode=no", "-Dwarnings"]);
    rustc.args(["--target", &variable("TARGET"), "src/front/interpose/linked/object.rs", "-o"]).arg(&object);
    assert!(rustc.status().expect("rustc runs").success(), "the hooks did not build");
    object
}

fn build_runtime() -> PathBuf {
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
