#!/bin/sh
# Compiles SQLite or zstd, unedited, and its workload into OUT/*.o.
# Usage: build.sh sqlite|zstd OUT COMPILER [FLAG...]
set -eu
here=$(cd "$(dirname "$0")" && pwd)
name=$1 out=$2
shift 2
sources=$("$here/fetch.sh")
mkdir -p "$out"
cd "$out"
case $name in
sqlite)
    library=$sources/libsqlite3-sys/sqlite3
    "$@" -w -c "$library/sqlite3.c"
    ;;
zstd)
    library=$sources/zstd-sys/zstd/lib
    "$@" -w -c -DZSTD_MULTITHREAD -DZSTD_DISABLE_ASM -DDYNAMIC_BMI2=0 \
        "$library"/common/*.c "$library"/compress/*.c "$library"/decompress/*.c
    ;;
esac
"$@" -Wall -Wextra -Werror -I"$library" -c "$here/$name-workload.c"
