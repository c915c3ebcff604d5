#!/bin/sh
# Hunts in the bank example, and then in its fix. Fails unless the first is reported and the second is not.
set -eu
cd "$(dirname "$0")/.."
mkdir -p target/demo

# show STATUS COMMAND
show() {
    echo "\$ $2"
    status=0
    sh -c "$2" || status=$?
    [ "$status" = "$1" ] || { echo "expected exit status $1, but got $status" >&2 && exit 1; }
}

hunt() {
    show 0 "target/release/aerodrome cc -O2 -pthread examples/bank/$1.c -o target/demo/$1"
    show "$2" "target/release/aerodrome hunt --json target/demo/$1.json -- target/demo/$1"
    echo "(exit status $2)"
}

printf '\nEvery access in this bank is locked, so it has no data race, and its test passes. The hunt is told nothing:\n\n'
hunt bug 66
printf '\nThe fix holds the lock from the check to the act:\n\n'
hunt fixed 0
