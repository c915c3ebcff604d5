#!/bin/sh
# Builds a mature program and its workload, as ./workload. Usage: build.sh sqlite|zstd|leveldb|libuv
# $CC and $CXX may be several words.
# shellcheck disable=SC2086
set -eu
root=$(cd "$(dirname "$0")/../../.." && pwd)
flags='-O1 -g -pthread'
case $1 in
sqlite | zstd)
    "$root/tests/software/build.sh" "$1" . $CC $flags
    $CC $flags ./*.o -lm -o workload
    ;;
leveldb)
    # Its CMake files would build Google's test and benchmark libraries, of which db_bench needs only headers.
    find "$SOURCE/db" "$SOURCE/table" "$SOURCE/util" "$SOURCE/benchmarks/db_bench.cc" -name '*.cc' \
        ! -name '*_test.cc' ! -name '*windows*' ! -name leveldbutil.cc -print0 |
        xargs -0 -n4 -P"$(nproc)" $CXX $flags -w -DNDEBUG -DLEVELDB_PLATFORM_POSIX -I"$SOURCE" -I"$SOURCE/include" -c
    $CXX $flags ./*.o -o workload
    ;;
libuv)
    cmake -S "$SOURCE" -B . -DCMAKE_C_FLAGS="$flags"
    cmake --build . --parallel "$(nproc)" --target uv_run_tests_a
    mv uv_run_tests_a workload
    ;;
esac
