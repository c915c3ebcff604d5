#!/bin/sh
# Builds memcached-buggy, which is Debian's source as it is, and memcached-fixed.
set -eu
cp -a "$SOURCE" source
cd source
./configure --disable-docs --disable-coverage --disable-dependency-tracking
build() {
    make -j"$(nproc)" CFLAGS='-O2 -g -pthread' memcached
    mv memcached "../memcached-$1"
}
build buggy
patch -p1 <"$(dirname "$0")/retry-increment.patch"
build fixed
