#!/usr/bin/env bash
# Hunts a released crate's bug and its fix, and runs dashmap's own tests with checking built in.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
export PATH=$root/target/release:$PATH CARGO_TARGET_DIR=$root/target/bench/rust
mkdir -p "$CARGO_TARGET_DIR"

cp -rT "$root/benches/corpus/rust" "$CARGO_TARGET_DIR/metrics"
cd "$CARGO_TARGET_DIR/metrics"
for version in 0.18.0 0.18.1; do
    cargo update --quiet prometheus-client --precise $version
    for test in with_a_check without_one; do
        echo "prometheus-client $version, $test:"
        { cargo aerodrome hunt --quiet --json $test.json $test || [ $? = 66 ]; } | grep -E '^(SUMMARY|AeroDrome):'
    done
done

# This puts the crate's source in Cargo's cache.
cd "$CARGO_TARGET_DIR"
cargo info --quiet dashmap@6.1.0 >/dev/null
cp -rT "$(echo "${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/dashmap-6.1.0 | cut -d' ' -f1)" dashmap
cd dashmap
rm -f rust-toolchain.toml
grep -qxF '[workspace]' Cargo.toml || echo '[workspace]' >>Cargo.toml
echo "dashmap:"
cargo aerodrome test --quiet 2>&1 | grep -E '^(test result|SUMMARY|AeroDrome)'
