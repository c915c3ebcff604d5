//! `aerodrome cc` as the compiler of real build systems.

use std::path::Path;

use crate::support::{AERODROME, COMPILERS, Program, Ran, checking_compiler, command, run, source};

/// Runs `script` in a directory with a space in its name, which holds `files` and the test programs.
fn build_in(scratch: &Path, (cc, cxx): (&str, &str), files: &[(&str, &str)], script: &str) -> Ran {
    let directory = scratch.join("my project");
    std::fs::create_dir_all(&directory).unwrap();
    for name in ["regions.c", "regions.cpp", "schedule.h"] {
        std::fs::copy(source("tests/programs").join(name), directory.join(name)).unwrap();
    }
    files.iter().for_each(|(name, text)| std::fs::write(directory.join(name), text).unwrap());
    let mut shell = command("sh");
    shell.args(["-ec", script]).current_dir(directory).env("AERODROME_CC", cc).env("AERODROME_CXX", cxx);
    shell.env("CC", format!("{AERODROME} cc")).env("CXX", format!("{AERODROME} c++")).env_remove("MAKEFLAGS");
    run(shell.env("AERODROME_OPTIONS", "atomic=count_twice"))
}

fn with_each_compiler(files: &[(&str, &str)], script: &str, check: impl Fn(Ran)) {
    COMPILERS
        .into_iter()
        .for_each(|compiler| check(build_in(tempfile::tempdir().unwrap().path(), compiler, files, script)));
}

#[test]
fn make_builds_objects_and_a_shared_library_with_lto() {
    let makefile = "CFLAGS = -O2 -flto -fPIC -Werror -MMD -Dmain=run_scenario\n\
                    program: main.c libregions.so\n\t$(CC) main.c -L. -lregions -Wl,-rpath,'$$ORIGIN' -o $@\n\
                    libregions.so: regions.o\n\t$(CC) -O2 -flto -shared -Wl,-z,defs $^ -o $@\n";
    let main =
        "int run_scenario(int, char **);\nint main(int argc, char **argv) { return run_scenario(argc, argv); }\n";
    let files = [("Makefile", makefile), ("main.c", main)];
    with_each_compiler(&files, "make && ./program twice", |ran| _ = ran.reports().says("in count_twice"));
}

#[test]
fn cmake_takes_it_for_both_languages() {
    let project = "cmake_minimum_required(VERSION 3.16)\nproject(p C CXX)\nfind_package(Threads REQUIRED)\n\
                   set(CMAKE_CXX_STANDARD 17)\nadd_executable(c regions.c)\nadd_executable(cxx regions.cpp)\n";
    let script = "cmake -B out -DCMAKE_BUILD_TYPE=Release && cmake --build out && out/cxx library && out/c twice";
    with_each_compiler(&[("CMakeLists.txt", project)], script, |ran| _ = ran.reports());
}

#[test]
fn a_configure_script_gets_true_answers() {
    let checks = "AC_INIT([p], [1])\nAC_PROG_CC\nAC_PROG_CPP\nAC_CHECK_SIZEOF([long])\n\
                  AC_CHECK_FUNCS([memcpy pthread_mutex_clocklock no_such_function])\nAC_OUTPUT\n";
    with_each_compiler(&[("configure.ac", checks)], "autoconf && ./configure", |ran| {
        ran.exits(0).prints("long... 8").prints("memcpy... yes").prints("clocklock... yes").prints("function... no");
    });
}

#[test]
fn an_instrumented_library_works_in_an_ordinary_program_or_says_why_not() {
    let host = "#include <dlfcn.h>\nint main(int argc, char **argv) {\n\
                return ((int (*)(int, char **))dlsym(dlopen(\"./lib.so\", RTLD_NOW), \"run_scenario\"))(argc, argv); }\n";
    let script = format!(
        "$CC -shared -fPIC -Dmain=run_scenario regions.c -o lib.so; gcc host.c; ./a.out twice; {AERODROME} run ./a.out twice"
    );
    with_each_compiler(&[("host.c", host)], &script, |ran| {
        _ = ran.reports().says_times("loaded after libc", 1).says_times("WARNING", 1)
    });
}

#[test]
fn questions_pass_through_and_impossible_flags_are_refused() {
    for compiler in COMPILERS {
        let cc = |arguments: &[&str]| run(checking_compiler(compiler, "").args(arguments));
        assert_eq!(cc(&["--version"]).stdout, run(command(compiler.0).arg("--version")).stdout);
        cc(&["--help"]).exits(0).prints("-std=");
        cc(&["-v"]).exits(0);
        cc(&["-E", "-x", "c", "-Werror", "/dev/null"]).stays_silent();
        cc(&["-static", "a.c"]).exits(2).says("-static cannot work");
        cc(&["-fsanitize=address", "a.c"]).exits(2).says("cannot be combined");
    }
    run(checking_compiler(("no-such-compiler", ""), "").arg("a.c")).exits(2).says("set AERODROME_CC");
    for program in Program::instrumented("tests/programs/regions.c", &["-fsanitize=thread"]) {
        program.run("atomic=count_twice", &["twice"]).reports();
    }
}
