//! The package and `make install`, as their users meet them. `make test-installed` builds the package first.

#[allow(dead_code)]
#[path = "native/support.rs"]
mod support;

#[path = "installed/guide.rs"]
mod guide;

use support::{Ran, command, run, source};

const C_API: &str = "ae_acquire ae_acquire_shared ae_await ae_begin ae_end ae_fiber_create ae_fiber_destroy \
    ae_fiber_switch ae_forget ae_fork ae_join ae_name ae_read ae_release ae_set_violation_callback ae_signal ae_start \
    ae_violation_count ae_write";

/// Runs `script` in an empty directory, with the package unpacked to `$PREFIX`, and a program with a bug in `bug.c`.
fn with_package(script: &str) -> Ran {
    let scratch = tempfile::tempdir().unwrap();
    let package = source(concat!("target/aerodrome_", env!("CARGO_PKG_VERSION"), "_amd64.deb"));
    run(command("dpkg-deb").arg("--extract").arg(package).arg(scratch.path())).stays_silent();
    std::fs::copy(source("tests/programs/consumer.c"), scratch.path().join("bug.c")).unwrap();
    let prefix = scratch.path().join("usr");
    let mut shell = command("bash");
    shell.args(["-ec", &format!("PATH=$PREFIX/bin:$PATH\n{script}")]).current_dir(&scratch);
    run(shell.env("PREFIX", &prefix).env("SOURCE", source("")).env("PKG_CONFIG_PATH", prefix.join("lib/pkgconfig")))
}

#[test]
fn pkg_config_finds_the_shared_and_the_static_library() {
    let compile = "cc -Wall -Wextra -Werror -g bug.c $(pkg-config --cflags aerodrome)";
    let shared = "$(pkg-config --libs aerodrome); readelf -d a.out; LD_LIBRARY_PATH=$PREFIX/lib ./a.out";
    with_package(&format!("{compile} {shared}")).reports().prints("[libaerodrome.so.0]");
    with_package(&format!("rm $PREFIX/lib/*.so*; {compile} $(pkg-config --static --libs aerodrome); ./a.out"))
        .reports();
}

#[test]
fn cmake_finds_each_target() {
    let project = "cmake_minimum_required(VERSION 3.16)
        project(consumer C)
        find_package(AeroDrome 0.1 REQUIRED)
        foreach(kind aerodrome static)
          add_executable(${kind} bug.c)
          target_link_libraries(${kind} AeroDrome::${kind})
        endforeach()
        add_custom_target(version ALL COMMAND AeroDrome::cli --version)";
    let build = "cmake -B build -DCMAKE_PREFIX_PATH=$PREFIX; cmake --build build; build/aerodrome || build/static";
    let ran = with_package(&format!("echo '{project}' > CMakeLists.txt; {build}")).reports();
    ran.says_times("SUMMARY", 2).prints(concat!("aerodrome ", env!("CARGO_PKG_VERSION")));
}

#[test]
fn the_command_uses_the_installed_runtime() {
    with_package("aerodrome cc bug.c; readelf -d a.out; ./a.out").reports().prints("/usr/lib/aerodrome]");
    with_package("cc $SOURCE/examples/string-buffer/bug.c; aerodrome run --runs 10 -- ./a.out").reports();
}

#[test]
fn the_agent_the_man_pages_and_the_completions_work() {
    with_package("java -javaagent:$PREFIX/share/java/aerodrome-agent.jar=help=1 -version").exits(0).says("atomic=GLOB");
    with_package("man -M $PREFIX/share/man aerodrome aerodrome-run").stays_silent().prints("--provoke");
    let complete = "COMP_WORDS=(aerodrome run --prov) COMP_CWORD=2; _aerodrome aerodrome --prov run; echo $COMPREPLY";
    with_package(&format!(". $PREFIX/share/bash-completion/completions/aerodrome; {complete}")).prints("--provoke");
}

#[test]
fn make_install_gives_the_same_files_under_any_prefix() {
    let install = "make -C $SOURCE -o target/stage install PREFIX=\"$PWD/my tools\"";
    let script = format!("{install}; {install}; diff -r usr 'my tools'; 'my tools/bin/aerodrome' cc bug.c; ./a.out");
    with_package(&script).reports();
}

#[test]
fn the_libraries_export_what_they_promise_and_nothing_else() {
    let exports = |library| {
        let script = format!("nm -D --defined-only -j $PREFIX/lib/{library} | LC_ALL=C sort");
        with_package(&script).stays_silent().stdout
    };
    assert_eq!(exports("libaerodrome.so").lines().collect::<Vec<_>>().join(" "), C_API);
    assert_eq!(exports("aerodrome/libaerodrome_rt.so"), include_str!("runtime-symbols.txt"));
}
