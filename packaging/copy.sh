#!/bin/sh
# Copies the staged files under a prefix. Old files are unlinked and not overwritten, since programs may have them
# mapped; directories that are there keep their owner and mode.
# Usage: copy.sh STAGE PREFIX
set -eu
umask 022
mkdir -p "$2"
cp -R --no-dereference --remove-destination "$1/." "$2"
