#!/bin/sh
# Fetches the crates in Cargo.toml, once, and prints the directory that holds them.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
sources=$here/../../target/sources
mkdir -p "$sources"
exec 9<"$sources"
flock 9
if ! cmp -s "$here/Cargo.lock" "$sources/.fetched"; then
    cargo vendor --quiet --locked --manifest-path "$here/Cargo.toml" "$sources" >/dev/null
    cp "$here/Cargo.lock" "$sources/.fetched"
fi
echo "$sources"
